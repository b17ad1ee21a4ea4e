"""Learners for the tests of tiles."""

from functools import partial

import pytest

# What gives each learner five tiles or more on the long, thin scenes here. SRLand's default radius would
# spend most of the tests' time on halos; the test of seams keeps it.
TILED = {"SRLand": {"radius": 4, "memory_limit": "16MB"}, "MultiscaleLand": {"memory_limit": "20MB"}}


@pytest.fixture
def tiled(make):
    return partial(make, **TILED[make.__name__])
