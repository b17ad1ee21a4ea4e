"""Ties each kernel to its slow twin in `tests/naive`. `test_twins.py` checks that none is left out."""

import sys
from contextlib import ExitStack, contextmanager
from functools import wraps
from unittest import mock


@contextmanager
def _watching(function):
    """Note the calls from the tests and the Python layer. Kernels need the real thing, to compile."""
    spy = mock.Mock(wraps=function)
    with ExitStack() as patches:
        for name, module in list(sys.modules.items()):
            if name.startswith(("srland.", "tests.")) and not name.startswith("srland._kernels"):
                for alias in [alias for alias, value in vars(module).items() if value is function]:
                    patches.enter_context(mock.patch.object(module, alias, spy))
        yield spy


def compares(kernel, twin):
    """Mark a test as the comparison of a kernel with its twin. It fails unless it calls both."""
    assert twin.__module__.startswith("tests.naive"), f"{twin.__name__} is not in tests/naive"

    def mark(test):
        @wraps(test)
        def watched(*arguments, **fixtures):
            with _watching(kernel) as kernel_spy, _watching(twin) as twin_spy:
                test(*arguments, **fixtures)
            assert kernel_spy.called, f"{kernel.__name__} was never called"
            assert twin_spy.called, f"{twin.__name__} was never called"

        watched.kernels = [*getattr(test, "kernels", []), kernel]
        return watched

    return mark
