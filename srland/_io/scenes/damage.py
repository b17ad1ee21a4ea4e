"""Checks for a file that is damaged, cut short, or claims an impossible size."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

MOST_PIXELS = 2**36
MOST_SIDE = 2**22
MOST_BANDS = 2**15
MOST_DEFLATION = 1032  # how many times smaller zlib can make anything


def check_size(path: object, shape: Sequence[int]) -> None:
    """Refuse a claim of (rows, cols, bands) before anything is allocated for it."""
    rows, columns, bands = shape
    if min(shape) < 1 or max(rows, columns) > MOST_SIDE or rows * columns > MOST_PIXELS or bands > MOST_BANDS:
        raise ValueError(
            f"{path} claims an impossible size of {rows} rows, {columns} columns and {bands} bands; each "
            f"must be at least 1, and the limits are {MOST_SIDE} a side, {MOST_PIXELS} pixels and "
            f"{MOST_BANDS} bands"
        )


def check_length(path: Path, length: int, needed: int) -> None:
    if length < needed:
        raise ValueError(f"{path} has {length} bytes but its header calls for {needed}; it may be cut short")


def check_file_length(path: Path, needed: int) -> None:
    check_length(path, path.stat().st_size, needed)


@contextmanager
def damage(path: Path) -> Iterator[None]:
    """A damaged file can surface as almost any error from the library that parses it."""
    try:
        yield
    except (ImportError, MemoryError):
        raise
    except Exception as error:
        raise ValueError(f"{path} is damaged or cut short: {error}") from error
