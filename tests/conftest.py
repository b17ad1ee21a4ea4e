import gc
import os

import pytest

import srland
from srland._runtime.threads import use_threads
from tests.commands import run  # noqa: F401

os.environ["MPLBACKEND"] = "agg"  # No test opens a window.
# Numba's compiler makes millions of objects, and the default collects after every 700.
gc.set_threshold(100_000, 20, 100)


@pytest.fixture
def threads():
    with use_threads(2) as pool:
        yield pool


@pytest.fixture(params=["SRLand", "MultiscaleLand"])
def make(request):
    """Each learner's class in turn."""
    return getattr(srland, request.param)
