"""Integrals, series, derivatives and limits in balls."""
