"""A Gaussian process over a pyramid of diffusions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self, overload

import numpy as np
from numpy.typing import NDArray

from .._checks import intercept_warnings
from .._colors import Color
from .._errors import failing_as
from .._kernels.jit import Floats
from .._learner.answers import Answers
from .._learner.class_learner import ClassLearner
from .._learner.fit import cached_on_fit
from .._learner.legend import Legend
from .._runtime.atomic import PathLike
from .._runtime.progress import Progress
from .._runtime.threads import Threads, use_threads
from .active.suspects import SceneSuspect, Suspect, find_suspects
from .base import MultiscaleLearner
from .fit import MultiscaleFit
from .gp.covariance import Covariance
from .heads.classes import ClassHead
from .inference import Beliefs, head_of, learnt_covariance, posterior_of
from .portable.classifier import Classifier
from .portable.export import basis_answers, export_classifier
from .predict.maps import FittedMap, Prediction
from .predict.margins import RankingScorer
from .predict.scorers import ViewScorer
from .priors.departures import departure_layer
from .priors.fitting import with_mapped_points
from .priors.given import Prior
from .priors.legends import matched_ids, warn_of_bare_numbers, warn_of_unmatched

if TYPE_CHECKING:
    from .._types import Chances, ClassMap, Dataset, OneScene, Scenes


@cached_on_fit
def _renumbered(fit: MultiscaleFit, ids: tuple[int, ...]) -> MultiscaleFit:
    return replace(fit, prior=fit.prior and fit.prior.renumbered(list(ids)), cache={})


class MultiscaleLand(MultiscaleLearner, ClassLearner[MultiscaleFit]):
    """Learns from the answers whether classes go by spectrum, texture or field, and asks where it is unsure.

    Args:
        fill_gaps: Map every pixel that has some data, and not only those that have every band. What is
            missing, such as one date's clouds, is estimated from the rest.
        backbone: A pretrained vision model whose features are to be one more extra, by its name on the
            Hugging Face hub or as a folder. "facebook/dinov2-small" suits aerial pictures. It needs PyTorch.
        backbone_bands: The bands that it sees as red, green and blue, counted from 0, or several such
            triples. None is as in pictures, on up to three dates.
        random_state: The seed; None draws a new one at each fit.
        n_jobs: The most threads to use; None is every core.
        memory_limit: What a fit may allocate, in bytes or as a size such as "512MB". It sets the tiles' size.
        scratch_dir: The folder for what does not fit; None is the system's temporary folder.
    """

    _KIND = "MultiscaleLand"
    _LAYERS = (*ClassHead.layers, "unfamiliar")

    def __init__(
        self,
        *,
        fill_gaps: bool = False,
        backbone: PathLike | None = None,
        backbone_bands: Sequence[int] | Sequence[Sequence[int]] | None = None,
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
            prior: Any = None,
            model_path: PathLike | None = None,
            progress: Progress = False,
        ) -> Self: ...

        @overload
        def fit(
            self,
            cube: Scenes,
            mask: Any = None,
            *,
            prior: Any = None,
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
            return find_suspects(self._working_fit(), self._require_answers(), threads)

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
        fit = self._described_fit("a classifier needs")
        told = self._require_answers()
        classes, names, colors = self._legend(told)
        names = names if class_names is None else class_names
        legend = Legend.checked(classes, names, colors if class_colors is None else class_colors)
        if fit.pyramid.prior:
            fit = with_mapped_points(fit, self._map_source())
        with use_threads(self.n_jobs) as threads:
            return Classifier(export_classifier(fit.travelling(), told, legend, threads), self._resources)

    def _check_prior(self, prior: Prior) -> None:
        if prior.kind == "predictor":
            raise ValueError(
                "the prior is a predictor of a quantity, so it needs --quantity, or a MultiscaleRegressor"
            )

    def _working_fit(self) -> MultiscaleFit:
        """With a prior's classes under this learner's ids."""
        fit = self._require_fit()
        if fit.prior is None:
            return fit
        if fit.prior.kind == "predictor":
            return fit.without_prior()
        ids = matched_ids(fit.prior.legend, self._names, np.unique(self._answers.labels).tolist())
        return fit if ids == fit.prior.legend.classes else _renumbered(fit, tuple(ids))

    def _covariance(self, told: Answers) -> Covariance:
        return learnt_covariance(self._working_fit(), told, ClassHead.of)

    def _answer_points(self, fit: MultiscaleFit, told: Answers) -> tuple[Floats, NDArray[Any]]:
        """An old map or a library is no answer: that ground is like it does not vouch for the map."""
        fit = fit if fit.prior and fit.prior.is_portable else fit.without_prior()
        return basis_answers(fit, told)[:2]

    def _beliefs(self, threads: Threads) -> Beliefs:
        return Beliefs.of(self._working_fit(), self._answers, ClassHead.of, threads)

    def _departures(self) -> FittedMap | None:
        fit = self._working_fit()
        if fit.pyramid.prior is None:
            return None
        with intercept_warnings(lambda _: False):  # The map gives them.
            source: Any = self._map_source()
        return replace(source, prediction=departure_layer(fit, source.prediction))

    def _map(self, fit: MultiscaleFit, told: Answers, legend: Legend, threads: Threads) -> FittedMap:
        fit = self._working_fit()
        if fit.prior:
            warn_of_unmatched(fit.prior.legend.classes, self.class_names, told.labels)
            if fit.prior.has_chosen_ids:
                warn_of_bare_numbers(fit.prior.legend.names, self._names, told.labels)
        posterior = posterior_of(fit, told, ClassHead.of, threads=threads)
        scorer = RankingScorer if fit.views.least_weight else ViewScorer  # A small fit's map is quick anyway.
        prediction = Prediction.of(head_of(fit, told, ClassHead.of), posterior, told, scorer)
        return FittedMap(fit.layout, prediction, legend, self._resources, fit)


if TYPE_CHECKING:

    class _OnCollection(MultiscaleLand):
        """To a type checker, what `fit` returns for a collection."""

        def predict(self) -> Mapping[Any, ClassMap]: ...  # type: ignore[override]

        def predict_proba(self) -> Mapping[Any, Chances]: ...  # type: ignore[override]

        def to_xarray(self, *, features: bool = False) -> Mapping[Any, Dataset]: ...  # type: ignore[override]
