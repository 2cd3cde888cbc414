"""Values over NumPy arrays, each with a bound on its rounding error."""
