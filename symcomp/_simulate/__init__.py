"""Random values of a model, and estimates from them."""
