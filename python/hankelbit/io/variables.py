"""Forwards names that have moved."""

from hankelbit._files.variables import is_container, naming_file, read_variables

__all__ = ["is_container", "naming_file", "read_variables"]
