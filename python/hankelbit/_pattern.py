"""Forwards names that have moved."""

from hankelbit._array.field_of_view import in_view
from hankelbit._array.pattern import beamwidths_deg, peak_sidelobe_db

__all__ = ["beamwidths_deg", "in_view", "peak_sidelobe_db"]
