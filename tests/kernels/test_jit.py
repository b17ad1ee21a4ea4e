"""Kernels on a Numba whose private parts have changed. Each change is to Numba's own source, as it loads."""

import ast

import pytest

from tests.helpers import run_at_home, run_python
from tests.kernels.trial import make_package


def renamed(modules, name):
    return modules, rf"\b{name}\b", "renamed"


def extended(modules, definition, call):
    """A method takes one more argument, in front."""
    return modules, rf"def {definition}\(self,|{call}\(", r"\g<0> _more, "


CHANGES = {
    "the cache's class is gone": renamed("caching dispatcher ccallback ufuncbuilder", "FunctionCache"),
    "the class of its files is gone": renamed("caching", "IndexDataCacheFile"),
    "its files take other arguments": (
        "caching",
        r"(?<=filename_base, )source_stamp(?=\))",
        "*, source_stamp",
    ),
    "a kernel keeps its cache elsewhere": ("dispatcher", r"self\._cache\b", "self.renamed"),
    "a cache keeps its files elsewhere": renamed("caching", "_cache_file"),
    "the stamp is kept elsewhere": renamed("caching", "_source_stamp"),
    "the private load is gone": renamed("caching", "_load_overload"),
    "the load has another name": renamed("caching dispatcher", "load_overload"),
    "the load takes more": extended("caching dispatcher", "load_overload", "cache.load_overload"),
    "a file's load takes more": extended("caching", "load", "_file.load"),
    "a file's save takes more": extended("caching", "save", "_file.save"),
    "the names of files are made elsewhere": renamed("caching", "_data_name"),
    "an option is gone": renamed("options cpu", "_nrt"),
    "a helper's option is gone": (
        "options cpu",
        r'(?<=    )no_cpython_wrapper|(?<=    ")no_cpython_wrapper',
        "x",
    ),
    "the compiler's entry takes more": extended("compiler", "compile_extra", "pipeline.compile_extra"),
    "a library's step takes more": ("codegen", r"(_finalize_specific)\(\w*\)", r"\1(self, *_more)"),
}


def run_changed(package, change, code):
    """What the code prints, in a fresh interpreter."""
    start = f"""
import sys
from tests.kernels.trial import import_changed_numba, outcome, write_helper
import_changed_numba(*{CHANGES[change]!r})
sys.path.insert(0, {str(package.parent)!r})
sys.dont_write_bytecode = True
"""
    done = run_at_home(package.parent / "home", start, code)
    assert not done.stderr
    return ast.literal_eval(done.stdout)


@pytest.mark.parametrize("change", CHANGES)
def test_kernels_still_run_are_cached_and_notice_an_edit_to_a_helper(change, tmp_path):
    package = make_package(tmp_path)
    code = f"""
before = [outcome(), outcome()]
write_helper({str(package)!r}, 5)
print([*before, outcome(), outcome()])
"""
    outcomes = run_changed(package, change, code)
    assert outcomes == [(2, "compiled"), (2, "loaded"), (6, "compiled"), (6, "loaded")]


@pytest.mark.parametrize("change", ["an option is gone", "the private load is gone"])
def test_a_later_process_runs_what_the_public_cache_holds(change, tmp_path):
    package = make_package(tmp_path)
    outcomes = [run_changed(package, change, "print(outcome())") for _ in range(2)]
    assert outcomes == [(2, "compiled"), (2, "loaded")]


def test_the_public_cache_needs_no_writable_folder(tmp_path):
    package = make_package(tmp_path)
    # Files where the cache folders would go stop even root from writing.
    (package / "__pycache__").touch()
    (tmp_path / "home").touch()
    assert run_changed(package, "an option is gone", "print([outcome(), outcome()])") == [(2, "compiled")] * 2


@pytest.mark.parametrize("module", ["caching", "registry"])
def test_a_private_module_may_be_gone(module, tmp_path):
    """It is hidden only while the kernels are imported, since Numba itself still needs it."""
    make_package(tmp_path)
    code = f"""
import sys, numba
from tests.kernels.trial import result
sys.path.insert(0, {str(tmp_path)!r})
hidden = vars(numba.core).pop({module!r})
sys.modules[hidden.__name__] = None
from trial_kernels import jit
sys.modules[hidden.__name__] = vars(numba.core)[{module!r}] = hidden
from trial_kernels.run import run
print(jit.KERNEL_OPTIONS, result(run, 1), len(run.stats.cache_hits))
"""
    assert [run_python(code, NUMBA_CACHE_DIR="").stdout for _ in range(2)] == ["{} 2 0\n", "{} 2 1\n"]
