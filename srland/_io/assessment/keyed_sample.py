"""A map assessed by a sample from `srland sample`, whose keys hold its design."""

import numpy as np
from numpy.typing import NDArray

from ..._assess.assessment import assess_points
from ..._assess.ratios import Points
from ..._assess.report import Report
from ..._checks import warn
from ..._scene.geo.coordinates import Values
from .maps import MapFiles
from .references import References
from .sample_points import SamplePoints, sample_points


def _strata(sample: SamplePoints) -> tuple[NDArray[np.intp], Values]:
    """Each point's, from 0, and their pixels. One with points off the map shrinks in proportion.

    Those whose lines are all gone come last, as one.
    """
    _, firsts, strata = np.unique(
        [key.stratum for key in sample.keys], return_index=True, return_inverse=True
    )
    sizes = np.array([sample.keys[index].size for index in firsts], np.float64)
    lost = sample.keys[0].total - sizes.sum()
    sizes = np.append(sizes * np.bincount(strata, sample.pixels >= 0) / np.bincount(strata), lost)
    return (np.cumsum(sizes > 0) - 1)[strata], sizes[sizes > 0]


def _coded(maps: MapFiles, references: References) -> MapFiles:
    drawn = references.design_key.coding
    asked = maps.coding
    if asked.zero_is_class and not drawn.zero_is_class:
        raise ValueError(
            "the sample was drawn without --zero-is-class, so it has no point in class 0 and cannot measure "
            "it; draw a new one with that option"
        )
    return maps.coded(drawn if asked.nodata is None else drawn._replace(nodata=asked.nodata))


def assess_keyed_sample(maps: MapFiles, references: References) -> Report:
    maps = _coded(maps, references)
    design = references.design_key
    stored = maps.class_names()
    sample = sample_points(references, references.numbered(maps.coding, (), stored)[0], maps.survey.layout)
    mapped, areas, tally = maps.look_up(sample.pixels)
    ids, names = references.numbered(maps.coding, tally.pixels, stored)
    is_on = sample.pixels >= 0
    off = int(np.count_nonzero(~is_on))
    reference = np.where(is_on, [ids[label or 0] for label in sample.labels], 0)
    told = reference > 0
    zero = maps.check_zero(tally.pixels, references.says_zero)
    maps.check_classes(set(reference[told].tolist()), tally.pixels, names)
    strata, sizes = _strata(sample)
    points = Points(strata[told], (areas * sample.scales)[told], sizes)
    total = sum(tally.areas.values())
    sampled = sizes.sum() * float(np.average(points.area, weights=points.weights / points.area))
    caveats = []
    if sample.other_grids:
        parts = {
            "the map is on another grid than the one sampled, so the points go by their coordinates": True,
            f"{off} lie off it": off > 0,
            "it covers more ground, but the estimates are only for what was sampled": sample.reaches_beyond,
            "those on no class count as wrong": not mapped[is_on].all(),
        }
        caveats.append("; ".join(part for part, holds in parts.items() if holds))
        total = sampled if sample.reaches_beyond or not mapped[is_on].all() else total
    elif tally.pixels.total() != design.total or not mapped.all():
        caveats.append(
            f"this map's {tally.pixels.total()} pixels with a class are not the {design.total} that were "
            "sampled; the estimates are for those, and any that have lost their class count as wrong"
        )
        total = sampled
    for caveat in caveats:
        warn(caveat)
    if maps.survey.placed and not sample.has_coordinates:
        warn(
            "the sample has no coordinates, so it is taken on trust that the map is on the grid it was "
            "drawn on"
        )
    result = assess_points(mapped[told], reference[told], points, total, list(tally.pixels))
    unclear = int(np.count_nonzero([label is not None for label in sample.labels] & is_on & ~told))
    missing = {"could_not_tell": unclear, "unanswered": design.points - off - result.answered - unclear}
    return maps.report(result, names, tally, missing, zero + caveats)
