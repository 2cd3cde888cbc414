"""Values over a grid of points, and their written forms."""
