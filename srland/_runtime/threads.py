"""Threads for GIL-free kernels.

Work is cut into pieces whose size never depends on the thread count, and BLAS is held to one thread while
they run. So results are the same on any number of threads, and `n_jobs` is a true limit.
"""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from itertools import pairwise
from queue import SimpleQueue
from typing import Any, TypeVar

import scipy.linalg  # noqa: F401 (loads SciPy's own BLAS, so that the controller finds it)
from threadpoolctl import ThreadpoolController

from .locks import GlobalSetting

Result = TypeVar("Result")


@cache
def _blas_libraries() -> list[Any]:
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def _blas_threads() -> list[int]:
    return [library.num_threads for library in _blas_libraries()]


def _set_blas_threads(counts: list[int]) -> None:
    for library, count in zip(_blas_libraries(), counts, strict=True):
        library.set_num_threads(count)
        # Newer threadpoolctl obeys only the thread that last set a limit, until that thread lets go.
        if hasattr(library, "clear_controlling_thread"):
            library.clear_controlling_thread()


_SERIAL_BLAS = GlobalSetting(_blas_threads, _set_blas_threads, lambda counts: [1] * len(counts))


class _Helpers:
    """Threads that wait for jobs, since a small scene has hundreds that are too short to start one for.

    Unlike an executor, they still work in a thread that outlives the main one.
    """

    def __init__(self, most: int) -> None:
        self._most = most
        self._threads = list[threading.Thread]()
        self._lock = threading.Lock()
        self._jobs = SimpleQueue[tuple[threading.Lock, Callable[[], None]] | None]()

    def offer(self, job: Callable[[], None]) -> threading.Lock:
        """Acquire the result to wait for the job, or to withdraw it if no helper has begun."""
        with self._lock:
            if len(self._threads) < self._most:
                thread = threading.Thread(target=self._serve, daemon=True)
                thread.start()
                self._threads.append(thread)
        claim = threading.Lock()
        self._jobs.put((claim, job))
        return claim

    def dismiss(self) -> None:
        with self._lock:
            threads, self._threads = self._threads, []
            self._most = 0
        for _ in threads:
            self._jobs.put(None)
        if not sys.is_finalizing():  # By then they have stopped running.
            for thread in threads:
                thread.join()

    def _serve(self) -> None:
        for claim, job in iter(self._jobs.get, None):
            if claim.acquire(blocking=False):
                job()
                claim.release()


class Threads:
    """Runs a function over ranges. Get one from `use_threads`, which leaves no thread to break a `fork`."""

    def __init__(self, count: int, helpers: _Helpers | None = None) -> None:
        self.count = count
        self._helpers = helpers or _Helpers(count - 1)

    def __reduce__(self) -> tuple[type["Threads"], tuple[int]]:
        """A tile that goes to a cluster takes no helpers along."""
        return Threads, (1,)

    def share(self, among: int) -> "Threads":
        """For each of so many functions that these threads run side by side."""
        return Threads(max(1, self.count // among), self._helpers)

    def map(self, function: Callable[[int, int], Result], size: int, grain: int) -> list[Result]:
        """`function(start, stop)` over ranges of `grain` that cover `size`, with the results in order.

        Each thread starts on its own part, and then helps the others from their far ends. Threads side by
        side would each clear the same huge page of fresh memory.
        """
        starts = range(0, size, max(grain, 1))
        count = max(1, min(self.count, len(starts)))
        cuts = [len(starts) * thread // count for thread in range(count + 1)]
        parts = [deque(starts[first:last]) for first, last in pairwise(cuts)]
        results: dict[int, Result] = {}
        errors: list[BaseException] = []
        held = [function]  # A helper keeps its last job, which must not keep the function's arrays.

        def work(part: deque[int]) -> None:
            while not errors and any(parts):
                try:
                    start = part.popleft() if part else max(parts, key=len).pop()
                except IndexError:  # Another thread was quicker.
                    continue
                try:
                    results[start] = held[0](start, min(start + starts.step, size))
                except BaseException as error:
                    errors.append(error)

        claims = [self._helpers.offer(partial(work, part)) for part in parts[1:]]
        work(parts[0])
        for claim in claims:
            claim.acquire()
        held.clear()
        if errors:
            raise errors.pop(0)
        return [results.pop(start) for start in starts]


def thread_count(n_jobs: int | None) -> int:
    """None and −1 mean every core this process may use, −2 all but one, and so on."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if n_jobs is None:
        return cores
    return n_jobs if n_jobs > 0 else max(1, cores + 1 + n_jobs)


@contextmanager
def use_threads(n_jobs: int | None) -> Iterator[Threads]:
    count = thread_count(n_jobs)
    helpers = _Helpers(count - 1)
    with _SERIAL_BLAS:
        try:
            yield Threads(count, helpers)
        finally:
            helpers.dismiss()
