"""Exact rationals and balls: their arithmetic, functions and rounding."""
