"""Counts, lists, tables and names as plain text."""

import re
import unicodedata
from collections.abc import Iterable, Iterator

_MOST_LISTED = 5
_WIDTH_FORMS = re.compile("[\uff00-\uffee]+")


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


def tidy(text: str) -> str:
    """On one line, with single spaces and nothing invisible."""
    if text.isascii() and text.isprintable():
        return " ".join(text.split())
    text = _WIDTH_FORMS.sub(lambda run: unicodedata.normalize("NFKC", run[0]), text)
    spaced = " ".join(unicodedata.normalize("NFC", text).split())
    visible = (letter for letter in spaced if unicodedata.category(letter) not in ("Cc", "Cf", "Cs"))
    return "".join(visible).strip()


def name_key(name: str) -> str:
    """What is left of a class name without its case and spaces."""
    return tidy(name).casefold().replace(" ", "")
