"""Where a fit, the measurements and the head for quantities meet, cached on the fit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels.jit import Doubles, Floats
from .._learner.answers import Answers, Pixels
from .._learner.fit import cached_on_fit
from .._runtime.threads import Threads
from .._scene.layout import by_position
from .._stages.arrays import smallest
from .._stages.randomness import TARGET, hash_pixels
from .active.outliers import Outliers
from .features.fitted_views import ROUGH
from .fit import MultiscaleFit
from .gp.covariance import Covariance
from .gp.likelihood import learn_covariance
from .gp.posterior import MOST_BASIS, Observations, Posterior, condition, hold_out
from .heads.quantities import Limits, QuantityHead, Standardisation, even_doubt
from .inference import MOST_REFIT, REFIT_EVERY, Beliefs
from .priors.trust import likeliest_trust

_NOISY = 0.015  # With this much noise under a smooth covariance, a rougher one does better.
_SAMPLED = 64  # pixels of a polygon
_PARTS = 4  # that they are sorted into. Twice as many gain under 0.01 of R².


def for_quantities(fit: MultiscaleFit) -> MultiscaleFit:
    """With smoother views, and without the outliers that are asked about in search of rare classes."""
    none = np.empty(0, np.int64)
    fit = fit if fit.prior and fit.prior.kind == "predictor" else fit.without_prior()
    return replace(fit, views=fit.views.smooth(), outliers=Outliers(none, none))


class Plots(NamedTuple):
    """A row for each measurement, in the order taught, and then for any that a prior has."""

    pixels: Pixels  # one from the middle of its list, or −1 for a prior's
    values: Doubles  # (plots, quantities)
    observed: Observations  # with no targets yet


def _parts(points: Floats) -> list[Floats]:
    """A polygon's points, cut across the direction in which they differ most."""
    along = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[0][:, 0]
    return np.array_split(points[np.argsort(along * np.sign(along[0]))], min(_PARTS, len(points)))


@cached_on_fit
def plots_of(fit: MultiscaleFit, answers: Answers) -> Plots:
    """A polygon's value is the mean over its pixels. The means of a few parts stand for those."""
    members = [rows for _, rows in by_position(answers.area_numbers())]
    middles = np.array([rows[len(rows) // 2] for rows in members])
    chances = hash_pixels(fit.seed, TARGET, answers.pixels)
    sampled = [rows[smallest(chances[rows], _SAMPLED)] if len(rows) > 1 else rows for rows in members]
    counts = np.array(list(map(len, sampled)))
    points = fit.points(answers.pixels[np.concatenate(sampled)])
    means = (np.add.reduceat(points, np.cumsum(counts) - counts) / counts[:, None]).astype(np.float32)
    basis = np.sort(smallest(chances[middles], MOST_BASIS))
    observed = Observations(means, np.empty((len(means), 0)), np.ones(len(means)), np.empty(0), basis)
    if len(means) < np.minimum(counts, _PARTS).sum() <= MOST_BASIS:
        cut = map(_parts, np.split(points, np.cumsum(counts)[:-1]))
        owners, parts = zip(*((plot, part) for plot, parts in enumerate(cut) for part in parts), strict=True)
        mixing = np.eye(len(means))[:, owners] * list(map(len, parts)) / counts[:, None]
        observed = observed._replace(parts=np.array([part.mean(axis=0) for part in parts]), mixing=mixing)
    return Plots(answers.pixels[middles], answers.labels[middles].reshape(len(middles), -1), observed)


def _old_plots(fit: MultiscaleFit) -> Plots:
    assert fit.prior is not None
    values = fit.prior.labels[:, None] if fit.prior.labels.ndim == 1 else fit.prior.labels
    return Plots(np.full(len(values), -1), values, fit.prior.rows(fit.views, values[:, :0]))


@cached_on_fit
def _covariance(fit: MultiscaleFit, points: Floats, values: Doubles, limits: Limits) -> Covariance:
    """From the plots that have every quantity, or if those are few, from the quantity that most have."""
    targets = Standardisation.of(values, limits).targets(values)
    is_measured = np.isfinite(targets)
    if is_measured.all(axis=1).mean() < 0.5:
        targets = targets[:, [is_measured.sum(axis=0).argmax()]]
    rows = np.isfinite(targets).all(axis=1)
    covariance = learn_covariance(fit.views, points[rows], targets[rows])
    if covariance.noise < _NOISY:
        return covariance
    return learn_covariance(fit.views.with_decay(ROUGH), points[rows], targets[rows])


def _whole_fives(fit: MultiscaleFit, told: Answers) -> tuple[Floats, Doubles] | None:
    """The points and values to learn from. So what is learnt does not depend on how plots were batched."""
    if len(np.unique(told.area_numbers())) < REFIT_EVERY:
        return None
    pixels, values, observed = plots_of(fit, told)
    pixels = pixels[: len(pixels) // REFIT_EVERY * REFIT_EVERY]
    rows = np.sort(smallest(hash_pixels(fit.seed, TARGET, pixels), MOST_REFIT))
    return observed.points[rows], values[rows]


def learnt_covariance(fit: MultiscaleFit, told: Answers, limits: Limits) -> Covariance:
    parts = list(filter(None, [_whole_fives(fit, told)]))
    if fit.prior:
        _, values, observed = _old_plots(fit)
        parts.append((observed.points, values))
    if not parts:
        return Covariance.before_answers(fit.views)
    points, values = (np.concatenate(arrays)[:MOST_REFIT] for arrays in zip(*parts, strict=True))
    return _covariance(fit, points, values, limits)


def plots_with_prior(fit: MultiscaleFit, told: Answers, limits: Limits) -> Plots:
    if fit.prior is None:
        return plots_of(fit, told)
    old = _old_plots(fit)
    if not len(told.pixels):
        return old
    weak = old.observed
    if not fit.prior.is_trusted and (own := _whole_fives(fit, told)):
        points, values = own
        targets = Standardisation.of(np.concatenate([values, old.values]), limits).targets
        with_targets = _with_targets(weak, np.nan_to_num(targets(old.values)))
        covariance = learnt_covariance(fit, told, limits)
        trust = likeliest_trust(covariance, with_targets, points, np.nan_to_num(targets(values)))
        weak = weak._replace(precision=trust * weak.precision)
    pixels, values, observed = plots_of(fit, told)
    return Plots(np.append(pixels, old.pixels), np.concatenate([values, old.values]), observed.joined(weak))


def _with_targets(observed: Observations, targets: Doubles) -> Observations:
    return observed._replace(targets=targets, prior_mean=np.zeros(targets.shape[1]))


def _patterns(targets: Doubles) -> list[tuple[NDArray[np.bool_], NDArray[np.bool_]]]:
    """The columns that were measured in just the same rows, after those rows."""
    patterns, numbers = np.unique(np.isfinite(targets).T, axis=0, return_inverse=True)
    return [(rows, numbers.ravel() == number) for number, rows in enumerate(patterns) if rows.any()]


class Regression(NamedTuple):
    plots: Plots
    standardisation: Standardisation
    posterior: Posterior

    def held_out(self, groups: NDArray[np.intp] | None, threads: Threads) -> tuple[Doubles, Doubles]:
        """Each plot's error in each target, and its deviation, with the plot left out, or else its group."""
        covariance = self.posterior.covariance
        targets = self.standardisation.targets(self.plots.values)
        groups = np.arange(len(targets)) if groups is None else groups
        observed = _with_targets(self.plots.observed, np.nan_to_num(targets))
        means, variance = hold_out(covariance, observed, groups, threads)
        for rows, columns in _patterns(targets):
            if not rows.all():
                own = hold_out(covariance, observed.take(np.flatnonzero(rows)), groups[rows], threads)[0]
                means[np.ix_(rows, columns)] = own[:, columns]
        return targets - means, np.sqrt(variance)[:, None]

    def head(self, names: list[str] | None, errors: Doubles, deviations: Doubles | None) -> QuantityHead:
        """From what `held_out` gives. In a fit's scenes, a prior's errors count while its own are few."""
        if deviations is not None and (is_own := self.plots.pixels >= 0).sum() >= REFIT_EVERY:
            errors = errors[is_own]
            deviations = deviations[is_own]
        misfit = np.nansum(errors**2, axis=0) / np.isfinite(errors).sum(axis=0).clip(min=1)
        scaled = errors if deviations is None else errors / deviations
        return QuantityHead(self.standardisation, names, misfit, scaled, deviations is not None)


@cached_on_fit
def regression_of(fit: MultiscaleFit, told: Answers, limits: Limits, *, threads: Threads) -> Regression:
    """What a plot lacks is given the value that the other plots predict, which leaves the mean as it was."""
    covariance = learnt_covariance(fit, told, limits)
    plots = plots_with_prior(fit, told, limits)
    standardisation = Standardisation.of(plots.values, limits)
    targets = standardisation.targets(plots.values)
    observed = _with_targets(plots.observed, np.nan_to_num(targets))
    for rows, columns in _patterns(targets):
        if not rows.all():
            groups = np.where(rows, np.arange(1, len(rows) + 1), 0)
            lacking = np.ix_(~rows, columns)
            observed.targets[lacking] = hold_out(covariance, observed, groups, threads)[0][lacking]
    return Regression(plots, standardisation, condition(covariance, observed, threads))


def beliefs_of(fit: MultiscaleFit, answers: Answers, limits: Limits, threads: Threads) -> Beliefs:
    told = answers.told()
    covariance = learnt_covariance(fit, told, limits)
    posterior = unclear = None
    if len(told.pixels) or fit.prior:
        posterior = regression_of(fit, told, limits, threads=threads).posterior
    if len(told.pixels) < len(answers.pixels):
        _, values, observed = plots_of(fit, answers)
        is_unmeasured = np.isnan(values).all(axis=1, keepdims=True)
        unclear = condition(covariance, _with_targets(observed, is_unmeasured.astype(float)), threads)
    return Beliefs(fit, answers, covariance, even_doubt, posterior, unclear)
