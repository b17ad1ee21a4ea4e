"""Learners for the tests of tiles."""

from functools import partial

import pytest

# What gives each learner five tiles or more on the long, thin scenes here. SRLand's defaults would spend
# most of the tests' time on halos and neighbours; the test of seams keeps them.
TILED = {
    "SRLand": {"radius": 4, "n_neighbors": 12, "memory_limit": "13MB"},
    "MultiscaleLand": {"memory_limit": "9MB"},
}


@pytest.fixture
def tiled(make):
    return partial(make, **TILED[make.__name__])
