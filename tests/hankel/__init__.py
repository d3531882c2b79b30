"""Tests of the Hankel operators and of matrix completion."""
