"""The `symcomp` command. Nothing heavy is imported until a command runs, so that `--help` is quick."""

import gc
import sys
from collections.abc import Sequence
from contextlib import ExitStack

from symcomp._cli.terminal import Status, complain, prepare_streams, remarking_on_cuts, showing_logs
from symcomp._runtime.errors import SymcompError, internal_error


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    prepare_streams()
    gc.set_threshold(100_000)  # SymPy makes many objects and little garbage; this saves a fifth of the time
    with remarking_on_cuts(), ExitStack() as lasting:  # the logs are still shown while a fault is reported
        return _status(sys.argv[1:] if arguments is None else arguments, lasting)


def _status(arguments: Sequence[str], lasting: ExitStack) -> int:
    try:
        from symcomp._cli.application import run

        run(arguments, lambda: lasting.enter_context(showing_logs()))
    except SystemExit as stop:
        return int(stop.code or 0)
    except KeyboardInterrupt:
        return Status.INTERRUPTED
    except SymcompError as error:
        complain(str(error))
        return Status.of(error)
    except OSError as error:
        complain(f"{error.filename or 'the system refused'}: {error.strerror}")
        return Status.BAD_INPUT
    except Exception as error:  # noqa: BLE001 - a fault of ours must not pass for a verdict
        complain(f"{internal_error(error)}; please report it with the input")
        return Status.UNDECIDED
    return Status.HOLDS
