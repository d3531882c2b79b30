"""Tests of arrays, quantisation and the estimators of direction."""
