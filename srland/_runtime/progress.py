"""Progress on long work: silent, a bar on standard error, or the caller's own function."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Report = Callable[[str, int, int], object]
Progress = bool | Report | None


def silent(stage: str, done: int, total: int) -> None:
    """Report nothing."""


@contextmanager
def reporting(progress: Progress) -> Iterator[Report]:
    """A function to call with (stage, steps done, steps in all)."""
    if callable(progress):
        yield progress
    elif not progress:
        yield silent
    else:
        from tqdm import tqdm

        with tqdm(leave=False, unit="step") as bar:

            def draw(stage: str, done: int, total: int) -> None:
                if done == 0:
                    bar.set_description(stage, refresh=False)
                    bar.reset(total)
                bar.update(done - bar.n)

            yield draw
