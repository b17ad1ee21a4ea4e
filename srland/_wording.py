"""Counts and tables as plain text."""

from collections.abc import Iterator


def aligned(rows: list[list[str]]) -> Iterator[str]:
    """The first column to the left, and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *rest in rows:
        yield "  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])])


def plural(count: int, noun: str) -> str:
    """Such as "1 scene" or "2 scenes"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
