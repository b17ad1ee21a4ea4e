from importlib import import_module

import pytest

from tests.multiscale.features.auxiliary.models import IS_DUE


@pytest.fixture(scope="module")
def library():
    return (import_module if IS_DUE else pytest.importorskip)("transformers")
