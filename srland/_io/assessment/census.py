"""A map assessed against a truth raster, pixel by pixel."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..._assess.assessment import assess_census
from ..._assess.class_coding import ClassCoding
from ..._assess.report import Report
from ..._assess.sampling import check_class_count, distinct
from ..._checks import check_labels, check_shape, warn
from ..._scene.geo.regridding import needs_resampling
from ..answers.cells import Label
from ..answers.entries import Reading
from ..answers.formats.rasters import truth_files
from ..answers.names import number_names
from ..cell_areas import Tally
from ..scenes.labels import LabelRaster
from .maps import MapFiles

_WHOLE = 0.9  # of the map, that a truth must cover to be taken for a census unasked


def _coding(truth: LabelRaster, class_map: LabelRaster, coding: ClassCoding) -> ClassCoding:
    """A truth's 0 is a class if it has a class's name, or is coded as the map's is."""
    is_alike = not truth.declares_zero or (class_map.declares_zero and not truth.names())
    return ClassCoding(truth.names_zero or (coding.zero_is_class and is_alike), coding.nodata or None)


def _truths(maps: MapFiles, paths: list[Path], reading: Reading) -> dict[int, LabelRaster]:
    """By the position of each map that has one."""
    truths = dict[int, LabelRaster]()
    for raster, positions in (it for path in paths for it in truth_files(path, reading)):
        for at in positions:
            if (earlier := truths.setdefault(at, raster)) is not raster:
                title = reading.survey.layout.title(at)
                raise ValueError(f"{earlier.path} and {raster.path} are both truths of {title}; give one")
    return {at: it.coded(_coding(it, maps.listed[at], maps.coding)) for at, it in truths.items()}


def _on_map(truth: LabelRaster, class_map: LabelRaster) -> Any:
    """It stays in its file if it is on the map's grid."""
    if needs_resampling(truth.scene, class_map.scene):
        return truth.values_on(class_map.scene)
    check_shape(str(truth.path), truth.shape, class_map.shape)
    return truth


def _pairs(
    maps: MapFiles, truths: dict[int, LabelRaster], tally: Tally
) -> Iterator[tuple[int, int, int, int, float]]:
    """By block and pair of classes: the map's position, its class, the truth's, the pixels and the area."""
    last, values = -1, None
    for at, window, classes, cells in maps.blocks(tally):
        if at != last and at in truths:
            last, values = at, _on_map(truths[at], maps.listed[at])
        if at == last and values is not None:
            labels = check_labels(f"the values of {truths[at].path}", values[window.slices])
            (shown, down), (found, across) = distinct(classes.ravel()), distinct(labels.ravel())
            check_class_count(str(truths[at].path), len(found))
            codes = down * len(found) + across
            counts, areas = np.bincount(codes), np.bincount(codes, cells.ravel())
            for code in np.flatnonzero(counts).tolist():
                yield (
                    at,
                    int(shown[code // len(found)]),
                    int(found[code % len(found)]),
                    int(counts[code]),
                    areas[code],
                )


def census_of(maps: MapFiles, paths: list[Path], reading: Reading, is_stated: bool) -> Report | None:
    """None if it was not stated, and the truth covers too little to be taken for one."""
    truths, tally, rise = _truths(maps, paths, reading), Tally(), maps.coding.offset
    pairs = [it for it in _pairs(maps, truths, tally) if it[2]]
    compared, unmapped = (
        sum(it[3] for it in pairs if bool(it[1]) == has_class) for has_class in (True, False)
    )
    caveats = maps.check_zero(
        tally.pixels, any(not it.declares_zero and it.why_zero_is_class(True) for it in truths.values())
    )
    if compared < _WHOLE * tally.pixels.total() and not is_stated:
        return None
    if not compared:
        raise ValueError(f"{' and '.join(map(str, paths))} has a class nowhere that {maps.title} has one")
    known = {value + rise: it for value, it in maps.class_names().items()}
    # Classes go by name where both have names, since the two may number them differently.
    own, labels = {at: it.names() for at, it in truths.items()}, dict[tuple[int, int], Label]()
    for at, _, value, *_ in pairs:
        stored = value - truths[at].coding.offset
        labels[at, value] = (
            own[at].get(stored, stored + rise) if known or not stored + rise else stored + rise
        )
    ids, names = number_names([*tally.pixels, *labels.values()], known)
    areas = Counter[tuple[int, int]]()
    for at, shown, value, _, area in (it for it in pairs if it[1]):
        areas[shown, ids[labels[at, value]]] += area  # type: ignore[assignment]
    maps.check_classes({value for _, value in areas}, tally.pixels, names)
    if compared < tally.pixels.total():
        share = compared / tally.pixels.total()
        caveats.append(f"the truth covers {share:.1%} of the map; the figures are for that part alone")
        warn(caveats[-1])
    if unmapped:
        caveats.append(f"{unmapped} pixels of the truth have no class on the map, and are left out")
        warn(caveats[-1])
    covered = Tally()
    for _, shown, _, count, area in (it for it in pairs if it[1]):
        covered.pixels[shown] += count
        covered.areas[shown] = covered.areas.get(shown, 0) + float(area)
    missing = {"could_not_tell": 0, "unanswered": tally.pixels.total() - compared}
    return maps.report(assess_census(areas, compared), names, covered, missing, caveats)._replace(
        is_census=True
    )
