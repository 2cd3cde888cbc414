"""Numbers: ball arithmetic, and every quantity computed from its definition."""
