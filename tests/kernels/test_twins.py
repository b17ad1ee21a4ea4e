import ast
import importlib
import pkgutil

import numpy as np
import pytest

from srland import _kernels
from srland._kernels.float16 import from_float16
from tests import kernels, naive
from tests.helpers import ROOT
from tests.kernels.twins import compares


def members(package):
    """Each name in each of its modules, with its value."""
    for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
        yield from vars(importlib.import_module(module.name)).items()


def test_every_kernel_is_compared_with_a_twin():
    defined = {
        f"{_kernels.__name__}.{file.stem}.{node.name}"
        for file in (ROOT / "srland" / "_kernels").glob("*.py")
        for node in ast.walk(ast.parse(file.read_text("utf-8")))
        if isinstance(node, ast.FunctionDef) and "kernel" in map(ast.unparse, node.decorator_list)
    }
    tests = [test for name, test in members(kernels) if name.startswith("test_")]
    compared = [kernel for test in tests for kernel in getattr(test, "kernels", [])]
    assert defined
    assert defined == {f"{kernel.__module__}.{kernel.__name__}" for kernel in compared}


def test_a_comparison_must_call_both():
    bits = np.zeros(16, np.uint16)
    mark = compares(from_float16, naive.float16_values)
    with pytest.raises(AssertionError, match="from_float16 was never called"):
        mark(lambda: naive.float16_values(bits))()
    with pytest.raises(AssertionError, match="float16_values was never called"):
        mark(lambda: from_float16(bits, np.zeros(16, np.float32)))()


def test_the_twins_use_nothing_of_the_library():
    files = list((ROOT / "tests" / "naive").glob("*.py"))
    assert files
    assert not [file.name for file in files if "srland" in file.read_text("utf-8")]
