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
from .sample_points import Checks, read_checks


def _strata(checks: Checks) -> tuple[NDArray[np.intp], Values]:
    """Each point's, from 0, and their pixels. One with points off the map shrinks in proportion.

    Those whose lines are all gone come last, as one.
    """
    _, first, strata = np.unique([it.stratum for it in checks.keys], return_index=True, return_inverse=True)
    sizes = np.array([checks.keys[at].size for at in first], np.float64)
    lost = checks.keys[0].total - sizes.sum()
    sizes = np.append(sizes * np.bincount(strata, checks.pixels >= 0) / np.bincount(strata), lost)
    return (np.cumsum(sizes > 0) - 1)[strata], sizes[sizes > 0]


def _coded(maps: MapFiles, references: References) -> MapFiles:
    drawn, asked = references.lead.coding, maps.coding
    if asked.zero_is_class and not drawn.zero_is_class:
        raise ValueError(
            "the sample was drawn without --zero-is-class, so it has no point in class 0 and cannot measure "
            "it; draw a new one with that option"
        )
    return maps.coded(drawn if asked.nodata is None else drawn._replace(nodata=asked.nodata))


def assess_drawn(maps: MapFiles, references: References) -> Report:
    maps, lead = _coded(maps, references), references.lead
    stored = maps.class_names()
    checks = read_checks(references, references.numbered(maps.coding, (), stored)[0])
    mapped, areas, tally = maps.look_up(checks.pixels)
    ids, names = references.numbered(maps.coding, tally.pixels, stored)
    is_on = checks.pixels >= 0
    reference = np.array([ids[it or 0] for it in checks.labels]) * is_on
    told, total, off = reference > 0, sum(tally.areas.values()), int(np.count_nonzero(~is_on))
    zero = maps.check_zero(tally.pixels, references.says_zero)
    maps.check_classes(set(reference[told].tolist()), tally.pixels, names)
    strata, sizes = _strata(checks)
    points, caveats = Points(strata[told], (areas * checks.scales)[told], sizes), []
    sampled = sizes.sum() * float(np.average(points.area, weights=points.weights / points.area))
    if checks.other_grids:
        caveats.append(
            "the map is on another grid than the one sampled, so the points go by their coordinates"
            + f"; {off} lie off it" * bool(off)
            + "; it covers more ground, but the estimates are only for what was sampled"
            * checks.reaches_beyond
            + "; those on no class count as wrong" * (not mapped[is_on].all())
        )
        total = sampled if checks.reaches_beyond or not mapped[is_on].all() else total
    elif tally.pixels.total() != lead.total or not mapped.all():
        caveats.append(
            f"this map's {tally.pixels.total()} pixels with a class are not the {lead.total} that were "
            "sampled; the estimates are for those, and any that have lost their class count as wrong"
        )
        total = sampled
    for caveat in caveats:
        warn(caveat)
    if maps.survey.footprints.placed and not checks.has_coordinates:
        warn(
            "the sample has no coordinates, so it is taken on trust that the map is on the grid it was "
            "drawn on"
        )
    result = assess_points(mapped[told], reference[told], points, total, list(tally.pixels))
    unclear = int(np.count_nonzero([it is not None for it in checks.labels] & is_on & ~told))
    missing = {"could_not_tell": unclear, "unanswered": lead.points - off - result.answered - unclear}
    return maps.report(result, names, tally, missing, zero + caveats)
