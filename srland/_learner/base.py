"""What all learners share: the four verbs, their checks and the answers."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self

import numpy as np
from numpy.typing import NDArray

from .._checks import check_integer, check_jobs
from .._errors import ArgumentError, NotFittedError, failing_as
from .._runtime.atomic import PathLike
from .._runtime.budget import parse_bytes
from .._runtime.layer import Layer
from .._runtime.locks import GlobalLock
from .._runtime.progress import Progress, reporting, timed
from .._runtime.threads import Threads, use_threads
from .._trips.route import Day, Locate, Trip
from .answers import Answers, Pixels
from .class_ids import FieldAnswers
from .dataset import map_dataset
from .fit import MethodFit, remembered
from .job import FitInputs, FitJob
from .legend import Legend
from .map_source import LayerName, MapSource, Resources
from .model_file import write_model

if TYPE_CHECKING:
    from .._types import Dataset

TEACHING = GlobalLock()  # Shared by all learners, so that they can be pickled.


class Learner(ABC, Generic[MethodFit]):
    _KIND: ClassVar[str]  # its name in a saved file
    _FIT: type[MethodFit]
    _KIN: ClassVar[tuple[str, ...]] = ()  # the learners whose saved fits serve it too
    _LAYERS: ClassVar[Sequence[LayerName]]  # of its map
    _AFTER_FIT: ClassVar[tuple[str, ...]] = ()  # the parameters that a fit does not depend on
    random_state: int | None
    n_jobs: int | None
    memory_limit: int | str
    scratch_dir: PathLike | None

    _fitted: MethodFit | None = None
    _answers = Answers.none()
    _names: Mapping[int, str] = {}  # of the classes by id, or of the quantities, counted from 1

    def fit(
        self,
        cube: Any,
        mask: Any = None,
        *,
        prior: Any = None,
        model_path: PathLike | None = None,
        progress: Progress = False,
    ) -> Self:
        """Do all the expensive work on a (rows, cols, bands) cube, or on many, and forget any answers.

        Args:
            cube: An array, masked array, memmap, `Scene`, Zarr array, xarray `DataArray` or Dask array; or a
                mapping of names to those.
            mask: True where a pixel is usable. For a collection, a mapping by name of the masks there are.
            prior: What is known already: a classifier or a predictor, an old map, doubtful points or a
                spectral library. It gives a map at once, and answers overrule it. See `read_prior`.
            model_path: Save the fit here. An interrupted fit resumes from its finished tiles, and a finished
                one is reused. A file that holds any other model, or answers, is refused.
            progress: True for a bar on standard error, or a function of (stage, steps done, steps in all).
        """
        self._fitted = self._new_fit(cube, mask, progress, model_path, prior)
        self._answers = Answers.none()
        self._names = {}
        return self

    @failing_as()
    @timed("querying")
    def query(self, n: int = 1, candidates: Any = None) -> NDArray[np.int64]:
        """The next `n` pixels to label, best first, as (n, 2): row, column. It changes nothing.

        `candidates` is True where one can go and look. Taught and no-data pixels are never returned.

        For a collection they are (n, 3), with the scene's position in the mapping first, and `candidates` is
        a mapping by name. A scene that it lacks is not asked about.
        """
        fit = self._require_fit()
        n = check_integer("the number of queries", n, 0)
        allowed = fit.layout.area("candidates", candidates)
        with use_threads(self.n_jobs) as threads:
            pixels = self._query(fit, n, allowed, threads) if n else np.empty(0, np.int64)
        if len(pixels) < n:
            raise too_few(n, len(pixels), allowed)
        return fit.layout.places(pixels)

    @abstractmethod
    def teach(self, pixels: Any, answers: Any = None, /) -> Self: ...

    @abstractmethod
    def predict(self) -> Any: ...

    @failing_as()
    def to_xarray(self, *, features: bool = False) -> "Dataset":
        """The map as a lazy xarray Dataset, with the scene's dimension names, coordinates and CRS.

        It has `label`, with MultiscaleLand's `confidence` and `probability`; or a regressor's `value`, with
        the `low` and `high` ends of its 90% interval. Both add `unfamiliar`, which is above 1 where a pixel
        is like no answer. With an old map as the prior, `departure` is its class where the map differs, and
        else 0. Only what is used is computed, from the answers as they were at this call. For a collection,
        a mapping by name.

        Args:
            features: Add `features`, the views of each pixel that hold in other scenes too.
        """
        sources = [self._map_source()]
        if "unfamiliar" in self._LAYERS:
            sources.append(self._unfamiliar())
        if departures := self._departures():
            sources.append(departures)
        if features:
            sources.append(self._features())
        return sources[0].layout.each(partial(map_dataset, sources))

    @failing_as()
    def save(self, path: PathLike) -> None:
        """Write the fit and the answers to one file, for `load_learner` in this or any later release."""
        fit = self._require_fit()
        # A file that claimed settings changed since the fit would be reused as a fit with those settings.
        parameters = fit.parameters | {name: getattr(self, name) for name in self._AFTER_FIT}
        write_model(path, self._KIND, replace(fit, parameters=parameters), self._answers, self._names)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The constructor's arguments, as scikit-learn asks for them. `deep` makes no difference."""
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    @failing_as()
    def set_params(self, **parameters: Any) -> Self:
        """Change the constructor's arguments. A fit at hand stays as it is, and `fit` checks the values."""
        known = self.get_params()
        if unknown := [name for name in parameters if name not in known]:
            raise ValueError(
                f"{type(self).__name__} has no parameter {unknown[0]!r}; it has {', '.join(known)}"
            )
        for name, value in parameters.items():
            setattr(self, name, value)
        return self

    def __repr__(self) -> str:
        defaults = inspect.signature(type(self)).parameters
        changed = [
            f"{name}={value!r}"
            for name, value in self.get_params().items()
            if not np.array_equal(value, defaults[name].default)
        ]
        return f"{type(self).__name__}({', '.join(changed)})"

    def _saved_parameters(self) -> dict[str, Any]:
        """All but those that belong to the machine."""
        parameters = self.get_params()
        return {name: value for name, value in parameters.items() if name not in ("n_jobs", "scratch_dir")}

    def _check_parameters(self) -> None:
        parse_bytes(self.memory_limit)
        if self.random_state is not None:
            check_integer("random_state", self.random_state, 0)
        check_jobs(self.n_jobs)

    def _require_fit(self) -> MethodFit:
        if self._fitted is None:
            raise NotFittedError(f"this {type(self).__name__} has no scene yet; call fit first")
        return self._fitted

    def _given(self, pixels: Any, answers: Any, join: Callable[[Any, Any], FieldAnswers]) -> FieldAnswers:
        """The arguments of `teach`, as one."""
        self._require_fit()
        if isinstance(pixels, FieldAnswers) != (answers is None):
            raise TypeError("teach takes pixels and their answers, or else just what read_answers gave")
        return pixels if answers is None else join(pixels, answers)

    def _usable_pixels(self, places: Any) -> Pixels:
        fit = self._require_fit()
        pixels = fit.layout.pixels(places)
        usable = fit.usable.gather(pixels)
        if not usable.all():
            position, row, column = np.concatenate(fit.layout.split(pixels[~usable][:1])).tolist()
            where = f" of {fit.layout.title(position)}" if fit.layout.is_collection else ""
            raise ValueError(f"pixel ({row}, {column}){where} is no-data, so it cannot be taught")
        return pixels

    @property
    def _resources(self) -> Resources:
        return Resources(self.n_jobs, self.memory_limit, self.scratch_dir)

    def _prior_legend(self) -> Legend:
        """By this learner's ids."""
        return Legend([])

    @property
    def _all_names(self) -> dict[int, str]:
        """Its own, and those of any prior."""
        return dict(sorted({**self._prior_legend().names, **self._names}.items()))

    def _map_source(self, scenes: Any = None) -> MapSource:
        """A learner maps only the scenes of its fit, so it needs none: see `map_source_of`."""
        fit = self._require_fit()
        told = self._require_answers()
        with use_threads(self.n_jobs) as threads:
            return self._map(fit, told, self._legend(told), threads)

    @failing_as()
    def _maps(self, layer: LayerName) -> Any:
        source = self._map_source()
        return source.layout.each(timed("mapping")(partial(source.whole, layer)))

    @failing_as()
    @timed("fit")
    def _new_fit(
        self, cube: Any, mask: Any, progress: Progress, model_path: PathLike | None = None, prior: Any = None
    ) -> MethodFit:
        self._check_parameters()
        inputs = self._inputs(cube, mask, prior)
        with use_threads(self.n_jobs) as threads, reporting(progress) as report:
            kinds = (self._KIND, *self._KIN)
            job = FitJob(kinds, self._FIT, self._saved_parameters(), self.scratch_dir, *inputs[1:])
            return replace(job.run(inputs.source, model_path, threads, report), cubes=remembered(cube))

    def _features(self) -> MapSource:
        raise ValueError(f"{self._KIND} has no features; MultiscaleLand has")

    def _unfamiliar(self) -> MapSource:
        raise ValueError(f"{self._KIND} cannot tell unfamiliar ground; MultiscaleLand can")

    def _departures(self) -> MapSource | None:
        """From an old map, if that is its prior."""
        return None

    def _trip(self, day: Day, locate: Locate, allowed: Layer | None) -> Trip:
        raise ValueError(f"{self._KIND} plans no trips")

    @abstractmethod
    def _require_answers(self) -> Answers:
        """Those that tell something. Raises unless there are enough for a map."""

    @abstractmethod
    def _legend(self, told: Answers) -> Legend: ...

    @abstractmethod
    def _inputs(self, cube: Any, mask: Any, prior: Any) -> FitInputs[MethodFit]: ...

    @abstractmethod
    def _query(self, fit: MethodFit, n: int, allowed: Layer | None, threads: Threads) -> Pixels:
        """The next `n` pixels, or all that are left if those are fewer."""

    @abstractmethod
    def _map(self, fit: MethodFit, told: Answers, legend: Legend, threads: Threads) -> MapSource: ...


def too_few(wanted: int, left: int, allowed: Layer | None) -> ArgumentError:
    among = "" if allowed is None else " among the candidates"
    return ArgumentError(f"asked for {wanted} pixels but only {left} usable, untaught pixels are left{among}")
