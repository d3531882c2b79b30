"""A pickled `AmbiguityWarning` of an earlier release names this module."""

from hankelbit._array.field_of_view import View
from hankelbit._array.grating_lobes import AmbiguityWarning, grating_lobe_warning

__all__ = ["AmbiguityWarning", "View", "grating_lobe_warning"]
