"""Forwards names that have moved."""

from hankelbit._array.field_of_view import FULL_VIEW, VIEW_LIMITS, checked_view
from hankelbit._doa.inputs import CORES, checked_workers
from hankelbit._doa.plans import (
    DEFAULT_MAX_TARGETS,
    METHODS,
    Plan,
    capacity,
    checked_count,
    core_setup,
    plan_for,
)

__all__ = [
    "CORES",
    "DEFAULT_MAX_TARGETS",
    "FULL_VIEW",
    "METHODS",
    "VIEW_LIMITS",
    "Plan",
    "capacity",
    "checked_count",
    "checked_view",
    "checked_workers",
    "core_setup",
    "plan_for",
]
