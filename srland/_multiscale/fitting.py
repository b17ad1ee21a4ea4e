"""The course of a fit: afresh, or with the description that a classifier or a predictor brings."""

import os
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._errors import MismatchError, SceneError, failing_as
from .._learner.fit import CommonFields
from .._learner.job import FitInputs
from .._runtime.atomic import PathLike
from .._runtime.runner import Runner
from .._scene.source import Source
from .._stages.statistics import Statistics
from .active.outliers import find_outliers
from .features.auxiliary.backbone import BackboneRequest
from .features.auxiliary.network import Network
from .features.auxiliary.pictures import check_bands, most_pictures
from .features.description import Description
from .features.estimation import Features, described_features, fit_features
from .features.plan import plan_pyramid
from .fit import MultiscaleFit
from .portable.checks import check_scene
from .portable.frozen import with_backbone
from .priors.fitting import fit_prior
from .priors.given import OldAnswers, OldMap, Prior


class FitSettings(NamedTuple):
    fill_gaps: bool
    backbone: PathLike | None
    backbone_bands: Sequence[int] | Sequence[Sequence[int]] | None
    memory_limit: int | str


def _old_description(prior: Prior | None, settings: FitSettings) -> Description | None:
    """Old answers can be compared with new pixels only if both are described alike."""
    if prior is None or not isinstance(prior.content, OldAnswers):
        return None
    description = prior.content.frozen.description
    backbone = description.backbone
    if not description.knees:
        raise ValueError(f"the {prior.kind} is from too early a release to be a prior; make it again")
    if settings.fill_gaps and not description.projections.scaling.bands.filler:
        raise ValueError(f"the prior {prior.kind} was made without fill_gaps, so this fit cannot fill gaps")
    bands = settings.backbone_bands
    if backbone and bands is not None and not np.array_equal(check_bands(bands), backbone.bands):
        raise ValueError(
            f"the prior {prior.kind} showed its backbone the bands {backbone.bands.tolist()}, so this fit "
            "cannot show it others; leave out backbone_bands"
        )
    if settings.backbone is None:
        return description
    if backbone is None:
        raise ValueError(f"the prior {prior.kind} was made without a backbone, so this fit cannot have one")
    return description._replace(backbone=backbone._replace(name=os.fspath(settings.backbone)))


def _as_described(
    description: Description,
    limit: int | str,
    runner: Runner,
    source: Source,
    statistics: Statistics,
    seed: int,
) -> Features:
    title = "the collection" if source.layout.is_collection else "the scene"
    check_scene(description, source, statistics, title, "prior")
    description.drift.check_pixel_size(source.parts[0].scene, title, "prior")
    drift = description.drift.widened(source, statistics, description.projections.scaling.bands.kept)
    extras = with_backbone(description, runner, source, limit)
    return described_features(runner, source, extras, description._replace(drift=drift), seed)


def fit_multiscale(
    settings: FitSettings,
    prior: Prior | None,
    runner: Runner,
    source: Source,
    statistics: Statistics,
    seed: int,
) -> MultiscaleFit:
    if description := _old_description(prior, settings):
        features = _as_described(description, settings.memory_limit, runner, source, statistics, seed)
    else:
        backbone = None
        if settings.backbone is not None:
            network = Network(os.fspath(settings.backbone))
            backbone = BackboneRequest(network, settings.backbone_bands, settings.memory_limit)
        features = fit_features(runner, source, statistics, seed, backbone)
    description, pyramid, views, n_usable, sample = features
    outliers = find_outliers(runner, description, pyramid, sample)
    common = CommonFields(source.layout, seed, statistics.checksums, n_usable, pyramid.usable)
    fit = MultiscaleFit(*common, description, pyramid, views, outliers)
    return fit_prior(runner, fit, statistics, prior) if prior else fit


def fit_inputs(cube: Any, mask: Any, prior: Prior | None, settings: FitSettings) -> FitInputs[MultiscaleFit]:
    if prior and (description := _old_description(prior, settings)):
        whose = f"the prior {prior.kind}"
        with failing_as(MismatchError):
            source = description.source_of(cube, mask, whose).with_extras(description.forms, whose)
        n_pictures = description.n_pictures
    else:
        with failing_as(SceneError):
            source = Source(cube, mask, fills_gaps=settings.fill_gaps).with_extras()
        n_pictures = 0 if settings.backbone is None else most_pictures(source, settings.backbone_bands)
    plan = plan_pyramid(source, settings.memory_limit, n_pictures)
    if prior and isinstance(prior.content, OldMap):
        prior.content.check(source.layout)
        plan = plan._replace(kept_bytes=plan.kept_bytes + 1 + len(prior.legend.classes))
    return FitInputs(
        source, plan, partial(fit_multiscale, settings, prior), prior.digest() if prior else None
    )
