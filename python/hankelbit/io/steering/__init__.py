"""Reads a measured steering table from the files that a turntable's script saves."""
