"""A map assessed by people's own points, whose design they state."""

import numpy as np
import scipy
from numpy.typing import NDArray

from ..._assess.assessment import assess_points
from ..._assess.ratios import Points
from ..._assess.report import Report
from ..._checks import warn
from ..answers.entries import count_strays, home_scenes
from .maps import MapFiles
from .references import References

_LEAST_LIKELY = 1e-4


def _unlike_simple(counts: NDArray[np.intp], sizes: NDArray[np.float64]) -> list[str]:
    """A simple random sample falls on the map's classes in proportion to their pixels."""
    shares = sizes / sizes.sum()
    as_few = scipy.special.bdtr(counts, counts.sum(), shares)
    as_many = scipy.special.bdtrc(counts - 1, counts.sum(), shares)
    chance = np.minimum(as_few, as_many).min()
    if 2 * chance * len(counts) > _LEAST_LIKELY:
        return []
    return [
        "the points do not fall on the map's classes as a simple random sample would, so the figures may be "
        "far off; if so many were drawn in each class, give --design by-class"
    ]


def assess_own_sample(maps: MapFiles, references: References, by_class: bool) -> Report:
    """Each line or feature is one point, though it lie on two maps, or in one pixel with another."""
    entries, strays, _, causes, _ = references.placement
    if areas_given := [entry.where for entry in entries if entry.is_area]:
        raise ValueError(
            f"{areas_given[0]} is an area, but this design is of points: an area's pixels repeat each other, "
            "so the intervals would be far too narrow"
        )
    parts = count_strays(strays)
    if strays and not entries:
        raise ValueError(f"no answer is left: {'; '.join(parts + causes)}")
    layout = maps.survey.layout
    places = [entry.place(layout) for entry in entries]
    mapped, areas, tally = maps.look_up(layout.joined(*np.reshape(places, (-1, 3)).astype(np.int64).T))
    ids, names = references.numbered(maps.coding, tally.pixels, maps.class_names())
    zero = maps.check_zero(tally.pixels, references.says_zero)
    homes = home_scenes(entries, np.flatnonzero(mapped).tolist())  # the first map that has a class there
    distinct = {
        (entry.where, places[index]): index
        for index, entry in enumerate(entries)
        if mapped[index] and homes[entry.where] == entry.scene
    }
    kept = list(distinct.values())
    mapped = mapped[kept]
    reference = np.array([ids[entries[index].value] for index in kept], np.int64)
    caveats = []
    if unmapped := len({entry.where for entry in entries} - set(homes)):
        parts.append(f"{unmapped} where the map has no class")
    if len({places[index] for index in kept}) < 0.6 * len(kept) < 0.3 * tally.pixels.total():
        caveats.append("many points share a pixel; if they are copies, the intervals are too narrow")
    if parts:
        caveats.append(f"some points are left out: {'; '.join(parts + causes)}")
    if entries and not kept:
        raise ValueError(caveats[0].replace("some", "all", 1))
    told = reference > 0
    classes = sorted(tally.pixels)
    maps.check_classes(set(reference[told].tolist()), classes, names)
    strata = np.searchsorted(classes, mapped)
    sizes = np.array([tally.pixels[value] for value in classes], np.float64)
    if not by_class:
        caveats += _unlike_simple(np.bincount(strata, minlength=len(sizes)), sizes)
        strata = np.zeros_like(strata)
        sizes = sizes.sum(keepdims=True)
    for caveat in caveats:
        warn(caveat)
    points = Points(
        strata[told], areas[kept][told], np.maximum(sizes, np.bincount(strata, minlength=len(sizes)))
    )
    result = assess_points(mapped[told], reference[told], points, sum(tally.areas.values()), classes)
    missing = {"could_not_tell": len(kept) - result.answered, "unanswered": 0}
    return maps.report(result, names, tally, missing, zero + caveats)
