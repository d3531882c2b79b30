"""Benchmarks of accuracy, on simulated scenes and on recordings."""
