"""A third witness: finite models, enumerated in fractions. Only `harness` and the tests import symcomp."""
