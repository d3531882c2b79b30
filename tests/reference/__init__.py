"""Plain NumPy, written from the equations, to test the core against."""
