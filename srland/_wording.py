"""Counts, lists and tables as plain text."""

from collections.abc import Iterable, Iterator

_MOST_LISTED = 5


def aligned(rows: list[list[str]]) -> Iterator[str]:
    """The first column to the left, and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *rest in rows:
        yield "  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])])


def some_names(names: Iterable[object]) -> str:
    listed = [repr(str(name)) for name in names]
    more = f" and {len(listed) - _MOST_LISTED} more" if len(listed) > _MOST_LISTED else ""
    return ", ".join(listed[:_MOST_LISTED]) + more


def plural(count: int, noun: str) -> str:
    """Such as "1 scene" or "2 scenes"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
