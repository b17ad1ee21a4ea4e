"""A map assessed by points: a sample from `srland sample`, whose keys hold its design, or people's own."""

from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from ..._assess.assessment import assess_points
from ..._assess.ratios import Points
from ..._assess.report import Report
from ..._assess.sampling import class_blocks
from ..._checks import warn
from ..._scene.geo.coordinates import Values
from ..answers.entries import Entry, count_strays, home_scenes
from ..cell_areas import Tally
from .maps import MapFiles
from .query_lists import may_be_query_list, refusal
from .references import References
from .sample_points import SamplePoints, sample_points

_LEAST_LIKELY = 1e-4


def _strata(sample: SamplePoints) -> tuple[NDArray[np.intp], Values]:
    """Each point's, from 0, and their pixels. One with points off the map shrinks in proportion.

    Those whose lines are all gone come last, as one.
    """
    numbers = [key.stratum for key in sample.keys]
    _, firsts, strata = np.unique(numbers, return_index=True, return_inverse=True)
    sizes = np.array([sample.keys[index].size for index in firsts], np.float64)
    lost = sample.keys[0].total - sizes.sum()
    sizes = np.append(sizes * np.bincount(strata, sample.pixels >= 0) / np.bincount(strata), lost)
    return (np.cumsum(sizes > 0) - 1)[strata], sizes[sizes > 0]


def _look_up(maps: MapFiles, sample: SamplePoints) -> tuple[NDArray[np.int64], Values, Tally, int]:
    """Each point's class and area, the maps' tally, and how many of their pixels could have been drawn.

    A sheet from an earlier release was drawn from every pixel of every map, so ground on k maps was k times
    as likely, and a point there stands for 1/k of a pixel. Its count of pixels tells such a sheet, or with
    later maps its points on ground that is another map's.
    """
    mapped, areas, tally = maps.look_up(sample.pixels)
    once = tally.pixels.total()
    drawn_from = sample.keys[0].total
    if drawn_from == once and mapped.all():
        return mapped, areas, tally, once
    every = sum(np.count_nonzero(classes) for raster in maps.listed for _, classes in class_blocks(raster))
    copies = np.ones(len(mapped))
    repeats = 0
    for index in np.flatnonzero(sample.pixels >= 0):
        position, row, column = np.ravel(maps.survey.layout.split(sample.pixels[index, None])).tolist()
        ground = maps.grounds[position]
        earlier = ground.classes_at(ground.earlier, row, column)
        copies[index] += len(earlier) + len(ground.classes_at(ground.later, row, column))
        if earlier:
            mapped[index] = earlier[0]
            repeats += 1
    if drawn_from != once and (drawn_from == every or repeats > np.count_nonzero(copies > 1) / 4):
        return mapped, areas / copies, tally, int(every)
    return mapped, areas, tally, once


def grid_caveats(maps: MapFiles, sample: SamplePoints, unmapped: str) -> list[str]:
    """Of maps on another grid. `unmapped` says what becomes of points on their no-data, if any are."""
    if maps.survey.placed and not sample.has_coordinates:
        warn(
            "the sample has no coordinates, so it is taken on trust that the map is on the grid it was "
            "drawn on"
        )
    off = np.count_nonzero(sample.pixels < 0)
    parts = {
        "the map is on another grid than the one sampled, so the points go by their coordinates": True,
        f"{off} lie off it": off > 0,
        "it covers more ground, but the estimates are only for what was sampled": sample.reaches_beyond,
        unmapped: bool(unmapped),
    }
    return ["; ".join(part for part, holds in parts.items() if holds)] if sample.other_grids else []


def assess_keyed_sample(maps: MapFiles, references: References) -> Report:
    design = references.design_key
    drawn = design.coding
    asked = maps.coding
    if asked.zero_is_class and not drawn.zero_is_class:
        raise ValueError(
            "the sample was drawn without --zero-is-class, so it has no point in class 0 and cannot measure "
            "it; draw a new one with that option"
        )
    maps = maps.coded(drawn if asked.nodata is None else drawn._replace(nodata=asked.nodata))
    stored = maps.class_names()
    sample = sample_points(references, references.numbered(maps.coding, (), stored)[0], maps.survey.layout)
    mapped, areas, tally, pixels = _look_up(maps, sample)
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
    caveats = grid_caveats(maps, sample, "" if mapped[is_on].all() else "those on no class count as wrong")
    if sample.other_grids:
        total = sampled if sample.reaches_beyond or not mapped[is_on].all() else total
    elif pixels != design.total or not mapped.all():
        caveats.append(
            f"this map's {pixels} pixels with a class are not the {design.total} that were "
            "sampled; the estimates are for those, and any that have lost their class count as wrong"
        )
        total = sampled
    for caveat in caveats:
        warn(caveat)
    result = assess_points(mapped[told], reference[told], points, total, list(tally.pixels))
    unclear = int(np.count_nonzero([label is not None for label in sample.labels] & is_on & ~told))
    unanswered = design.points - off - result.answered - unclear
    return maps.report(result, names, tally, zero + caveats, could_not_tell=unclear, unanswered=unanswered)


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


class OwnPoints(NamedTuple):
    entries: list[Entry]
    pixels: NDArray[np.int64]  # as the layout numbers them
    classes: NDArray[np.int64]
    areas: Values
    tally: Tally  # of the whole map
    caveats: list[str]


def own_points(maps: MapFiles, references: References) -> OwnPoints:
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
    pixels = layout.joined(*np.reshape(places, (-1, 3)).astype(np.int64).T)
    mapped, areas, tally = maps.look_up(pixels)
    homes = home_scenes(entries, np.flatnonzero(mapped).tolist())  # the first map that has a class there
    distinct = {
        (entry.where, places[index]): index
        for index, entry in enumerate(entries)
        if mapped[index] and homes[entry.where] == entry.scene
    }
    kept = list(distinct.values())
    caveats = []
    if unmapped := len({entry.where for entry in entries} - set(homes)):
        parts.append(f"{unmapped} where the map has no {'value' if maps.quantities else 'class'}")
    if len({places[index] for index in kept}) < 0.6 * len(kept) < 0.3 * tally.pixels.total():
        caveats.append("many points share a pixel; if they are copies, the intervals are too narrow")
    if parts:
        caveats.append(f"some points are left out: {'; '.join(parts + causes)}")
    if entries and not kept:
        raise ValueError(caveats[0].replace("some", "all", 1))
    entries = [entries[index] for index in kept]
    return OwnPoints(entries, pixels[kept], mapped[kept], areas[kept], tally, caveats)


def assess_own_sample(maps: MapFiles, references: References, by_class: bool) -> Report:
    entries, _, mapped, areas, tally, caveats = own_points(maps, references)
    ids, names = references.numbered(maps.coding, tally.pixels, maps.class_names())
    zero = maps.check_zero(tally.pixels, references.says_zero)
    reference = np.array([ids[entry.value] for entry in entries], np.int64)
    told = reference > 0
    classes = sorted(tally.pixels)
    maps.check_classes(set(reference[told].tolist()), classes, names)
    if np.array_equal(mapped[told], reference[told]):
        for table in references.tables:
            if may_be_query_list(table, maps.survey):
                raise refusal(table.path, is_certain=False)
    strata = np.searchsorted(classes, mapped)
    sizes = np.array([tally.pixels[value] for value in classes], np.float64)
    if not by_class:
        caveats += _unlike_simple(np.bincount(strata, minlength=len(sizes)), sizes)
        strata = np.zeros_like(strata)
        sizes = sizes.sum(keepdims=True)
    for caveat in caveats:
        warn(caveat)
    sizes = np.maximum(sizes, np.bincount(strata, minlength=len(sizes)))
    points = Points(strata[told], areas[told], sizes)
    result = assess_points(mapped[told], reference[told], points, sum(tally.areas.values()), classes)
    unclear = len(entries) - result.answered
    return maps.report(result, names, tally, zero + caveats, could_not_tell=unclear, unanswered=0)
