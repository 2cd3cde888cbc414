"""From claims data to a model: reading tables, fitting laws, testing the Poisson process."""
