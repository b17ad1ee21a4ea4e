import subprocess

import numba
import pytest

from srland._cli.first_run import compiling_on_two_cores


@pytest.fixture
def started(monkeypatch):
    processes = []

    class Recorded(subprocess.Popen):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            processes.append(self)

    monkeypatch.setattr(subprocess, "Popen", Recorded)
    return processes


@pytest.mark.parametrize(("n_jobs", "n_compiled", "n_helpers"), [(2, 2, 1), (2, 0, 0), (1, 1, 0)])
def test_one_process_helps_if_there_is_a_core_and_work_for_it(started, n_jobs, n_compiled, n_helpers):
    with pytest.raises(KeyboardInterrupt), compiling_on_two_cores(n_jobs):
        for _ in range(n_compiled):
            numba.njit(lambda: 1)()
        raise KeyboardInterrupt
    assert len(started) == n_helpers
    assert all(process.returncode is not None for process in started)
