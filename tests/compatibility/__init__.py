"""Tests that the files of earlier releases still open."""
