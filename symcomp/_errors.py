"""The errors that reach a user. Each message names the cause and, where there is one, the remedy."""


class SymcompError(Exception):
    """The base of every error that symcomp raises on purpose."""


class InputError(SymcompError, ValueError):
    """The input is not well formed, breaks a condition of its model, or exceeds a limit."""


class UndefinedError(InputError):
    """The expression has no value: a division by zero, or the mean of a Cauchy law."""


class NotRealError(UndefinedError):
    """A real expression leaves the real line, as the logarithm of a negative number does."""


class OutOfReachError(SymcompError):
    """A value may well exist, but no route gives it reliably."""


class OutOfTimeError(OutOfReachError):
    """The work was stopped at its deadline."""
