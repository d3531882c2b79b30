"""Tests of the docs, the packaging and the choice of compiled module."""
