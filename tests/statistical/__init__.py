"""Slow tests of accuracy over many seeded trials."""
