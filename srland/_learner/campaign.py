"""The one way in to a learner for the edges: commands, file writers and the page."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._runtime.atomic import PathLike
from .._runtime.layer import Layer
from .._runtime.progress import Progress, reporting
from .._runtime.threads import use_threads
from .._scene.layout import Layout
from .._trips.route import Day, Locate, Trip
from . import model_file
from .answers import Answers, Pixels
from .base import Learner, too_few
from .fit import Fit, remembered
from .legend import Legend
from .map_source import LayerName, MapSource
from .scene_check import check_scenes

SomeLearner = TypeVar("SomeLearner", bound=Learner)


class Campaign(Generic[SomeLearner]):
    """What an edge may know and do beyond a learner's public methods. It holds no state of its own."""

    def __init__(self, learner: SomeLearner) -> None:
        self.learner = learner

    @property
    def method(self) -> str:
        """The learner's name, as a saved file gives it."""
        return self.learner._KIND

    @property
    def layers(self) -> Sequence[LayerName]:
        """That its map has, or will have."""
        return self.learner._LAYERS

    @property
    def layout(self) -> Layout:
        return self._fit.layout

    @property
    def is_fitted(self) -> bool:
        return self.learner._fitted is not None

    @property
    def prior_digest(self) -> str | None:
        """Of what it was given as a prior, if it was."""
        return self._fit.prior_digest

    def prior_legend(self) -> Legend:
        """Of any prior, by the learner's ids."""
        return self.learner._prior_legend()

    def cubes(self) -> Any:
        """What it was fitted on, or None if that is no longer at hand."""
        return self._fit.cubes() if self._fit.cubes else None

    def checksums(self) -> dict[str, int]:
        """Of each scene's values, by its name."""
        return dict(zip(sorted(self.layout.names), map(int, self._fit.checksums), strict=True))

    def answers(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Every place taught, in order, and the labels."""
        answers = self.learner._answers
        return self.layout.places(answers.pixels), answers.labels.copy()

    def told(self) -> Answers:
        """Those that name a class or a value, with pixels as the layout numbers them."""
        return self.learner._answers.told()

    def names(self) -> dict[int, str]:
        """Of its classes by id, or of its quantities, counted from 1."""
        return self.learner._all_names

    def lend_fit(self, other: Learner) -> None:
        """To a learner of the same method for the other kind of answers, which takes its settings too."""
        shared = {
            name: value for name, value in self.learner.get_params().items() if name in other.get_params()
        }
        other.set_params(**shared)._check_parameters()
        other._fitted = replace(self._fit, parameters=other._saved_parameters(), cache={})

    def is_usable(self, pixels: Pixels) -> NDArray[np.bool_]:
        """For pixels as the layout numbers them."""
        return self._fit.usable.gather(pixels)

    def usable(self, position: int = 0) -> NDArray[np.bool_]:
        """(rows, cols), not to be written to."""
        return self._fit.usable.read(self.layout.frames[position])

    def map_source(self, layer: LayerName | None = None) -> MapSource:
        """Of the map as it stands, or the one that has this layer. Raises if there is none yet."""
        if layer == "departure":
            if source := self.learner._departures():
                return source
            raise ValueError("there are no departures, since the fit has no map of classes as its prior")
        return self.learner._unfamiliar() if layer == "unfamiliar" else self.learner._map_source()

    def trip(self, day: Day, locate: Locate, candidates: Any) -> Trip:
        """As `plan_trip`, over any ground on which `locate` puts the pixels."""
        return self.learner._trip(day, locate, self.layout.area("candidates", candidates))

    def branch(self, like: Learner | None = None) -> SomeLearner:
        """A learner with the same fit and answers. What it is taught and what it caches are its own.

        It starts with what another branch, `like`, has cached.
        """
        cache = (like or self.learner)._require_fit().cache
        branch = copy.copy(self.learner)
        branch._fitted = replace(self._fit, cache=dict(cache))
        return branch

    def start(self, cube: Any, mask: Any, progress: Progress, budget: int, allowed: Layer | None) -> None:
        """Fit. If the budget would run out of pixels, raise and leave the learner as it was."""
        self._begin(self.learner._new_fit(cube, mask, progress), budget, allowed)

    def restart(self, budget: int, allowed: Layer | None, names: Mapping[int, str] = {}) -> None:
        """As `start`, on the fit at hand: forget the answers. The classes to come have these `names`."""
        self._begin(self._fit, budget, allowed)
        self.learner._names = dict(names)

    def forget(self, pixels: Pixels) -> None:
        answers = self.learner._answers
        self.learner._answers = answers.take(~np.isin(answers.pixels, pixels))

    def check_scenes(self, title: PathLike, cubes: Any, mask: Any, progress: Progress) -> None:
        """Raise unless it was fitted on these, and count them in their order. Messages call it `title`."""
        source = self._fit.source_of(cubes, mask)
        with use_threads(self.learner.n_jobs) as threads, reporting(progress) as report:
            check_scenes(self._fit, title, source, threads, report)
        self.reorder(source.layout, cubes)

    def reorder(self, layout: Layout, cubes: Any = None) -> None:
        """Count the same scenes in the order of this layout from now on, and remember their `cubes`."""
        self.learner._fitted = replace(self._fit, layout=layout, cubes=remembered(cubes))

    @property
    def _fit(self) -> Fit:
        return self.learner._require_fit()

    def _begin(self, fit: Fit, budget: int, allowed: Layer | None) -> None:
        left = fit.n_usable
        if allowed is not None:
            tiles = enumerate(fit.tile_index.windows)
            left = sum(int((fit.usable.tile(index) & allowed.read(window)).sum()) for index, window in tiles)
        if budget > left:
            raise too_few(budget, left, allowed)
        self.learner._fitted = fit
        self.learner._answers = Answers.none()
        self.learner._names = {}


def is_large_model(path: Path) -> bool:
    """Whether its tiles are left on disk when it is opened."""
    return path.stat().st_size > model_file.MOST_LOADED


def open_model(
    path: PathLike, learners: Sequence[type[SomeLearner]], n_jobs: int | None, verify: bool
) -> SomeLearner:
    """One of these kinds of learner, with the fit and the answers that the file holds."""
    by_name = {learner._KIND: learner for learner in learners}
    fit_types = {learner._KIND: learner._FIT for learner in learners}
    name, fit, answers, class_names = model_file.read_model(path, fit_types, verify)
    unknown = f"{path} holds a learner that this srland does not know"
    if fit is None:
        raise ValueError(f"{unknown} ({name!r}); upgrade srland")
    try:
        learner = by_name[name](**fit.parameters | {"n_jobs": n_jobs})
    except TypeError as error:
        raise ValueError(f"{unknown} ({error}); upgrade srland") from error
    learner._check_parameters()
    learner._fitted = fit
    learner._answers = answers
    learner._names = class_names
    return learner


def saved_class_names(path: Path) -> dict[int, str]:
    """Without opening the fit."""
    saved = model_file.read_model(path, {})
    return {} if saved.learner == "MultiscaleRegressor" else saved.class_names
