"""All that follows from one state of the sheet. It never changes, so requests can share it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._checks import intercept_warnings
from ..._io.answers.answer_set import AnswerSet
from ..._io.answers.classes import class_answers
from ..._io.answers.entries import Entry, Placement
from ..._io.answers.learners import teach
from ..._learner.campaign import Campaign
from ..._learner.class_ids import with_later_names
from ..._learner.class_learner import ClassLearner
from ..._learner.map_source import MapSource
from ..._scene.layout import Layout
from .classes import Classes, SheetClass, with_file_classes
from .contents import Place, SheetContents, by_line


class OtherAnswers(NamedTuple):
    """What the page reads and never writes."""

    placement: Placement
    class_names: Mapping[int, str]
    numbers: Collection[int] = ()  # of any more classes
    strict: bool = False
    zero: str | None = None  # the name of class 0, in a sample that has one
    offered: Mapping[int, str] = {}  # names for ids that no file names
    earlier: Mapping[int, str] = {}  # the ids that names had in the model's earlier rounds


@dataclass
class Snapshot:
    contents: SheetContents
    line_entries: dict[int, list[Entry]]  # the sheet's entries, by line
    waiting: dict[int, Place]  # the pixels of its lines that have no answer
    answer_set: AnswerSet
    positions: dict[int, int]  # each value of the map, among the sheet's classes
    layout: Layout
    pixels: NDArray[np.int64]  # of every answer, as the layout numbers them
    labels: NDArray[np.int64]
    learner: ClassLearner | None  # taught with them

    @property
    def has_map(self) -> bool:
        return self.learner is not None and len(self.learner.classes_) > 0

    @property
    def has_confidence(self) -> bool:
        return self.learner is not None and self.has_map and "confidence" in Campaign(self.learner).layers

    @property
    def classes(self) -> dict[int, SheetClass]:
        """Those of the map, by their values in it."""
        values = self.learner.classes_.tolist() if self.learner else []
        return {value: self.contents.classes[self.positions[value]] for value in values}

    @property
    def class_names(self) -> dict[int, str]:
        return {value: listed.name for value, listed in self.classes.items() if listed.name}

    @cached_property
    def map_source(self) -> MapSource:
        with intercept_warnings(lambda _: False):  # The list of classes shows which of a prior's are unused.
            return self._campaign().map_source()

    @cached_property
    def unfamiliar_source(self) -> MapSource:
        return self._campaign().map_source("unfamiliar")

    def _campaign(self) -> Campaign[ClassLearner]:
        if self.learner is None or not self.has_map:
            raise ValueError("there is no map to show")
        return Campaign(self.learner)

    def position_of(self, values: NDArray[np.integer]) -> NDArray[np.int64]:
        """Of the map's values, with −1 for no class."""
        known = np.array([(0, -1), *sorted(self.positions.items())])
        return known[np.searchsorted(known[:, 0], values), 1]

    def label_at(self, place: Place) -> int | None:
        labels = self.labels[self.pixels == self.layout.joined(*place)]
        return int(labels[0]) if len(labels) else None


def _still_offered(offered: Mapping[int, str], classes: Classes) -> dict[int, str]:
    """Under the names that they now have on the page, and without those that were removed there."""
    latest = {listed.label: listed for listed in classes}
    names = {}
    for value, name in offered.items():
        if value not in latest:
            names[value] = name
        elif not latest[value].is_removed:
            names[value] = latest[value].name or name
    return names


def snapshot_of(contents: SheetContents, others: OtherAnswers, learner: ClassLearner | None) -> Snapshot:
    """As `classify` would see the other files and then the sheet. `learner` is taught, so give a branch."""
    form = contents.form
    layout = form.survey.layout
    sheet = class_answers([form.table(contents.lines)], form.survey, others.class_names, cache=form.cache)
    names = with_later_names(_still_offered(others.offered, contents.classes), sheet.class_names)
    placement = Placement.joined(others.placement, sheet.placement)
    answer_set = AnswerSet(placement, names, layout, others.strict, others.numbers, others.earlier)
    numbered = {*others.numbers, *names, *(label for label in answer_set.ids if isinstance(label, int))}
    if learner is None:
        places, labels, _ = answer_set.resolve()
        names = answer_set.names
    else:
        teach(learner, answer_set)
        names = {**Campaign(learner).prior_legend().names, **answer_set.names}
        numbered |= set(learner.classes_.tolist()) - names.keys()
        places, labels = Campaign(learner).answers()
    classes, positions = with_file_classes(contents.classes, numbered, names)
    contents = contents._replace(classes=classes)
    entries = by_line(sheet.placement.entries)
    waiting = contents.waiting()
    pixels = layout.pixels(places)
    return Snapshot(contents, entries, waiting, answer_set, positions, layout, pixels, labels, learner)
