"""Other libraries and methods that the benchmarks compare with."""
