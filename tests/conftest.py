"""An internal error fails the test that meets it, even if symcomp catches it, and even in a forked worker."""

import gc
import logging

import pytest


def pytest_collection_finish():
    """Spare the collector what lives to the end, and run it as seldom as the command line does."""
    gc.freeze()
    gc.set_threshold(100_000)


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
