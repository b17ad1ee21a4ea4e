"""A package of one kernel and one helper, so small that they compile at once. It does not import Numba."""

import builtins
import importlib
import re
import shutil
import sys
from importlib.machinery import SourceFileLoader
from pathlib import Path

import numpy as np

KERNEL = """
from .jit import kernel
from .step import step
@kernel
def run(values):
    values[:1][0] = step(values[0])
"""


def write_helper(package, addend):
    source = f"from .jit import helper\n@helper\ndef step(value):\n    return value + {addend}\n"
    Path(package, "step.py").write_text(source)


def make_package(folder):
    package = folder / "trial_kernels"
    package.mkdir()
    for name in ("__init__.py", "jit.py", "cache.py", "compiler.py"):
        shutil.copy(Path(__file__).parents[2] / "srland" / "_kernels" / name, package)
    write_helper(package, 1)
    (package / "run.py").write_text(KERNEL)
    return package


def fresh():
    """The kernel as a new process would find it."""
    for name in [name for name in sys.modules if name.startswith("trial_kernels")]:
        del sys.modules[name]
    return importlib.import_module("trial_kernels.run").run


def result(run, value):
    values = np.array([value])
    run(values)
    return values.item()


def outcome(value=1):
    run = fresh()
    return result(run, value), "loaded" if run.stats.cache_hits else "compiled"


def import_changed_numba(modules, pattern, replacement):
    """As a later release might be, with this change throughout the modules whose names end so."""
    get_code = SourceFileLoader.get_code

    def get_changed_code(loader, name):
        if not name.startswith("numba.") or name.rpartition(".")[2] not in modules.split():
            return get_code(loader, name)
        source, count = re.subn(pattern, replacement, loader.get_source(name))
        assert count, f"{name} has no {pattern}"
        return compile(source, loader.path, "exec")

    builtins._more = ()  # for a change that adds an argument to calls
    SourceFileLoader.get_code = get_changed_code
    importlib.import_module("numba")
