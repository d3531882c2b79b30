"""Tests of the radar chain, from frames to points."""
