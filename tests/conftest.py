"""An internal error fails the test that meets it, even if symcomp catches it, and even in a forked worker."""

import gc
import logging
from functools import partial

import pytest


def pytest_collection_finish():
    """Spare the collector what lives to the end, and run it as seldom as the command line does."""
    gc.freeze()
    gc.set_threshold(100_000)


def _with_room(work):
    return work()


# CPython keeps frames in blocks of 16 kB, and maps and unmaps one whenever a recursion crosses an end, as
# SymPy's do all the time. A frame of over 1 MB gets a block of 2 MB, and the rest holds those of the test.
_with_room.__code__ = _with_room.__code__.replace(co_stacksize=2**17)


def pytest_runtest_setup(item):
    item.runtest = partial(_with_room, item.runtest)


@pytest.fixture(scope="session")
def fault_log(tmp_path_factory):
    path = tmp_path_factory.mktemp("faults") / "log"
    handler, logger = logging.FileHandler(path, encoding="utf-8"), logging.getLogger("symcomp.faults")
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    with path.open(encoding="utf-8") as log:
        yield log
    logger.removeHandler(handler)
    handler.close()


@pytest.fixture(autouse=True)
def faults(fault_log):
    """Gives the tracebacks so far. A test that provokes one on purpose must take it."""
    yield fault_log.read
    if tracebacks := fault_log.read():
        pytest.fail(tracebacks, pytrace=False)
