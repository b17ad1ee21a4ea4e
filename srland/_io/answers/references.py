"""Answers that are to measure a map, and not to teach one."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..._assess.coding import Coding
from .cells import ZERO, Label
from .collecting import fail, warn_of_lookalikes
from .entries import Entry, Reading
from .keys import COLUMN, Key, decode
from .names import number_names
from .reading import read_entries


class References(NamedTuple):
    entries: list[Entry]  # with a sample's unanswered lines, whose label is empty
    keys: dict[str, Key]  # by where they are
    reading: Reading  # as the files left it

    @property
    def lead(self) -> Key:
        """A key of the largest sample, which is the design."""
        return max(self.keys.values(), key=lambda it: (it.points, it.sample))

    def numbered(
        self, coding: Coding, classes: Iterable[int], names: Mapping[int, str]
    ) -> tuple[dict[Label, int], dict[int, str]]:
        """Each label's class, as raised, with 0 for none; and the names of those.

        `classes` are the map's, as raised, and a name that it lacks comes after them. `names` are as stored.
        """
        labels = dict.fromkeys(it.label for it in self.entries if it.label)
        raised = {it: 1 if it == ZERO else it + coding.rise if isinstance(it, int) else it for it in labels}
        known = {value + coding.rise: it for value, it in {**self.reading.class_names, **names}.items()}
        ids, known = number_names([*classes, *raised.values()], known)
        warn_of_lookalikes(known.values())
        return {0: 0, "": 0, **{label: ids[it] for label, it in raised.items()}}, known


def read_references(paths: list[Path], how: Reading) -> References:
    """Where a line's coordinates and its row and column differ, the coordinates hold."""
    reading = replace(how.copy(), is_reference=True)
    entries = [entry for path in paths for entry in read_entries(path, reading)]
    keys = {where: decode(text) for where, text in reading.keys.items()}
    damaged = f"its {COLUMN} is damaged; restore it from the sheet as it was drawn"
    fail(reading.problems or [f"{where}: {damaged}" for where, it in keys.items() if not it])
    entries = [it._replace(label=0) if str(it.label).lower() == "could not tell" else it for it in entries]
    found = References(entries, {where: it for where, it in keys.items() if it}, reading)
    if (
        keys and found.lead.coding.zero_is_class and not how.zero_is_class
    ):  # So it is on lines with no key too.
        return read_references(paths, replace(how, zero_is_class=True))
    return found
