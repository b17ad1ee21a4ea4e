"""From the files and a way to fit, to a page that is ready for answers."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._assess.sampling import Maps, survey
from .._checks import check_shape
from .._io.answers.cells import ZERO
from .._io.answers.collecting import Collected
from .._io.answers.entries import Entry, Reading
from .._io.answers.reading import read_entries
from .._io.answers.teaching import teach
from .._io.scenes.labels import Band
from .._learner.base import Learner
from .._runtime.progress import Report
from .server.pictures import Pictures
from .server.state import PageState
from .sheet.classes import added, find, merged
from .sheet.files import SheetFile
from .sheet.labelling import Labelling
from .sheet.samples import assessor, carried_over, read_sample, written_map
from .sheet.snapshot import OtherAnswers, snapshot_of


class Plan(NamedTuple):
    sheet: Path
    reading: Reading
    fit: Callable[[Report], Learner]
    labels: list[Path] = []  # noqa: RUF012
    strict: bool = False
    candidates: NDArray[np.bool_] | None = None
    class_map: Band | None = None  # for a sample to assess, in place of the learner's
    has_model: bool = False  # which may hold answers
    class_names: Mapping[int, str] = {}  # to offer from the start


def _read_others(plan: Plan) -> tuple[OtherAnswers, list[Path]]:
    """The answers to teach, and apart from them any samples, which must never be taught."""
    reading, entries, samples = plan.reading.copy(), list[Entry](), list[Path]()
    for path in plan.labels:
        found = list(read_entries(path, trial := reading.copy()))
        if trial.keys:
            samples.append(path)
            reading.columns = trial.columns
        else:
            reading, entries = trial, entries + found
    return OtherAnswers(reading, entries, (), plan.strict), samples


class Opening:
    """Making one reads and checks the files, so that a slip in them is reported before the fit."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.sheet_file = plan, SheetFile(plan.sheet, plan.reading)
        (self.others, samples), (contents, self.steps) = _read_others(plan), self.sheet_file.load()
        self.columns = self.others.reading.columns | dict.fromkeys(contents.form.header)
        # The page's own sheets have only `label`, and must open again by the same command.
        if (has_others := bool(self.others.reading.columns)) or contents.lines:
            replace(plan.reading, columns=self.columns).check_label_field(plan.labels, has_others)
        if samples and (filled := carried_over(samples, contents, plan.reading)) != contents:
            contents, self.steps = filled, ()
            self.sheet_file.save_sheet(contents)
        self.contents = contents._replace(
            classes=contents.classes or merged((), plan.class_names, plan.class_names)[0]
        )
        if contents.is_sample:
            self.coding = read_sample([plan.sheet], plan.reading).keys[0].coding
            self.collected = Collected(self.others.entries, self.others.reading, plan.strict)
        elif plan.class_map:
            raise ValueError(
                "--map is only for assessing with a sheet from `srland sample`; give one with -o"
            )
        else:
            snapshot_of(self.contents, self.others, None)
        if plan.class_map:
            check_shape(str(plan.class_map.path), plan.class_map.shape, plan.reading.scene.shape[:2])

    def open(self, page_state: PageState) -> None:
        page_state.pictures = Pictures(self.plan.reading.scene, page_state.report)
        if self.contents.is_sample:
            others, learner = self._for_sample(page_state), None
        else:
            others, learner = self.others, self.plan.fit(page_state.report)
        page_state.report("asking", 0, 1)
        page_state.open(
            Labelling(self.sheet_file, (self.contents, self.steps), others, learner, self.plan.candidates)
        )

    def _for_sample(self, page_state: PageState) -> OtherAnswers:
        """The classes of the map to assess, if there is one. Its answers stay off the page."""
        plan, reading, numbers = self.plan, self.plan.reading.copy(), list[int]()
        reading.columns = self.columns
        if (class_map := plan.class_map) is not None:
            coded = class_map.coded(self.coding)
            reading.class_names, numbers = coded.names(), (survey(Maps(coded))[0] - self.coding.rise).tolist()
            page_state.assess = assessor(lambda: class_map, plan.sheet, reading)
        elif self.others.entries or plan.has_model:
            learner = plan.fit(page_state.report)
            reading.class_names = teach(learner, self.collected)
            if numbers := learner.classes_.tolist():
                page_state.assess = assessor(
                    written_map(learner, reading.scene, reading.class_names), plan.sheet, reading
                )
        # To the rest of the page 0 is "could not tell", so that class goes by a name.
        zero = reading.class_names.pop(0, ZERO) if self.coding.zero_is_class else None
        if zero and find(self.contents.classes, zero) is None:
            self.contents = self.contents._replace(classes=added(self.contents.classes, zero, zero, 0))
        return OtherAnswers(reading, [], numbers, zero=zero)
