"""Forwards names that have moved."""

from hankelbit._files.onebit_file import holds_one_bit_data

__all__ = ["holds_one_bit_data"]
