"""Scene generators and scorers, which the tests and the benchmarks share."""
