"""A Gaussian process over a pyramid of diffusions."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self, overload

import numpy as np

from .._checks import check_choice
from .._colors import Color
from .._errors import SceneError, failing_as
from .._learner.answers import Answers, Pixels
from .._learner.base import Learner
from .._learner.legend import Legend
from .._learner.plan import FitPlan
from .._runtime.atomic import PathLike
from .._runtime.layer import Layer
from .._runtime.progress import Progress
from .._runtime.runner import Runner
from .._runtime.threads import Threads, use_threads
from .._scene.layout import is_collection
from .._scene.source import Source
from .._stages.statistics import Statistics
from .._trips.checks import make_day
from .._trips.route import Day, Locate, Trip
from .active.queries import next_queries
from .active.suspects import SceneSuspect, Suspect, find_suspects
from .active.trips import locate_ends, plan_trip
from .features.auxiliary.backbone import BackboneRequest, check_bands
from .features.auxiliary.network import Network
from .features.description import Description
from .features.plan import plan_pyramid
from .fit import MultiscaleFit, fit_multiscale
from .heads.classes import ClassHead
from .inference import Beliefs, learnt_covariance, posterior_of
from .portable.classifier import Classifier
from .portable.export import export_classifier
from .predict.features import feature_layer
from .predict.maps import FittedMap, Prediction

if TYPE_CHECKING:
    from .._types import Chances, ClassMap, Dataset, OneScene, Scenes


def _require_description(fit: MultiscaleFit, purpose: str) -> Description:
    if fit.description is None:
        raise ValueError(
            f"this model is from an earlier release, which did not keep what {purpose}; fit again, with a "
            "new --model path, and teach the same answers"
        )
    return fit.description


class MultiscaleLand(Learner[MultiscaleFit]):
    """Learns from the answers whether classes go by spectrum, texture or field, and asks where it is unsure.

    Args:
        fill_gaps: Map every pixel that has some data, and not only those that have every band. What is
            missing, such as one date's clouds, is estimated from the rest.
        backbone: A pretrained vision model whose features are to be one more extra, by its name on the
            Hugging Face hub or as a folder. "facebook/dinov2-small" suits aerial pictures. It needs PyTorch.
        backbone_bands: The bands that it sees as red, green and blue, counted from 0; None is as in pictures.
        random_state: The seed; None draws a new one at each fit.
        n_jobs: The most threads to use; None is every core.
        memory_limit: What a fit may allocate, in bytes or as a size such as "512MB". It sets the tiles' size.
        scratch_dir: The folder for what does not fit; None is the system's temporary folder.
    """

    _KIND = "MultiscaleLand"
    _FIT = MultiscaleFit
    _LAYERS = ClassHead.layers

    def __init__(
        self,
        *,
        fill_gaps: bool = False,
        backbone: PathLike | None = None,
        backbone_bands: Sequence[int] | None = None,
        random_state: int | None = 0,
        n_jobs: int | None = None,
        memory_limit: int | str = "4GB",
        scratch_dir: PathLike | None = None,
    ) -> None:
        self.fill_gaps = fill_gaps
        self.backbone = backbone
        self.backbone_bands = backbone_bands
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.memory_limit = memory_limit
        self.scratch_dir = scratch_dir

    if TYPE_CHECKING:

        @overload  # type: ignore[no-overload-impl]
        def fit(
            self,
            cube: OneScene,
            mask: Any = None,
            *,
            model_path: PathLike | None = None,
            progress: Progress = False,
        ) -> Self: ...

        @overload
        def fit(
            self,
            cube: Scenes,
            mask: Any = None,
            *,
            model_path: PathLike | None = None,
            progress: Progress = False,
        ) -> "_OnCollection": ...

    def predict_proba(self) -> "Chances":
        """(rows, cols, classes): the probability of each of `classes_`, and 0 on no-data.

        They cover only the classes taught so far, so they run high while classes are missing. For a
        collection, a mapping by name, as from `predict`.
        """
        return self._maps("probability")

    def suspect_answers(self) -> Sequence[Suspect | SceneSuspect]:
        """The answers that the other answers would have mapped differently, likeliest mistake first.

        Each has `row`, `col`, `label`, `suggestion` and `doubt`, after `scene`, a position, in a collection.
        Adjacent answers of one class, such as a polygon's, are judged together and share one `doubt`.
        Once two classes are known, a class's only answer is usually among them, since nothing supports it.
        """
        with use_threads(self.n_jobs) as threads:
            return find_suspects(self._require_fit(), self._require_answers(), threads)

    @failing_as()
    def plan_trip(
        self,
        start: Any,
        minutes: float,
        *,
        stop_minutes: float,
        pace: Any,
        candidates: Any = None,
        end: Any = None,
    ) -> Trip:
        """The most useful stops that fit in so many `minutes`, and the way. Like `query`, it changes nothing.

        Args:
            start: (row, column), on the scene or near it.
            stop_minutes: The time that each stop takes.
            pace: The minutes to cross a pixel: a number, or (rows, cols) with infinity where one cannot go.
            candidates: True where one can stop and look.
            end: Where the trip ends, if not at its start.

        A collection's scenes need map coordinates, and its start and end begin with a scene's position. The
        pace is then one number. It and the path are in the pixels of the start's scene.
        """
        fit = self._require_fit()
        allowed = fit.layout.area("candidates", candidates)
        locate, start, end = locate_ends(fit, start, end)
        if fit.layout.is_collection and (np.ndim(pace) or is_collection(pace)):
            raise TypeError(
                "a collection's pace must be one number; for roads and barriers, use `srland trip`"
            )
        pace = fit.layout.aligned("pace", pace)
        return self._trip(make_day(start, end, minutes, stop_minutes, pace, fit.shape), locate, allowed)

    def weight_shares(self) -> dict[str, float]:
        """The share of the learnt weight for "spectra", "texture", "context", each extra and any "backbone".

        It tells what the map leans on, given these answers. It does not tell what the map would lose without
        one of them, since another may hold the same information.
        """
        with use_threads(self.n_jobs):
            return learnt_covariance(self._require_fit(), self._require_answers(), ClassHead.of).shares()

    @failing_as()
    def classifier(
        self, *, class_names: Mapping[int, str] | None = None, class_colors: Mapping[int, Color] | None = None
    ) -> Classifier:
        """A small classifier for new scenes, from the answers so far. Later answers do not change it.

        It cannot tell which object a pixel is in, so for the fitted scenes `predict` is better.

        Args:
            class_names: By class id, in place of the learner's own.
            class_colors: By class id, red, green and blue from 0 to 255, in place of the usual ones.
        """
        fit = self._require_fit()
        told = self._require_answers()
        _require_description(fit, "a classifier needs")
        classes, names, _ = self._legend(told)
        legend = Legend.checked(classes, names if class_names is None else class_names, class_colors)
        with use_threads(self.n_jobs) as threads:
            return Classifier(export_classifier(fit, told, legend, threads), self._resources)

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_choice("fill_gaps", self.fill_gaps, (False, True))
        if self.backbone is not None and not (isinstance(self.backbone, str | os.PathLike) and self.backbone):
            raise TypeError(
                f"backbone is {self.backbone!r} but must be a folder, or a name on the Hugging Face hub"
            )
        if self.backbone_bands is not None:
            check_bands(self.backbone_bands)
            if self.backbone is None:
                raise ValueError("backbone_bands is given, but no backbone")

    def _saved_parameters(self) -> dict[str, Any]:
        backbone = None if self.backbone is None else os.fspath(self.backbone)
        bands = None if self.backbone_bands is None else check_bands(self.backbone_bands).tolist()
        return super()._saved_parameters() | {"backbone": backbone, "backbone_bands": bands}

    @failing_as(SceneError)
    def _as_source(self, cube: Any, mask: Any) -> Source:
        return Source(cube, mask, fills_gaps=self.fill_gaps).with_extras()

    def _plan(self, source: Source) -> FitPlan:
        return plan_pyramid(source, self.memory_limit, self.backbone is not None)

    def _fit(self, runner: Runner, source: Source, statistics: Statistics, seed: int) -> MultiscaleFit:
        backbone = None
        if self.backbone is not None:
            network = Network(os.fspath(self.backbone))
            backbone = BackboneRequest(network, self.backbone_bands, self.memory_limit)
        return fit_multiscale(runner, source, statistics, seed, backbone)

    def _query(self, fit: MultiscaleFit, n: int, allowed: Layer | None, threads: Threads) -> Pixels:
        return next_queries(Beliefs.of(fit, self._answers, ClassHead.of, threads), n, allowed, threads)

    def _trip(self, day: Day, locate: Locate, allowed: Layer | None) -> Trip:
        with use_threads(self.n_jobs) as threads:
            beliefs = Beliefs.of(self._require_fit(), self._answers, ClassHead.of, threads)
            return plan_trip(beliefs, day, locate, allowed, threads)

    def _map(self, fit: MultiscaleFit, told: Answers, legend: Legend, threads: Threads) -> FittedMap:
        posterior = posterior_of(fit, told, ClassHead.of, threads=threads)
        prediction = Prediction.of(ClassHead.of(told), posterior, told)
        return FittedMap(fit.layout, prediction, legend, self._resources, fit)

    def _features(self) -> FittedMap:
        fit = self._require_fit()
        layer = feature_layer(_require_description(fit, "features need"), fit.views.travelling())
        return FittedMap(fit.layout, layer, Legend([]), self._resources, fit)


if TYPE_CHECKING:

    class _OnCollection(MultiscaleLand):
        """To a type checker, what `fit` returns for a collection."""

        def predict(self) -> Mapping[Any, ClassMap]: ...  # type: ignore[override]

        def predict_proba(self) -> Mapping[Any, Chances]: ...  # type: ignore[override]

        def to_xarray(self, *, features: bool = False) -> Mapping[Any, Dataset]: ...  # type: ignore[override]
