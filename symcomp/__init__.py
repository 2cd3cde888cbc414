"""Derive, verify and evaluate formulas for random sums."""
