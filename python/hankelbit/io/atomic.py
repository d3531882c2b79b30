"""Forwards names that have moved."""

from hankelbit._files.atomic import atomic_write

__all__ = ["atomic_write"]
