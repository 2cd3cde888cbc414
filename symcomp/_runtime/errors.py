"""The errors that reach a user. Each message names the cause and, where there is one, the remedy."""

import logging

CUTS_LOGGER, MEMORY_LOGGER = "symcomp.time", "symcomp.memory"
LOGGERS = ("symcomp.routes", "symcomp.faults", CUTS_LOGGER, MEMORY_LOGGER)


class SymcompError(Exception):
    """The base of every error that symcomp raises on purpose."""


class InputError(SymcompError, ValueError):
    """The input is not well formed, breaks a condition of its model, or exceeds a limit."""


class UndefinedError(InputError):
    """The expression has no value: a division by zero, or the mean of a Cauchy law."""


class NoValueError(UndefinedError):
    """A quantity does not exist, as a fact about its law and not as a mishap in computing it."""


class NotRealError(UndefinedError):
    """A real expression leaves the real line, as the logarithm of a negative number does."""


class OutOfReachError(SymcompError):
    """A value may well exist, but no route gives it reliably."""


class NearZeroError(OutOfReachError):
    """No precision tells the value from 0."""


class OutOfTimeError(OutOfReachError):
    """The work was stopped at its deadline."""


def internal_error(error: Exception) -> str:
    """Words for a fault of ours. Whoever catches one calls this, so that its traceback is in the log."""
    logging.getLogger("symcomp.faults").debug("an internal error occurred", exc_info=error)
    return f"an internal error occurred ({type(error).__name__}: {error})"
