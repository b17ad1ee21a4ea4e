"""From the files and a way to fit, to a page that is ready for answers."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from .._assess.sampling import Maps, survey
from .._checks import check_shape, hearing, warn
from .._io.answers.answer_set import AnswerSet
from .._io.answers.cells import ZERO
from .._io.answers.entries import Entry, Placed, Reading
from .._io.answers.files import read_entries
from .._io.answers.learners import teach
from .._io.answers.queries import coordinate_columns
from .._io.assessment.maps import MapFiles
from .._io.scenes.collections import read_scene
from .._io.scenes.extras import rasters_by_position
from .._io.survey import Survey
from .._io.text import name_key
from .._learner.base import Learner
from .._learner.campaign import Campaign
from .._runtime.progress import Report
from .._scene.layout import some_names
from .server.payloads import survey_payload
from .server.pictures import Pictures
from .server.state import PageState
from .sheet.classes import added, find
from .sheet.files import SheetFile, held
from .sheet.revisions import Labelling
from .sheet.samples import assessor, carried_over, read_sample, written_maps
from .sheet.snapshot import OtherAnswers, snapshot_of, with_offered


class PageSetup(NamedTuple):
    sheet: Path
    reading: Reading
    fit: Callable[[Report], Learner]
    labels: list[Path] = []  # noqa: RUF012
    strict: bool = False
    candidates: Any = None  # as `query` takes them
    maps: MapFiles | None = None  # for a sample to assess, in place of the learner's
    has_model: bool = False  # which may hold answers
    class_names: Mapping[int, str] = {}  # to offer from the start
    is_borrowed: bool = False  # whether its answers may be the files' own, which must stay free to change
    references: list[Any] | None = None  # sharper pictures, by position


def open_references(given: Any, survey: Survey) -> list[Any] | None:
    """From paths or rasters, as an extra is given."""
    return None if given is None else rasters_by_position(given, survey, "reference", read_scene)


def _check_maps(maps: MapFiles, survey: Survey) -> None:
    for band, frame in zip(survey.layout.by_name("--map", maps.bands), survey.layout.frames, strict=True):
        if band is not None:
            check_shape(str(band.path), band.shape, frame.shape)


def _warn_of_names(offered: Mapping[int, str], names: Mapping[int, str]) -> None:
    if odd := [value for value, name in offered.items() if name_key(names.get(value, "")) != name_key(name)]:
        warn(f"the answers number their classes otherwise, so class {odd[0]} is not {offered[odd[0]]!r}")


def _read_others(plan: PageSetup) -> tuple[OtherAnswers, list[Path]]:
    """The answers to teach, and apart from them any samples, which must never be taught."""
    reading, entries, samples = replace(plan.reading.copy(), placed=None), list[Entry](), list[Path]()
    for path in plan.labels:
        found = list(read_entries(path, trial := reading.copy()))
        if trial.keys:
            samples.append(path)
            reading.columns = trial.columns
        else:
            reading, entries = trial, entries + found
    return OtherAnswers(
        replace(reading, placed=plan.reading.placed), entries, (), plan.strict, offered=plan.class_names
    ), samples


@contextmanager
def checked(plan: PageSetup, page_state: PageState) -> Iterator["Startup"]:
    """Hold the sheet, and check the files. The page takes no edit once the sheet is let go."""
    with held(plan.sheet):
        with hearing(page_state.notice):
            opening = Startup(plan)
        page_state.is_sample = opening.contents.is_sample
        try:
            yield opening
        finally:
            if page_state.labelling:
                page_state.labelling.close()


class Startup:
    """Making one reads and checks the files, so that a slip in them is reported before the fit."""

    def __init__(self, plan: PageSetup) -> None:
        self.plan = plan = plan._replace(reading=replace(plan.reading, placed=Placed()))
        self.sheet_file, self.pictures = (
            SheetFile(plan.sheet, plan.reading),
            Pictures(plan.reading.survey, plan.references),
        )
        (self.others, samples), (contents, self.steps) = _read_others(plan), self.sheet_file.load()
        self.columns = self.others.reading.columns | dict.fromkeys(contents.form.header)
        # The page's own sheets have only `label`, and must open again by the same command.
        if (has_others := bool(self.others.reading.columns)) or contents.lines:
            replace(plan.reading, columns=self.columns).check_label_field(plan.labels, has_others)
        if samples and (filled := carried_over(samples, contents, plan.reading)) != contents:
            contents, self.steps = filled, ()
            self.sheet_file.save_sheet(contents)
        self.contents = contents
        if contents.is_sample:
            self.coding = read_sample([plan.sheet], plan.reading).keys[0].coding
            named = replace(
                reading := self.others.reading,
                class_names=with_offered(reading.class_names, plan.class_names),
            )
            self.collected = AnswerSet(self.others.entries, named, plan.strict)
        elif plan.maps:
            raise ValueError(
                "--map is only for assessing with a sheet from `srland sample`; give one with -o"
            )
        else:
            self.first = snapshot_of(self.contents, self.others, None)
            _warn_of_names(plan.class_names, self.first.collected.names)
        if plan.maps:
            _check_maps(plan.maps, plan.reading.survey)

    def open(self, page_state: PageState) -> None:
        with hearing(page_state.notice):
            self._open(page_state)

    def _open(self, page_state: PageState) -> None:
        self.pictures.prepare(page_state.report)
        page_state.pictures, page_state.survey = self.pictures, survey_payload(self.pictures)
        if self.contents.is_sample:
            others, learner = self._for_sample(page_state), None
        else:
            others, learner = self.others, self.plan.fit(page_state.report)
            self._check_ground(Campaign(learner).checksums())
            if self.plan.is_borrowed:
                Campaign(learner).forget(self.first.pixels)
        page_state.report("asking", 0, 1)
        page_state.open(
            Labelling(self.sheet_file, (self.contents, self.steps), others, learner, self.plan.candidates)
        )

    def _check_ground(self, checksums: dict[str, int]) -> None:
        """Rows and columns fit any scene that is large enough. Coordinates are checked as they are read."""
        survey, before = self.plan.reading.survey, self.sheet_file.checksums
        answered = sorted({it.scene for its in self.first.own.values() for it in its})
        names = [survey.layout.names[at] for at in answered if not coordinate_columns([survey.scenes[at]])]
        self.sheet_file.checksums = checksums
        if changed := [it for it in names if before.get(it, checksums[it]) != checksums[it]]:
            which = some_names(changed) if survey.layout.is_collection else "the scene"
            warn(
                f"the values or the mask of {which} have changed since the answers in {self.plan.sheet.name} "
                "were given; if it is other ground, such as another crop of an image, start a new sheet"
            )

    def _for_sample(self, page_state: PageState) -> OtherAnswers:
        """The classes of the map to assess, if there is one. Its answers stay off the page."""
        plan, reading, numbers = self.plan, self.plan.reading.copy(), list[int]()
        reading.columns = self.columns
        if (maps := plan.maps) is not None:
            coded = maps.coded(self.coding)
            reading.class_names = coded.class_names()
            numbers = (survey(Maps(coded.bands))[0] - self.coding.offset).tolist()
            page_state.assess = assessor(lambda: maps, plan.sheet, reading)
        elif self.others.entries or plan.has_model:
            learner = plan.fit(page_state.report)
            reading.class_names = with_offered(teach(learner, self.collected), plan.class_names)
            if numbers := learner.classes_.tolist():
                page_state.assess = assessor(
                    written_maps(learner, reading.survey, reading.class_names), plan.sheet, reading
                )
        # To the rest of the page 0 is "could not tell", so that class goes by a name.
        zero = reading.class_names.pop(0, ZERO) if self.coding.zero_is_class else None
        if zero and find(self.contents.classes, zero) is None:
            self.contents = self.contents._replace(classes=added(self.contents.classes, zero, zero, 0))
        return OtherAnswers(reading, [], numbers, zero=zero, offered=plan.class_names)
