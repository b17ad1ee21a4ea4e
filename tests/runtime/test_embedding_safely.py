"""The library inside other people's programs."""

import multiprocessing
import pickle
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import srland
from tests.helpers import ROOT, fields, mapped, run_at_home, run_python

CUBE, TRUTH = fields(50, 60, noise=0.8)
JOB = """
import srland
from tests.helpers import agrees, fields, mapped
cube, truth = fields()
for learner in [srland.SRLand(), srland.MultiscaleLand()]:
    assert agrees(mapped(learner, cube, truth), truth)
"""


def job(make):
    return mapped(make(n_jobs=2), CUBE, TRUTH, 12)


def test_import_is_light():
    code = "import sys, srland; assert 'numba' not in sys.modules; srland.SRLand(); print(*sys.modules)"
    loaded = {name.partition(".")[0] for name in run_python(code).stdout.split()}
    assert "numba" in loaded
    assert not loaded & {"pynndescent", "sklearn", "matplotlib", "rasterio", "dask", "h5py"}


def test_a_later_process_compiles_nothing():
    watch = "from numba.core import event\nwith event.install_recorder('numba:compile') as compiled:\n"
    code = watch + "".join(f"    {line}\n" for line in JOB.splitlines()) + "print(len(compiled.buffer))"
    exec(JOB)
    assert run_python(code).stdout.strip() == "0"


def test_no_writable_install_or_home(tmp_path):
    # Files where the cache folders would go stop even root from writing.
    copy = shutil.copytree(ROOT / "srland", tmp_path / "srland", ignore=shutil.ignore_patterns("__pycache__"))
    (copy / "_kernels" / "__pycache__").touch()
    (tmp_path / "home").touch()
    default = JOB.replace("srland.SRLand(), ", "")  # All kernels find their cache in the same way.
    start = f"import sys; sys.path.insert(0, {str(tmp_path)!r})"
    done = run_at_home(tmp_path / "home", start, f"{default}\nprint(srland.__file__)", NUMBA_OPT="0")
    assert (done.stdout.strip(), done.stderr) == (str(copy / "__init__.py"), "")
    assert not list(tmp_path.rglob("*.nbi"))


def test_python_threads_share_the_process(make):
    expected = job(make)
    with ThreadPoolExecutor(3) as pool:
        assert all((class_map == expected).all() for class_map in pool.map(job, [make] * 6))


def test_no_setting_stays_changed_when_the_first_thread_in_is_first_out():
    run_python("""
import threading, time, numba, srland, threadpoolctl
from tests.helpers import fields
def settings():
    return [pool["num_threads"] for pool in threadpoolctl.threadpool_info()], numba.config.THREADING_LAYER
learner, first_in, second_in, first_out, seen = srland.SRLand, *[threading.Event() for _ in range(3)], []
before = settings()
def second():
    first_in.wait()
    watch = lambda *_: (second_in.set(), first_out.wait(), seen.extend(settings()[0]))
    learner().fit(fields()[0], progress=watch)
thread = threading.Thread(target=second)
thread.start()
learner().fit(fields()[0], progress=lambda *_: (first_in.set(), second_in.wait()))
first_out.set()
thread.join()
assert set(seen) == ({1} if before[0] else set()), seen  # Apple's Accelerate cannot be limited.
assert settings() == before and threading.active_count() == 1, settings()
""")


def test_a_thread_may_outlive_the_main_one():
    code = (
        JOB
        + """
import threading
def late():
    threading.main_thread().join()
    print(srland.SRLand(n_jobs=2).fit(fields(70, 70)[0]).query(1).shape)
threading.Thread(target=late).start()
"""
    )
    assert run_python(code).stdout.strip() == "(1, 2)"


def test_threads_that_teach_at_once_lose_nothing(make):
    learner = make().fit(CUBE)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda pixel: learner.teach(divmod(pixel, 60), pixel + 1), range(2000)))
    assert len(learner.classes_) == 2000


def test_python_threads_share_a_learner(make):
    learner = make()
    expected = mapped(learner, CUBE, TRUTH), learner.query(4)
    with ThreadPoolExecutor(3) as pool:
        for class_map, pixels in pool.map(lambda _: (learner.predict(), learner.query(4)), range(6)):
            assert (class_map == expected[0]).all() and (pixels == expected[1]).all()


def test_one_job_starts_no_thread(make, monkeypatch):
    monkeypatch.setattr(threading.Thread, "start", lambda _: pytest.fail("a thread was started"))
    assert mapped(make(n_jobs=1), CUBE, TRUTH).shape == TRUTH.shape


@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_workers_after_the_parent_has_run(method):
    kinds = [srland.SRLand, srland.MultiscaleLand]
    expected = list(map(job, kinds))
    with multiprocessing.get_context(method).Pool(2) as pool:
        np.testing.assert_array_equal(pool.map_async(job, kinds, 1).get(300), expected)


def test_pickling(make):
    learner = pickle.loads(pickle.dumps(make()))
    class_map = mapped(learner, CUBE, TRUTH, 12, progress=lambda *_: None)
    copy = pickle.loads(pickle.dumps(learner))
    assert (copy.predict() == class_map).all() and (copy.query(5) == learner.query(5)).all()
