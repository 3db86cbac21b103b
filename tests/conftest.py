"""Settings shared by every test."""

import gc
import signal
from pathlib import Path

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

matplotlib.use("Agg")

# Seeded, and with no deadline, since a first call may compile.
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The files that no notebook generates are slow. They go first, so that no worker ends alone with one."""
    items.sort(key=lambda item: item.path.is_relative_to(Path(__file__).parent / "generated"))


def pytest_collection_finish():
    """What is imported by now stays to the end, so the garbage collector need not keep visiting it."""
    gc.freeze()


@pytest.fixture(scope="session")
def reference():
    """The folder of values that were computed independently of the package."""
    return Path(__file__).parent / "reference"


@pytest.fixture(autouse=True, scope="session")
def _ctrl_c_as_in_a_terminal():
    """A job that a script starts in the background inherits an ignored SIGINT."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
