"""A pickled `AmbiguityWarning` of an earlier release names this module."""

from hankelbit._array.grating_lobes import AmbiguityWarning

__all__ = ["AmbiguityWarning"]
