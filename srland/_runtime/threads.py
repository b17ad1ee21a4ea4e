"""Threads for GIL-free kernels.

Work is cut into pieces whose size never depends on the thread count, and BLAS is held to one thread while
they run. So results are the same on any number of threads, and `n_jobs` is a true limit.
"""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

import scipy.linalg  # noqa: F401 (loads SciPy's own BLAS, so that the controller finds it)
from threadpoolctl import ThreadpoolController

Result = TypeVar("Result")


class _SerialBlas:
    """The BLAS setting is global, so the first caller in sets it and the last one out restores it."""

    def __init__(self) -> None:
        self.controller: Any = None
        self.limit: Any = None
        self.lock = threading.Lock()
        self.users = 0

    def after_fork(self) -> None:
        self.lock = threading.Lock()

    def __enter__(self) -> None:
        with self.lock:
            if self.users == 0:
                self.controller = self.controller or ThreadpoolController()
                self.limit = self.controller.limit(limits=1, user_api="blas")
            self.users += 1

    def __exit__(self, *_: object) -> None:
        with self.lock:
            self.users -= 1
            if self.users == 0:
                self.limit.restore_original_limits()


_SERIAL_BLAS = _SerialBlas()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_SERIAL_BLAS.after_fork)


class Threads:
    """Runs a function over ranges. Get one from `use_threads`."""

    def __init__(self, count: int, pool: ThreadPoolExecutor) -> None:
        self.count = count
        self._pool = pool

    def map(self, function: Callable[[int, int], Result], size: int, grain: int) -> list[Result]:
        """`function(start, stop)` over ranges of `grain` that cover `size`, with the results in order."""
        starts = range(0, size, max(grain, 1))
        stops = [min(start + starts.step, size) for start in starts]
        run = map if self.count == 1 or len(starts) < 2 else self._pool.map
        return list(run(function, starts, stops))


def thread_count(n_jobs: int | None) -> int:
    """None and −1 mean every core this process may use, −2 all but one, and so on."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if n_jobs is None:
        return cores
    return n_jobs if n_jobs > 0 else max(1, cores + 1 + n_jobs)


@contextmanager
def use_threads(n_jobs: int | None) -> Iterator[Threads]:
    """Threads that end with the block, so none is left to break a later `fork`."""
    count = thread_count(n_jobs)
    with _SERIAL_BLAS, ThreadPoolExecutor(count, thread_name_prefix="srland") as pool:
        yield Threads(count, pool)
