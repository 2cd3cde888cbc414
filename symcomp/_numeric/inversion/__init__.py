"""Laws on [0, oo) from their Laplace transforms, with proved error bounds."""
