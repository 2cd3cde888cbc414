"""The objects and functions that `symcomp` exports."""
