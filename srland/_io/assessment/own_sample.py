"""A map assessed by people's own points, whose design they state."""

import numpy as np
import scipy
from numpy.typing import NDArray

from ..._assess.assessment import assess_points
from ..._assess.ratios import Points
from ..._assess.report import Report
from ..._checks import warn
from ..answers.answer_set import count_strays
from .maps import MapFiles
from .references import References

_LEAST_LIKELY = 1e-4


def _unlike_simple(counts: NDArray[np.intp], sizes: NDArray[np.float64]) -> list[str]:
    """A simple random sample falls on the map's classes in proportion to their pixels."""
    total, shares = counts.sum(), sizes / sizes.sum()
    chance = np.minimum(
        scipy.special.bdtr(counts, total, shares), scipy.special.bdtrc(counts - 1, total, shares)
    ).min()
    if 2 * chance * len(counts) > _LEAST_LIKELY:
        return []
    return [
        "the points do not fall on the map's classes as a simple random sample would, so the figures may be "
        "far off; if so many were drawn in each class, give --design by-class"
    ]


def assess_stated(maps: MapFiles, references: References, by_class: bool) -> Report:
    """Each line or feature is one point, though it lie on two maps, or in one pixel with another."""
    entries, reading = references.entries, references.reading
    if area := next((it for it in entries if it.is_area), None):
        raise ValueError(
            f"{area.where} is an area, but this design is of points: an area's pixels repeat each other, so "
            "the intervals would be far too narrow"
        )
    if reading.strays and not entries:
        raise ValueError(f"no answer is left: {'; '.join(count_strays(reading.strays) + reading.causes)}")
    frames, layout = reading.survey.layout.frames, reading.survey.layout
    places = [(it.scene, *divmod(int(it.pixels[0]), frames[it.scene].right)) for it in entries]
    mapped, areas, tally = maps.look_up(layout.joined(*np.reshape(places, (-1, 3)).astype(np.int64).T))
    ids, names = references.numbered(maps.coding, tally.pixels, maps.class_names())
    zero = maps.check_zero(tally.pixels, references.says_zero)
    homes = dict[str, int]()
    for at in np.flatnonzero(mapped).tolist():
        homes.setdefault(entries[at].where, entries[at].scene)
    kept = list(
        {
            (it.where, places[at]): at
            for at, it in enumerate(entries)
            if mapped[at] and homes[it.where] == it.scene
        }.values()
    )
    mapped, areas, reference = (
        mapped[kept],
        areas[kept],
        np.array([ids[entries[at].label] for at in kept], np.int64),
    )
    parts, caveats = count_strays(reading.strays), []
    if unmapped := len({it.where for it in entries} - set(homes)):
        parts.append(f"{unmapped} where the map has no class")
    if len({places[at] for at in kept}) < 0.6 * len(kept) < 0.3 * tally.pixels.total():
        caveats.append("many points share a pixel; if they are copies, the intervals are too narrow")
    if parts:
        caveats.append(f"some points are left out: {'; '.join(parts + reading.causes)}")
    if entries and not kept:
        raise ValueError(caveats[0].replace("some", "all", 1))
    told, classes = reference > 0, sorted(tally.pixels)
    maps.check_classes(set(reference[told].tolist()), classes, names)
    strata, sizes = (
        np.searchsorted(classes, mapped),
        np.array([tally.pixels[it] for it in classes], np.float64),
    )
    if not by_class:
        caveats += _unlike_simple(np.bincount(strata, minlength=len(sizes)), sizes)
        strata, sizes = 0 * strata, sizes.sum(keepdims=True)
    for caveat in caveats:
        warn(caveat)
    points = Points(strata[told], areas[told], np.maximum(sizes, np.bincount(strata, minlength=len(sizes))))
    result = assess_points(mapped[told], reference[told], points, sum(tally.areas.values()), classes)
    missing = {"could_not_tell": len(kept) - result.answered, "unanswered": 0}
    return maps.report(result, names, tally, missing, zero + caveats)
