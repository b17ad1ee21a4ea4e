"""From the files and a way to fit, to a page that is ready for answers."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from .._assess.sampling import Maps, survey
from .._checks import check_shape, intercept_warnings, warn
from .._io.answers.answer_set import AnswerSet
from .._io.answers.cells import ZERO
from .._io.answers.classes import ClassAnswers, class_answers
from .._io.answers.entries import Placement
from .._io.answers.files import check_label_field, read_tables
from .._io.answers.learners import teach
from .._io.answers.table import ReadOptions
from .._io.assessment.designs import assess_map
from .._io.assessment.maps import MapFiles
from .._io.models import earlier_names, note_names
from .._io.scenes.collections import read_scene
from .._io.scenes.extras import rasters_by_position
from .._io.survey import Survey
from .._learner.campaign import Campaign
from .._learner.class_ids import with_later_names
from .._learner.class_learner import ClassLearner
from .._runtime.progress import Report
from .._wording import name_key
from .server.payloads import survey_payload
from .server.pictures import Pictures
from .server.state import PageState
from .sheet.classes import added, find
from .sheet.files import SheetFile, held
from .sheet.revisions import Labelling
from .sheet.sample_classes import classes_as_labelled
from .sheet.samples import carried_over, read_sample, written_maps
from .sheet.snapshot import OtherAnswers, snapshot_of


class PageSetup(NamedTuple):
    sheet: Path
    survey: Survey
    fit: Callable[[Report], ClassLearner]
    labels: list[Path] = []  # noqa: RUF012
    options: ReadOptions = ReadOptions()
    strict: bool = False
    candidates: Any = None  # as `query` takes them
    maps: MapFiles | None = None  # for a sample to assess, in place of the learner's
    has_model: bool = False  # which may hold answers
    class_names: Mapping[int, str] = {}  # to offer from the start
    is_borrowed: bool = False  # whether the learner may hold the sheet's answers, which must stay editable
    references: list[Any] | None = None  # sharper pictures, by position
    model: Path | None = None  # beside which the ids of its classes are kept


def open_references(sources: Any, survey: Survey) -> list[Any] | None:
    """From paths or rasters, as an extra is given."""
    return None if sources is None else rasters_by_position(sources, survey, "reference", read_scene)


def _check_maps(maps: MapFiles, survey: Survey) -> None:
    for raster, frame in zip(survey.layout.by_name("--map", maps.rasters), survey.layout.frames, strict=True):
        if raster is not None:
            check_shape(str(raster.path), raster.shape, frame.shape)


def _warn_of_names(offered: Mapping[int, str], names: Mapping[int, str]) -> None:
    if odd := [value for value, name in offered.items() if name_key(names.get(value, "")) != name_key(name)]:
        warn(f"the answers number their classes otherwise, so class {odd[0]} is not {offered[odd[0]]!r}")


def _read_others(setup: PageSetup) -> tuple[ClassAnswers, list[Path]]:
    """The answers to teach, and apart from them any samples, which must never be taught."""
    tables = {path: list(read_tables([path], setup.survey, setup.options)) for path in setup.labels}
    samples = [path for path in tables if any(row.sample_key for table in tables[path] for row in table.rows)]
    taught = (table for path in tables if path not in samples for table in tables[path])
    columns = dict.fromkeys(name for path in tables for table in tables[path] for name in table.columns)
    return class_answers(taught, setup.survey)._replace(columns=columns), samples


@contextmanager
def checked(setup: PageSetup, page_state: PageState) -> Iterator["Startup"]:
    """Hold the sheet, and check the files. The page takes no edit once the sheet is let go."""
    with held(setup.sheet):
        with intercept_warnings(page_state.notice):
            startup = Startup(setup)
        page_state.is_sample = startup.contents.is_sample
        try:
            yield startup
        finally:
            if page_state.labelling:
                page_state.labelling.close()


class Startup:
    """Making one reads and checks the files, so that a slip in them is reported before the fit."""

    def __init__(self, setup: PageSetup) -> None:
        self.setup = setup
        self.sheet_file = SheetFile(setup.sheet, setup.survey, setup.options)
        self.pictures = Pictures(setup.survey, setup.references)
        answers, samples = _read_others(setup)
        others = OtherAnswers(answers.placement, answers.class_names)
        self.others = others._replace(
            strict=setup.strict, offered=setup.class_names, earlier=earlier_names(setup.model)
        )
        contents, self.steps = self.sheet_file.load()
        self.columns = answers.columns | dict.fromkeys(contents.form.header)
        # The page's own sheets have only `label`, and must open again by the same command.
        if answers.columns or contents.lines:
            check_label_field(setup.options.label_field, self.columns, setup.labels, bool(answers.columns))
        self.contents = carried_over(samples, contents) if samples else contents
        if self.contents != contents:
            self.steps = ()
            self.sheet_file.save_sheet(self.contents)
        if self.contents.is_sample:
            self.coding = read_sample([setup.sheet], self.contents.form).keys[0].coding
            names = with_later_names(setup.class_names, answers.class_names)
            self.answer_set = AnswerSet(
                answers.placement, names, setup.survey.layout, setup.strict, earlier=self.others.earlier
            )
        elif setup.maps:
            raise ValueError(
                "--map is only for assessing with a sheet from `srland sample`; give one with -o"
            )
        else:
            self.first = snapshot_of(self.contents, self.others, None)
            _warn_of_names(setup.class_names, self.first.answer_set.names)
        if setup.maps:
            _check_maps(setup.maps, setup.survey)

    def open(self, page_state: PageState) -> None:
        with intercept_warnings(page_state.notice):
            self.pictures.prepare(page_state.report)
            page_state.pictures = self.pictures
            page_state.survey = survey_payload(self.pictures)
            learner = None
            if self.contents.is_sample:
                self.others = self._for_sample(page_state)
            else:
                learner = self.setup.fit(page_state.report)
                self._check_ground(Campaign(learner).checksums())
                if self.setup.model:
                    note_names(self.setup.model, dict(self.others.earlier), self.first.answer_set.names)
                    self.others = self.others._replace(earlier=earlier_names(self.setup.model))
                if self.setup.is_borrowed:
                    Campaign(learner).forget(self.first.pixels)
            page_state.report("asking", 0, 1)
            start = self.contents, self.steps
            labelling = Labelling(self.sheet_file, start, self.others, learner, self.setup.candidates)
            taught = labelling.revision.snapshot.learner
            if taught and Campaign(taught).prior_legend().classes:
                Campaign(taught).map_source()  # It warns of classes that match none of the prior's.
            page_state.open(labelling)

    def _check_ground(self, fit_checksums: dict[str, int]) -> None:
        ground = self.sheet_file.ground
        ground.add(entry.scene for entries in self.first.line_entries.values() for entry in entries)
        if self.sheet_file.history:
            ground.check(self.setup.sheet, self.sheet_file.history, fit_checksums)

    def _for_sample(self, page_state: PageState) -> OtherAnswers:
        """The classes of the map to assess, if there is one. Its answers stay off the page."""
        setup = self.setup
        names = dict[int, str]()
        numbers = list[int]()
        assess: Any = partial(
            assess_map, paths=[setup.sheet], options=setup.options, other_columns=self.columns
        )
        if setup.maps is not None:
            coded = setup.maps.coded(self.coding)
            names = coded.class_names()
            numbers = (survey(Maps(coded.rasters))[0] - self.coding.offset).tolist()
            page_state.assess = partial(assess, setup.maps)
        elif self.answer_set.entries or setup.has_model:
            learner = setup.fit(page_state.report)
            names = with_later_names(setup.class_names, teach(learner, self.answer_set))
            numbers = learner.classes_.tolist()
            if numbers:
                learner_maps = written_maps(learner, setup.survey, names)
                page_state.assess = lambda: assess(learner_maps())
        # To the rest of the page 0 is "could not tell", so that class goes by a name.
        zero = names.pop(0, ZERO) if self.coding.zero_is_class else None
        if not self.contents.classes:
            classes = classes_as_labelled(
                {*numbers, *names} - {0}, names, setup.labels, setup.maps, setup.sheet
            )
            self.contents = self.contents._replace(classes=classes)
        if zero and find(self.contents.classes, zero) is None:
            self.contents = self.contents._replace(classes=added(self.contents.classes, zero, zero, 0))
        return OtherAnswers(Placement.joined(), names, numbers, zero=zero, offered=setup.class_names)
