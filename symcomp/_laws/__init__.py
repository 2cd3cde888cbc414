"""Random variables, their laws, and the quantities that can be asked about them."""

from symcomp._laws.powers import guard_long_powers

guard_long_powers()
