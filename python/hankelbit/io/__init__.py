"""Readers and writers for the files that radar work comes in."""

from hankelbit.io.arrays import read_array
from hankelbit.io.snapshots import read_snapshots

__all__ = ["read_array", "read_snapshots"]
