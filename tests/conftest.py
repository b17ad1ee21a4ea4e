import pytest

import srland
from srland._runtime.threads import use_threads


@pytest.fixture
def threads():
    with use_threads(2) as pool:
        yield pool


@pytest.fixture(params=["SRLand", "MultiscaleLand"])
def make(request):
    """Each learner's class in turn."""
    return getattr(srland, request.param)
