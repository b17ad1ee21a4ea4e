"""Answers that are to measure a map, and not to teach one."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..._assess.class_coding import ClassCoding
from ..._checks import warn
from ..answers.answer_set import fail, warn_of_lookalikes
from ..answers.cells import ZERO, Label
from ..answers.entries import Entry, Reading
from ..answers.files import read_entries
from ..answers.names import is_class_name, number_names
from ..answers.sample_keys import COLUMN, Key, decode
from ..text import name_key


class References(NamedTuple):
    entries: list[Entry]  # with a sample's unanswered lines, whose label is empty
    keys: dict[str, Key]  # by where they are
    reading: Reading  # as the files left it

    @property
    def lead(self) -> Key:
        """A key of the largest sample, which is the design."""
        return max(self.keys.values(), key=lambda it: (it.points, it.sample))

    @property
    def says_zero(self) -> bool:
        """Whether some answer is 0, with no name beside it."""
        return 0 not in self.reading.class_names and any(it.label == ZERO for it in self.entries)

    def _meant(self, label: Label, coding: ClassCoding, names: Mapping[int, str]) -> Label:
        """A name, or a class as raised. A number goes by the name beside it if the map has that name."""
        value = 0 if label == ZERO else label
        if isinstance(value, str):
            return value
        name = self.reading.class_names.get(value)
        if name and name_key(name) in map(name_key, names.values()):
            return name
        if name and value in names:
            warn(f"the answers call class {value} {name!r}, and the map {names[value]!r}; they are one class")
        return name if name and is_class_name(name) and not value + coding.offset else value + coding.offset

    def numbered(
        self, coding: ClassCoding, classes: Iterable[int], names: Mapping[int, str]
    ) -> tuple[dict[Label, int], dict[int, str]]:
        """Each label's class, as raised, with 0 for none; and the names of those.

        `classes` are the map's, as raised, and a name that it lacks comes after them. `names` are as stored.
        """
        labels = dict.fromkeys(it.label for it in self.entries if it.label)
        meant = {it: self._meant(it, coding, names) for it in labels}
        taken = set(map(name_key, names.values()))
        own = {value: it for value, it in self.reading.class_names.items() if name_key(it) not in taken}
        known = {value + coding.offset: it for value, it in {**own, **names}.items() if value + coding.offset}
        ids, known = number_names([*classes, *meant.values()], known)
        warn_of_lookalikes(known.values())
        return {0: 0, "": 0, **{label: ids[it] for label, it in meant.items()}}, known


def read_references(paths: list[Path], how: Reading) -> References:
    """Where a line's coordinates and its row and column differ, the coordinates hold."""
    reading = replace(how.copy(), is_reference=True, class_names={})
    entries = [entry for path in paths for entry in read_entries(path, reading)]
    keys = {where: decode(text) for where, text in reading.keys.items()}
    damaged = f"its {COLUMN} is damaged; restore it from the sheet as it was drawn"
    fail(reading.problems or [f"{where}: {damaged}" for where, it in keys.items() if not it])
    entries = [it._replace(label=0) if str(it.label).lower() == "could not tell" else it for it in entries]
    return References(entries, {where: it for where, it in keys.items() if it}, reading)
