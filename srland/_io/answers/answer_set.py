"""Answers from files of any format, as one consistent set."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._checks import warn
from ..._errors import AnswerError, failing_as
from ..._learner.class_ids import FieldAnswers, field_answers, number_names, with_later_names
from ..._learner.legend import Legend
from ..._runtime.open_files import is_open_file, with_copies
from ..._scene.colors import are_usable, spectra_at
from ..._scene.layout import Layout, by_position
from ..._wording import plural
from ..survey import Survey
from .cells import quantity_names
from .class_names import warn_of_lookalikes
from .classes import class_answers
from .conflicts import settle
from .entries import NO_DATA, Entry, Placement, Stray, count_strays, fail, first_few, home_scenes
from .files import as_sources, check_label_field, read_tables, warn_of_sample
from .formats.frames import is_frame
from .measurements import MeasurementSet
from .table import AnswerTable, ReadOptions


class AnswerSet:
    """Answers that are on the scene and agree with each other, but may still lie on no-data."""

    @classmethod
    def read(
        cls,
        sources: Sequence[Path | AnswerTable],
        survey: Survey,
        options: ReadOptions,
        strict: bool,
        earlier: Mapping[int, str] = {},
    ) -> "AnswerSet":
        answers = class_answers(read_tables(sources, survey, options), survey)
        warn_of_sample(answers.keys)
        paths = [source.path if isinstance(source, AnswerTable) else source for source in sources]
        check_label_field(options.label_field, answers.columns, paths)
        return cls(answers.placement, answers.class_names, survey.layout, strict, earlier=earlier)

    def __init__(
        self,
        placement: Placement,
        class_names: dict[int, str],
        layout: Layout,
        strict: bool,
        taken: Iterable[int] = (),
        earlier: Mapping[int, str] = {},
    ) -> None:
        """Names keep their `earlier` ids, and new ones are numbered after any ids that are `taken`."""
        self.entries, self._strays, problems, self._causes, _ = placement
        self.earlier = dict(earlier)
        self._layout = layout
        self._strict = strict
        fail([*problems, *self._refusals(self._strays)])
        self._fixed = class_names
        self._taken = list(taken)
        self.number_beside(Legend([]))
        self._settlement = settle(self.entries, self._classes, layout)
        if strict:
            fail(self.conflicts())
        if any(self.ids.values()) and not self._classes[self._settlement.origins].any():
            self.resolve()  # It says why nothing is left.
        used = sorted(set(self.ids.values()) & set(self.names))
        warn_of_lookalikes(self.names[value] for value in used)
        if zeros := [entry.where for entry in self.entries if entry.is_area and entry.value == 0]:
            warn(
                f'{zeros[0]} is an area labelled 0, which means "could not tell"; if 0 is a class, keep it '
                "by adding 1 to every class, since classes count from 1"
            )

    def number_beside(self, prior: Legend) -> None:
        """Give each name an id: that of the prior's class of that name, and never that of another of them."""
        labels = [entry.value for entry in self.entries] + [stray.value for stray in self._strays]
        taken = [*self._taken, *(set(prior.classes) - set(prior.names))]
        earlier = with_later_names(self.earlier, prior.names)
        self.ids, self.names = number_names(labels, self._fixed, taken, earlier)
        self._numbered = self.names.keys() - self._fixed.keys()
        self._classes = np.array([self.ids[entry.value] for entry in self.entries], np.int64)

    def _refusals(self, strays: list[Stray]) -> list[str]:
        if not (self._strict and strays):
            return []
        return [*self._causes, *(f"{stray.where}: {stray.why}" for stray in strays)]

    def corrected(self) -> list[Entry]:
        """Those that a later revision has overruled, in whole or in part."""
        return [self.entries[index] for index in self._settlement.corrected.tolist()]

    def conflicts(self) -> list[str]:
        """One for each pair of entries."""
        clashes = self._settlement.clashes
        _, firsts = np.unique(clashes[:, 1:], axis=0, return_index=True)
        conflicts = []
        for pixel, *pair in clashes[firsts].tolist():
            claims = (f"{self.entries[index].where} says {self.entries[index].value!r}" for index in pair)
            conflicts.append(f"conflicting answers at {self._layout.spell(pixel)}: {' but '.join(claims)}")
        return conflicts

    def _lost(self, unusable: NDArray[np.intp], usable: NDArray[np.intp]) -> list[Entry]:
        """The entry of each pixel on no-data. An answer that is on several scenes needs only one of them."""
        homes = home_scenes(self.entries, [*np.unique(usable).tolist(), *np.unique(unusable).tolist()])
        entries = (self.entries[index] for index in unusable.tolist())
        return [entry for entry in entries if entry.scene == homes[entry.where]]

    def _areas(self) -> NDArray[np.int64]:
        """For each entry, a number for its feature, on whichever scene. A point or a raster's class has 0."""
        numbers = {entry.where: number for number, entry in enumerate(self.entries, 1) if entry.line}
        return np.array([numbers.get(entry.where, 0) * entry.is_area for entry in self.entries], np.int64)

    def resolve(self, is_usable: Callable[[NDArray[np.int64]], Any] | None = None) -> FieldAnswers:
        """Each pixel once, in the order given, with one warning for all that is left out."""
        pixels, origins, clashes, corrected = self._settlement
        labels = self._classes[origins]
        usable = is_usable(pixels) if is_usable else np.ones(len(pixels), bool)
        lost = self._lost(origins[~usable & (labels > 0)], origins[usable])
        why = "the scene has no data at that place"
        points = [Stray(entry.where, entry.value, NO_DATA, why) for entry in lost if not entry.is_area]
        fail(self._refusals(points))
        parts = count_strays(self._strays + points)
        if on_no_data := len(lost) - len(points):
            parts.append(f"{on_no_data} labelled pixels lie on no-data")
        if contested := len(np.unique(clashes[:, 0])):
            parts.append(f"{plural(contested, 'pixel')} claimed by two classes ({self.conflicts()[0]})")
        kept = np.unique(labels[usable]).tolist()
        gone = sorted(set(self.ids.values()) - {0, *kept, *self._classes[corrected].tolist()})
        if gone and not any(kept):
            parts += self._causes
            if lost:
                parts.append("the scene's no-data or mask may be wrong, or it may need fill_gaps")
            raise ValueError(f"no answer is left: {'; '.join(parts)}")
        if gone:
            listed = first_few([repr(self.names.get(value, value)) for value in gone], ", ")
            parts.append(f"lost altogether: {'classes' if len(gone) > 1 else 'class'} {listed}")
        if parts:
            warn(f"some answers are left out: {'; '.join(parts + self._causes)}")
        names = {value: self.names[value] for value in kept if value in self.names}
        places = self._layout.places(pixels[usable])
        areas = self._areas()[origins[usable]]
        return field_answers(
            places, labels[usable], names, areas=areas, numbered=self._numbered & names.keys()
        )


def _is_source(value: Any) -> bool:
    return isinstance(value, str | os.PathLike) or is_frame(value) or is_open_file(value)


@failing_as(AnswerError)
def read_answers(
    paths: Any,
    scene: Any,
    *,
    encoding: str | None = None,
    label_field: str | None = None,
    quantity: str | Sequence[str] | None = None,
    strict: bool = False,
    fill_gaps: bool = False,
) -> FieldAnswers:
    """Read sheets, points, polygons or label rasters about a scene or a collection.

    `paths` is a path, an open binary file, a GeoDataFrame, a DataFrame with a sheet's columns, or a list of
    those. Read them all in one call, so that a name has one id. Features off the scene or on no-data,
    and pixels claimed by two classes, are left out with one warning.

    In a collection a line is about the scene in its `scene` column, or else the one that its file is named
    after, or else every scene that covers its coordinates. A path may then be a folder or a pattern.

    Args:
        encoding: The code page of files that are not Unicode.
        label_field: The column that holds the classes, if it is not `label` or `class`.
        quantity: The column of measured values, or several, to read in place of classes. The `labels` are
            then floats, with a row for each pixel if there are several, and NaN for what was not measured.
        strict: Raise one error that lists such features and conflicts, in place of that warning.
        fill_gaps: Keep the answers at pixels that have only some bands, for a learner that fills gaps.
    """
    survey = Survey(scene)
    if quantity is not None and label_field is not None:
        raise ValueError("label_field is for classes, and quantity for measured values; give only one")
    options = ReadOptions(encoding, label_field=label_field if quantity is None else quantity_names(quantity))
    is_one = _is_source(paths) or isinstance(paths, Mapping) or not np.iterable(paths)
    paths = [paths] if is_one else list(paths)
    if others := [type(path).__name__ for path in paths if not _is_source(path)]:
        raise TypeError(f"answers must be paths, open files, DataFrames or GeoDataFrames, not {others[0]}")

    def is_usable(pixels: NDArray[np.int64]) -> NDArray[np.bool_]:
        positions, rows, columns = survey.layout.split(pixels)
        usable = np.zeros(len(pixels), bool)
        for position, indices in by_position(positions):
            home = survey.scenes[position]
            places = np.column_stack([rows[indices], columns[indices]])
            if fill_gaps:
                usable[indices] = np.isfinite(spectra_at(home, places)).any(axis=1)
            else:
                usable[indices] = are_usable(home, places)
        return usable

    with with_copies(paths) as given:
        sources = list(as_sources(given, survey, options))
        read = MeasurementSet if options.quantities else AnswerSet.read
        return read(sources, survey, options, strict).resolve(is_usable)
