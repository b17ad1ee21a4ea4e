"""Gather answers from files of any format into one consistent set."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._checks import warn
from ..._runtime.atomic import PathLike
from ..._scene.colors import spectra_at
from ..._scene.layout import by_position
from ..scenes.reader import as_paths
from ..survey import Survey
from .conflicts import settle
from .entries import NO_DATA, Entry, Reading, Stray
from .files import read_entries
from .names import lookalikes, number_names

_MOST_LISTED = 10


class FieldAnswers(NamedTuple):
    """`pixels` and `labels` are ready for `teach`, and `class_names` for `write_map`."""

    pixels: NDArray[np.int64]
    labels: NDArray[np.int64]
    class_names: dict[int, str]


def _some(texts: Sequence[str], joint: str = "; ") -> str:
    more = f"{joint}and {len(texts) - _MOST_LISTED} more" if len(texts) > _MOST_LISTED else ""
    return joint.join(texts[:_MOST_LISTED]) + more


def fail(problems: Sequence[str]) -> None:
    if problems:
        raise ValueError(_some(problems))


def count_strays(strays: Sequence[Stray]) -> list[str]:
    first = {stray.kind: stray.where for stray in reversed(strays)}
    return [
        f"{count} feature{'s' * (count > 1)} {kind} ({'first: ' * (count > 1)}{first[kind]})"
        for kind, count in Counter(stray.kind for stray in strays).items()
    ]


def warn_of_lookalikes(names: Iterable[str]) -> None:
    if pairs := [f"{a!r} and {b!r}" for a, b in lookalikes(names)]:
        warn(
            f"these names look alike but are different classes: {_some(pairs)}; if that is a slip, "
            "spell them the same"
        )


class AnswerSet:
    """Answers that are on the scene and agree with each other, but may still lie on no-data."""

    @classmethod
    def read(cls, paths: list[Path], reading: Reading, strict: bool) -> "AnswerSet":
        entries = [entry for path in paths for entry in read_entries(path, reading)]
        if reading.keys:
            warn(
                f"{next(iter(reading.keys))} is of a sample for checking the map; once a map has been taught "
                "from it, it can no longer measure that map, so keep it for `srland assess`"
            )
        reading.check_label_field(paths)
        return cls(entries, reading, strict)

    def __init__(
        self, entries: list[Entry], reading: Reading, strict: bool, taken: Iterable[int] = ()
    ) -> None:
        """Names are numbered after any ids that are `taken`."""
        self.entries, self._reading, self._strict = entries, reading, strict
        self._layout = reading.survey.layout
        fail(reading.problems + self._refusals(reading.strays))
        labels = [it.label for it in self.entries] + [it.label for it in reading.strays]
        self.ids, self.names = number_names(labels, reading.class_names, taken)
        self._classes = np.array([self.ids[entry.label] for entry in self.entries], np.int64)
        revisions = np.array([reading.revisions.get(entry.where, 0) for entry in self.entries], np.int64)
        self._claims = settle(self.entries, self._classes, revisions, self._layout)
        fail(self.conflicts() if strict else [])
        if any(self.ids.values()) and not self._classes[self._claims.origins].any():
            self.resolve(lambda pixels: np.ones(len(pixels), bool))  # It says why nothing is left.
        self._warn_of_labels()

    def _refusals(self, strays: list[Stray]) -> list[str]:
        refused = [f"{stray.where}: {stray.why}" for stray in strays if self._strict]
        return self._reading.causes + refused if refused else []

    def corrected(self) -> list[Entry]:
        """Those that a later revision has overruled, in whole or in part."""
        return [self.entries[index] for index in self._claims.corrected.tolist()]

    def conflicts(self) -> list[str]:
        """One for each pair of entries."""
        clashes = self._claims.clashes
        return [
            f"conflicting answers at {self._layout.spell(pixel)}: "
            + " but ".join(
                f"{self.entries[index].where} says {self.entries[index].label!r}" for index in pair
            )
            for pixel, *pair in clashes[np.unique(clashes[:, 1:], axis=0, return_index=True)[1]].tolist()
        ]

    def _warn_of_labels(self) -> None:
        used = sorted(set(self.ids.values()) & set(self.names))
        warn_of_lookalikes(self.names[value] for value in used)
        if zeros := [entry.where for entry in self.entries if entry.is_area and entry.label == 0]:
            warn(
                f'{zeros[0]} is an area labelled 0, which means "could not tell"; if 0 is a class, keep it '
                "by adding 1 to every class, since classes count from 1"
            )

    def _left_out(self, strays: list[Stray], on_no_data: int) -> list[str]:
        parts, clashes = count_strays(strays), self._claims.clashes
        if on_no_data:
            parts.append(f"{on_no_data} labelled pixels lie on no-data")
        if count := len(np.unique(clashes[:, 0])):
            parts.append(f"{count} pixel{'s' * (count > 1)} claimed by two classes ({self.conflicts()[0]})")
        return parts

    def _lost(self, unusable: NDArray[np.intp], usable: NDArray[np.intp]) -> list[Entry]:
        """The entry of each pixel on no-data. An answer that is on several scenes needs only one of them."""
        homes = dict[str, int]()
        for index in (*np.unique(usable).tolist(), *np.unique(unusable).tolist()):
            homes.setdefault(self.entries[index].where, self.entries[index].scene)
        return [it for index in unusable.tolist() if (it := self.entries[index]).scene == homes[it.where]]

    def resolve(self, is_usable: Callable[[NDArray[np.int64]], Any]) -> FieldAnswers:
        """Each pixel once, in the order given, with one warning for all that is left out."""
        pixels, origins, _, corrected = self._claims
        labels, usable = self._classes[origins], is_usable(pixels)
        lost = self._lost(origins[~usable & (labels > 0)], origins[usable])
        points = [
            Stray(it.where, it.label, NO_DATA, "the scene has no data at that place")
            for it in lost
            if not it.is_area
        ]
        fail(self._refusals(points))
        parts = self._left_out(self._reading.strays + points, len(lost) - len(points))
        kept = np.unique(labels[usable]).tolist()
        gone = sorted(set(self.ids.values()) - {0, *kept, *self._classes[corrected].tolist()})
        if gone and not any(kept):
            causes = self._reading.causes + [
                "the scene's no-data or mask may be wrong, or it may need fill_gaps"
            ] * bool(lost)
            raise ValueError(f"no answer is left: {'; '.join([*parts, *causes])}")
        if parts or gone:
            listed = _some([repr(self.names.get(value, value)) for value in gone], ", ")
            lost_classes = [f"lost altogether: class{'es' * (len(gone) > 1)} {listed}"] * bool(gone)
            warn(f"some answers are left out: {'; '.join([*parts, *lost_classes, *self._reading.causes])}")
        names = {value: self.names[value] for value in kept if value in self.names}
        return FieldAnswers(self._layout.places(pixels[usable]), labels[usable], names)


def read_answers(
    paths: PathLike | Sequence[PathLike],
    scene: Any,
    *,
    encoding: str | None = None,
    label_field: str | None = None,
    strict: bool = False,
    fill_gaps: bool = False,
) -> FieldAnswers:
    """Read sheets, points, polygons or label rasters about a scene or a collection.

    Read all the files in one call, so that a name has one id. Features off the scene or on no-data, and
    pixels claimed by two classes, are left out with one warning.

    In a collection a line is about the scene in its `scene` column, or else the one that its file is named
    after, or else every scene that covers its coordinates. A path may then be a folder or a pattern.

    Args:
        encoding: The code page of files that are not Unicode.
        label_field: The column that holds the classes, if it is not `label` or `class`.
        strict: Raise one error that lists such features and conflicts, in place of that warning.
        fill_gaps: Keep the answers at pixels that have only some bands, for a learner that fills gaps.
    """
    survey = Survey(scene)
    collected = AnswerSet.read(as_paths(paths), Reading(survey, encoding, label_field=label_field), strict)

    def is_usable(pixels: NDArray[np.int64]) -> NDArray[np.bool_]:
        (positions, rows, columns), usable = survey.layout.split(pixels), np.zeros(len(pixels), bool)
        for at, own in by_position(positions):
            scene, places = survey.scenes[at], np.column_stack([rows[own], columns[own]])
            usable[own] = (
                np.isfinite(spectra_at(scene, places)).any(axis=1)
                if fill_gaps
                else scene.mask[tuple(places.T)]
            )
        return usable

    return collected.resolve(is_usable)
