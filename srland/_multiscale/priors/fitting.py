"""From a prior as it is given to a fit that holds it."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..._kernels.jit import Floats
from ..._learner.answers import Pixels
from ..._learner.map_source import MapSource
from ..._runtime.layer import Layer
from ..._runtime.runner import Runner
from ..._scene.layout import Layout
from ..._stages.arrays import places_in_groups
from ..._stages.statistics import Statistics
from ..active.candidates import eligible
from ..features.quantisation import decoded
from ..fit import MultiscaleFit
from .fitted import MOST_WEAK_BASIS, FittedPrior
from .given import Library, OldAnswers, OldMap, Prior
from .library import library_views
from .old_map import sample_map, score_layer

_MOST_POINTS = 3000
_FEWEST_IN_MAP = 300  # pixels. Fewer count as points, even if they touch.
_POINT_WORTH = 0.25
_MOST_MAPPED = 20_000  # pixels that a map's points are chosen among, so that small classes have some


def _in_turn(codes: NDArray[np.integer]) -> NDArray[np.intp]:
    """Those that have a class, from each class in turn. So the first few stand for them all."""
    kept = np.flatnonzero(codes)
    turns = places_in_groups(codes[kept], np.argsort(codes[kept], kind="stable"))
    return kept[np.argsort(turns, kind="stable")]


def _on_canvas(old_map: OldMap, layout: Layout) -> Layer:
    pieces = []
    for position in layout.order:
        empty = np.broadcast_to(np.uint8(0), layout.frames[position].shape)
        pieces.append({"codes": old_map.rasters.get(layout.names[position], empty)})
    return Layer(layout.tile_index, pieces, "codes")


def _fitted(prior: Prior, kind: str, stored: Floats, codes: NDArray[np.integer], worth: float) -> FittedPrior:
    labels = codes.astype(np.int64) - 1
    return FittedPrior(
        kind, prior.digest(), prior.legend, stored, labels, np.full(len(codes), worth), prior.has_chosen_ids
    )


def _stored_views(fit: MultiscaleFit, pixels: Pixels) -> Floats:
    parts = fit.pyramid.gather(pixels)
    return decoded(parts, [np.ones(part.shape[1], np.float32) for part in parts])


def _are_scattered(fit: MultiscaleFit, codes: Layer, pixels: Pixels) -> bool:
    """Whether most of them have no class on their left."""
    inner = pixels[pixels % fit.shape[1] > 0]
    return 2 * int(np.count_nonzero(codes.gather(inner - 1))) < len(inner)


def _with_old_map(runner: Runner, fit: MultiscaleFit, prior: Prior, old_map: OldMap) -> MultiscaleFit:
    codes = _on_canvas(old_map, fit.layout)
    sample = sample_map(fit, codes, len(prior.legend.classes))
    if not len(sample.pixels):
        raise ValueError("the prior has no class at any pixel that has data; check its extent, and the mask")
    if sample.sizes[1:].sum() < _FEWEST_IN_MAP or _are_scattered(fit, codes, sample.pixels):
        chosen = _in_turn(sample.codes)[:_MOST_POINTS]
        stored = _stored_views(fit, sample.pixels[chosen])
        return replace(fit, prior=_fitted(prior, "points", stored, sample.codes[chosen], _POINT_WORTH))
    fitted = _fitted(prior, "class map", _stored_views(fit, sample.pixels[:0]), sample.codes[:0], 0.0)
    return replace(
        fit, pyramid=fit.pyramid._replace(prior=score_layer(runner, fit, codes, sample)), prior=fitted
    )


def with_mapped_points(fit: MultiscaleFit, own_map: MapSource) -> MultiscaleFit:
    """New scenes have no old map. So for a classifier, points of the fit's own map take its place."""
    assert fit.prior is not None
    pixels = eligible(fit, 0, None, np.empty(0, np.int64), 0)[:_MOST_MAPPED]
    labels = own_map.sample("label", pixels)
    chosen = _in_turn(labels)[:MOST_WEAK_BASIS]
    prior = fit.prior._replace(
        legend=own_map.legend,
        stored=_stored_views(fit, pixels[chosen]),
        labels=np.searchsorted(own_map.legend.classes, labels[chosen]),
        worth=np.full(len(chosen), _POINT_WORTH),
    )
    return replace(fit, prior=prior)


def _old_answers(fit: MultiscaleFit, prior: Prior, answers: OldAnswers) -> FittedPrior:
    """They have the views that travel, as the old gains scaled them."""
    frozen, labels, worth, limits = answers
    gains = frozen.covariance.views.gains
    stored = np.full((len(labels), len(fit.views.gains)), np.nan, np.float32)
    stored[:, fit.views.travelling_columns] = frozen.basis / np.where(gains, gains, 1)
    if not prior.legend.classes:
        return FittedPrior("predictor", prior.digest(), prior.legend, stored, labels, worth, limits=limits)
    kept = _in_turn(labels)
    return _fitted(prior, "classifier", stored[kept], labels[kept], 1.0)._replace(worth=worth[kept])


def _library_answers(
    fit: MultiscaleFit, statistics: Statistics, prior: Prior, library: Library
) -> FittedPrior:
    assert fit.description is not None
    chosen = _in_turn(library.codes)[:_MOST_POINTS]
    library = library._replace(spectra=library.spectra[chosen], codes=library.codes[chosen])
    stored = library_views(fit.description, statistics, library, len(fit.views.gains))
    return _fitted(prior, "library", stored, library.codes, 1.0)


def fit_prior(runner: Runner, fit: MultiscaleFit, statistics: Statistics, prior: Prior) -> MultiscaleFit:
    match prior.content:
        case OldMap() as old_map:
            return _with_old_map(runner, fit, prior, old_map)
        case OldAnswers() as answers:
            return replace(fit, prior=_old_answers(fit, prior, answers))
        case Library() as library:
            return replace(fit, prior=_library_answers(fit, statistics, prior, library))
