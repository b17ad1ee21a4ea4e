"""What the learners of classes and of quantities share: the fit, the queries and trips."""

import os
from abc import abstractmethod
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import check_choice
from .._errors import failing_as
from .._kernels.jit import Floats
from .._learner.answers import Answers, Pixels
from .._learner.base import Learner
from .._learner.job import FitInputs
from .._learner.legend import Legend
from .._runtime.atomic import PathLike
from .._runtime.layer import Layer
from .._runtime.threads import Threads, use_threads
from .._scene.layout import is_collection
from .._trips.checks import make_day
from .._trips.route import Day, Locate, Trip
from .active.queries import next_queries
from .active.trips import locate_ends, plan_trip
from .features.auxiliary.pictures import check_bands
from .fit import MultiscaleFit
from .fitting import FitSettings, fit_inputs
from .gp.covariance import Covariance
from .inference import Beliefs
from .predict.features import feature_layer
from .predict.maps import FittedMap
from .predict.unfamiliarity import AnswerPoints, unfamiliar_layer
from .priors.given import Prior


class MultiscaleLearner(Learner[MultiscaleFit]):
    _FIT = MultiscaleFit
    _KIN = ("MultiscaleLand", "MultiscaleRegressor")
    fill_gaps: bool
    backbone: PathLike | None
    backbone_bands: Sequence[int] | Sequence[Sequence[int]] | None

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
        self._require_fit()
        with use_threads(self.n_jobs):
            return self._covariance(self._require_answers()).shares()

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
        bands = None if self.backbone_bands is None else np.asarray(self.backbone_bands, int).tolist()
        return super()._saved_parameters() | {"backbone": backbone, "backbone_bands": bands}

    def _inputs(self, cube: Any, mask: Any, prior: Any) -> FitInputs[MultiscaleFit]:
        if prior is not None and not isinstance(prior, Prior):
            # Files are read by a layer above this one, so it is asked as a user would ask it.
            prior = import_module("srland").read_prior(prior, cube)
        if prior:
            self._check_prior(prior)
        settings = FitSettings(self.fill_gaps, self.backbone, self.backbone_bands, self.memory_limit)
        return fit_inputs(cube, mask, prior, settings)

    def _query(self, fit: MultiscaleFit, n: int, allowed: Layer | None, threads: Threads) -> Pixels:
        return next_queries(self._beliefs(threads), n, allowed, threads)

    def _trip(self, day: Day, locate: Locate, allowed: Layer | None) -> Trip:
        with use_threads(self.n_jobs) as threads:
            return plan_trip(self._beliefs(threads), day, locate, allowed, threads)

    def _features(self) -> FittedMap:
        fit = self._described_fit("features need").travelling()
        assert fit.description is not None
        layer = feature_layer(fit.description, fit.views)
        return FittedMap(fit.layout, layer, Legend([]), self._resources, fit)

    def _unfamiliar(self) -> FittedMap:
        fit = self._working_fit()
        told = self._require_answers()
        with use_threads(self.n_jobs):
            weights = self._covariance(told).weights[fit.views.unseen_reach > 0]
        fit = fit.travelling()
        answers = AnswerPoints(fit.views, weights, *self._answer_points(fit, told))
        return FittedMap(fit.layout, unfamiliar_layer(answers), Legend([]), self._resources, fit)

    def _working_fit(self) -> MultiscaleFit:
        """With the views as this learner compares them."""
        return self._require_fit()

    def _prior_legend(self) -> Legend:
        prior = self._working_fit().prior if self._fitted else None
        return prior.legend if prior else Legend([])

    def _described_fit(self, purpose: str) -> MultiscaleFit:
        fit = self._working_fit()
        if fit.description is None:
            raise ValueError(
                f"this model is from an earlier release, which did not keep what {purpose}; fit again, with "
                "a new --model path, and teach the same answers"
            )
        return fit

    @abstractmethod
    def _check_prior(self, prior: Prior) -> None: ...

    @abstractmethod
    def _covariance(self, told: Answers) -> Covariance: ...

    @abstractmethod
    def _answer_points(self, fit: MultiscaleFit, told: Answers) -> tuple[Floats, NDArray[Any] | None]:
        """The points that stand for the answers, and their classes if they have any."""

    @abstractmethod
    def _beliefs(self, threads: Threads) -> Beliefs: ...
