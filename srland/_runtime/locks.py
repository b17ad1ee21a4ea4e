"""One process at a time in a folder, and one thread at a time in what the whole process shares."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any


class GlobalLock:
    """For a module to keep. It is free in a forked child, which lacks the thread that may have held it."""

    def __init__(self) -> None:
        self._renew()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._renew)

    def _renew(self) -> None:
        self._lock = threading.Lock()

    def __enter__(self) -> None:
        self._lock.acquire()

    def __exit__(self, *_: object) -> None:
        self._lock.release()


class GlobalSetting:
    """Lowered for the whole process while any thread is inside. The last one out restores it."""

    def __init__(
        self, read: Callable[[], Any], write: Callable[[Any], None], lower: Callable[[Any], Any]
    ) -> None:
        self._read = read
        self._write = write
        self._lower = lower
        self._lock = GlobalLock()
        self._n_inside = 0
        self._original = None

    def __enter__(self) -> None:
        with self._lock:
            value = self._read()
            if self._n_inside == 0:
                self._original = value
            self._write(self._lower(value))
            self._n_inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._n_inside -= 1
            if self._n_inside == 0:
                self._write(self._original)


# For `rasterio.features`, which swaps the filters on warnings. Two threads at once would leave them off.
FEATURES_LOCK = GlobalLock()


@contextmanager
def locked(path: Path, if_busy: str | None = None) -> Iterator[None]:
    """Hold the lock file at `path`, and then remove it. It waits its turn, or fails with `if_busy`."""
    from filelock import FileLock, Timeout  # It is slow to import, and most work needs no lock.

    # A soft lock would outlast a process that was killed, and keep the next from going on.
    lock = FileLock(path, fallback_to_soft=False)
    try:
        lock.acquire(timeout=0 if if_busy else -1)
    except Timeout:
        raise OSError(if_busy) from None
    except (OSError, NotImplementedError):  # The folder is read-only, or its file system has no locks.
        pass
    try:
        yield
    finally:
        with suppress(OSError):  # On Windows, the release removes it.
            path.unlink()
        lock.release()
