"""Recurrences for masses and moments: finding them, showing why they hold, and running them."""
