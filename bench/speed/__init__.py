"""Benchmarks of time and memory. They need an idle machine."""
