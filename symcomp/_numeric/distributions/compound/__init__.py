"""Sums of independent terms: tables on a lattice, series over the count, and inversion."""
