"""The learner of quantities."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._checks import check_choice
from .._errors import AnswerError, failing_as
from .._kernels.jit import Floats
from .._learner.answers import Answers
from .._learner.base import TEACHING
from .._learner.class_ids import FieldAnswers
from .._learner.legend import Legend
from .._learner.measurements import checked_measurements, with_measurements
from .._runtime.atomic import PathLike
from .._runtime.threads import Threads, use_threads
from .._wording import some_names
from .active.suspects import SceneSuspect, Suspect, find_odd_plots
from .base import MultiscaleLearner
from .fit import MultiscaleFit
from .gp.covariance import Covariance
from .heads.quantities import LEVEL, Limits, QuantityHead
from .inference import Beliefs
from .portable.export import export_predictor
from .portable.predictor import Predictor
from .predict.maps import FittedMap, Prediction
from .priors.given import Prior
from .regression import beliefs_of, for_quantities, learnt_covariance, plots_with_prior, regression_of

if TYPE_CHECKING:
    from .._types import Values


class MultiscaleRegressor(MultiscaleLearner):
    """Maps a quantity, such as depth or biomass, or several, from a few measured plots.

    It has the arguments and the verbs of `MultiscaleLand`, and either can use the other's saved fit.

    Args:
        bounds: The least and the most that a value can be, as in (0, None).
        fractions: Whether the values of a place are shares of its ground, which sum to 1, or to 100.
    """

    _KIND = "MultiscaleRegressor"
    _LAYERS = (*QuantityHead.layers, "unfamiliar")
    _AFTER_FIT = ("bounds", "fractions")

    def __init__(
        self,
        *,
        bounds: tuple[float | None, float | None] | None = None,
        fractions: bool = False,
        fill_gaps: bool = False,
        backbone: PathLike | None = None,
        backbone_bands: Sequence[int] | Sequence[Sequence[int]] | None = None,
        random_state: int | None = 0,
        n_jobs: int | None = None,
        memory_limit: int | str = "4GB",
        scratch_dir: PathLike | None = None,
    ) -> None:
        self.bounds = bounds
        self.fractions = fractions
        self.fill_gaps = fill_gaps
        self.backbone = backbone
        self.backbone_bands = backbone_bands
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.memory_limit = memory_limit
        self.scratch_dir = scratch_dir

    @failing_as(AnswerError)
    def teach(self, pixels: ArrayLike | FieldAnswers, values: ArrayLike | None = None) -> Self:
        """Record a value for each (row, column), or a row of values; or else what `read_answers` gave.

        NaN is "not measured". Two measurements of one pixel both count, if they come in one call. A later
        call corrects the values that it gives for that pixel, and if it gives none, withdraws them all. On an
        error nothing is recorded.
        """
        given = self._given(pixels, values, lambda places, rows: FieldAnswers(places, rows, {}))
        if given.class_names:
            raise ValueError("these answers are classes; read them with read_answers(..., quantity=...)")
        new = checked_measurements(self._usable_pixels(given.pixels), given.labels, given._areas)
        names = dict(enumerate(map(str, given._quantities or getattr(values, "columns", ())), 1))
        with TEACHING:
            if names and (known := self._all_names) and names != known:
                raise ValueError(
                    f"the quantities are {some_names(names.values())}, but were {some_names(known.values())}"
                )
            self._check_count(new)
            answers = with_measurements(self._answers, new)
            self._limits().check(answers.rows())
            self._answers = answers
            self._names = names or self._names
        return self

    def predict(self) -> "Values":
        """The map as float32: (rows, cols), or (rows, cols, quantities), with NaN where there is no data.

        Measurements have noise, so it need not pass through them. For a collection, a mapping by name.
        """
        return self._maps("value")

    @failing_as()
    def predict_interval(self, level: float = LEVEL) -> tuple["Values", "Values"]:
        """The low and the high end of where a new measurement would fall, with this probability."""
        source: Any = self._map_source()
        source = replace(
            source, prediction=source.prediction._replace(head=source.prediction.head.at_level(level))
        )
        low, high = (source.layout.each(partial(source.whole, layer)) for layer in ("low", "high"))
        return low, high

    def suspect_answers(self) -> Sequence[Suspect | SceneSuspect]:
        """The measurements that lie far from what the others predict there, likeliest mistake first.

        Each has `row`, `col`, its value as `label`, the others' as `suggestion`, and `doubt`, which is the
        distance in deviations. In a collection they come after `scene`, a position.
        """
        fit = self._working_fit()
        with use_threads(self.n_jobs) as threads:
            regression = regression_of(fit, self._require_answers(), self._limits(), threads=threads)
            return find_odd_plots(fit, regression, self._quantity_names(), threads)

    @failing_as()
    def predictor(self) -> Predictor:
        """A small predictor for new scenes, from the measurements so far. Later ones do not change it."""
        fit = self._described_fit("a predictor needs").travelling()
        told = self._require_answers()
        with use_threads(self.n_jobs) as threads:
            saved = export_predictor(
                fit, told, self._limits(), self._quantity_names(), self._legend(told), threads
            )
        return Predictor(saved, self._resources)

    def _check_count(self, new: Answers) -> None:
        prior = self._working_fit().prior
        if prior and len(new.pixels) and (count := prior.labels[0].size) != new.labels[0].size:
            raise ValueError(
                f"the prior has {count} values for each place, but these have {new.labels[0].size}"
            )

    def _limits(self) -> Limits:
        check_choice("fractions", self.fractions, (False, True))
        if self.bounds is None and not self.fractions and self._fitted and (prior := self._fitted.prior):
            return prior.limits
        bounds: Any = (None, None) if self.bounds is None else self.bounds
        if np.shape(bounds) == (2,) and all(end is None or isinstance(end, Real) for end in bounds):
            low = -np.inf if bounds[0] is None else float(bounds[0])
            high = np.inf if bounds[1] is None else float(bounds[1])
            if low < high:
                return Limits(low, high, bool(self.fractions))
        raise ValueError(f"bounds is {self.bounds!r} but must be the least and the most, as in (0, None)")

    def _check_parameters(self) -> None:
        super()._check_parameters()
        self._limits()

    def _check_prior(self, prior: Prior) -> None:
        if prior.kind != "predictor":
            raise ValueError(f"the prior is a {prior.kind}, but that of a quantity must be a predictor")

    def _working_fit(self) -> MultiscaleFit:
        return for_quantities(self._require_fit())

    def _quantity_names(self) -> list[str] | None:
        """Along the axis of several quantities, if there is one."""
        prior = self._working_fit().prior
        labels = prior.labels if prior and not len(self._answers.pixels) else self._answers.labels
        if labels.ndim == 1:
            return None
        return [self._all_names.get(column + 1, str(column)) for column in range(labels.shape[1])]

    @failing_as(AnswerError)
    def _require_answers(self) -> Answers:
        told = self._answers.told()
        if self._working_fit().prior:
            return told
        if not len(told.pixels):
            raise ValueError("there is no value to predict: nothing has been measured; call teach first")
        if len(lacking := np.flatnonzero(np.isnan(told.rows()).all(axis=0))):
            name = self._names.get(lacking[0] + 1, f"quantity {lacking[0]} (counted from 0)")
            raise ValueError(f"{name} is NaN in every measurement; measure it somewhere, or leave it out")
        return told

    def _legend(self, told: Answers) -> Legend:
        return Legend([], self._all_names)

    def _covariance(self, told: Answers) -> Covariance:
        return learnt_covariance(self._working_fit(), told, self._limits())

    def _answer_points(self, fit: MultiscaleFit, told: Answers) -> tuple[Floats, None]:
        observed = plots_with_prior(fit, told, self._limits()).observed
        return observed.points[observed.basis] if observed.parts is None else observed.parts, None

    def _beliefs(self, threads: Threads) -> Beliefs:
        return beliefs_of(self._working_fit(), self._answers, self._limits(), threads)

    def _map(self, fit: MultiscaleFit, told: Answers, legend: Legend, threads: Threads) -> FittedMap:
        regression = regression_of(self._working_fit(), told, self._limits(), threads=threads)
        head = regression.head(self._quantity_names(), *regression.held_out(None, threads))
        prediction = Prediction.of(head, regression.posterior, Answers.none())
        return FittedMap(fit.layout, prediction, legend, self._resources, fit)
