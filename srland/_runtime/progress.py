"""Progress on long work: silent, a bar on standard error, or the caller's own function. Stages are logged."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Report = Callable[[str, int, int], object]
Progress = bool | Report | None


def silent(stage: str, done: int, total: int) -> None:
    """Report nothing."""


def _log(stage: str, start: float) -> None:
    logging.getLogger("srland").info("%s took %.3f s", stage, time.perf_counter() - start)


@contextmanager
def timed(stage: str) -> Iterator[None]:
    """For a stage that reports no steps."""
    start = time.perf_counter()
    yield
    _log(stage, start)


class _Logged:
    def __init__(self, report: Report) -> None:
        self._report = report
        self._starts = dict[str, float]()

    def __call__(self, stage: str, done: int, total: int) -> None:
        self._starts.setdefault(stage, time.perf_counter())
        self._report(stage, done, total)
        if done >= total:
            _log(stage, self._starts.pop(stage))


@contextmanager
def reporting(progress: Progress) -> Iterator[Report]:
    """A function to call with (stage, steps done, steps in all)."""
    if isinstance(progress, _Logged):
        yield progress
    elif callable(progress):
        yield _Logged(progress)
    elif not progress:
        yield _Logged(silent)
    else:
        from tqdm import tqdm

        with tqdm(leave=False, unit="step") as bar:

            def draw(stage: str, done: int, total: int) -> None:
                if done == 0:
                    bar.set_description(stage, refresh=False)
                    bar.reset(total)
                bar.update(done - bar.n)

            yield _Logged(draw)
