"""Random variables, their laws, and the quantities that can be asked about them."""
