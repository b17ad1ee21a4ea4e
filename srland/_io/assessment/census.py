"""A map assessed against a truth raster, pixel by pixel."""

from collections import Counter
from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._assess.assessment import assess_census
from ..._assess.class_coding import ClassCoding
from ..._assess.report import Report
from ..._assess.sampling import check_class_count, distinct
from ..._checks import check_labels, check_shape, warn
from ..._learner.class_ids import number_names
from ..._scene.geo.regridding import needs_resampling
from ..answers.cells import Label
from ..answers.rasters import truth_files
from ..cell_areas import Tally
from ..scenes.labels import LabelRaster
from .maps import MapFiles

WHOLE = 0.9  # of the map, that a truth must cover to be taken for a census unasked
CrossTable = Counter[tuple[int, int, int]]  # by a map's position, its class, and the true class


def _coding(truth: LabelRaster, class_map: LabelRaster, coding: ClassCoding) -> ClassCoding:
    """A truth's 0 is a class if it has a class's name, or is coded as the map's is."""
    is_alike = not truth.declares_zero or (class_map.declares_zero and not truth.names())
    return ClassCoding(truth.names_zero or (coding.zero_is_class and is_alike), coding.nodata or None)


def truths_by_position(
    maps: MapFiles, paths: list[Path], opener: Callable[[Path], LabelRaster]
) -> dict[int, Any]:
    """Of each map that has one."""
    truths = dict[int, LabelRaster]()
    for path in paths:
        for raster, positions in truth_files(path, maps.survey, opener):
            for position in positions:
                earlier = truths.setdefault(position, raster)
                if earlier is not raster:
                    title = maps.survey.layout.title(position)
                    raise ValueError(f"{earlier.path} and {raster.path} are both truths of {title}; give one")
    return truths


def _cross(maps: MapFiles, truths: dict[int, LabelRaster], tally: Tally) -> tuple[CrossTable, CrossTable]:
    """The pixels that have a true class, and their areas."""

    @lru_cache(1)
    def on_map(truth: LabelRaster, class_map: LabelRaster) -> Any:
        if needs_resampling(truth.scene, class_map.scene):
            return truth.values_on(class_map.scene)
        check_shape(str(truth.path), truth.shape, class_map.shape)
        return truth  # It stays in its file.

    pixels = CrossTable()
    areas = CrossTable()
    for position, window, classes, cells in maps.blocks(tally):
        if position not in truths:
            continue
        truth = truths[position]
        ground = maps.grounds[position]
        labels = check_labels(f"the values of {truth.path}", on_map(truth, ground.raster)[window.slices])
        is_others = ground.is_mapped(ground.earlier + ground.later, window) & (classes == 0)
        mapped, rows = distinct(classes.ravel())
        true, columns = distinct(np.where(is_others, 0, labels).ravel())
        check_class_count(str(truth.path), len(true))
        codes = rows * len(true) + columns
        counts = np.bincount(codes)
        sums = np.bincount(codes, cells.ravel())
        for code in np.flatnonzero(counts).tolist():
            row, column = divmod(code, len(true))
            if true[column]:
                key = position, int(mapped[row]), int(true[column])
                pixels[key] += int(counts[code])
                areas[key] += sums[code].item()
    return pixels, areas


def census_of(maps: MapFiles, paths: list[Path], variable: str | None, is_stated: bool) -> Report | None:
    """None if it was not stated, and the truth covers too little to be taken for one."""
    truths = {
        position: truth.coded(_coding(truth, maps.listed[position], maps.coding))
        for position, truth in truths_by_position(
            maps, paths, partial(LabelRaster, variable=variable)
        ).items()
    }
    tally = Tally()
    pixels, crossed = _cross(maps, truths, tally)
    compared = sum(count for (_, mapped, _), count in pixels.items() if mapped)
    says_zero = any(not truth.declares_zero and truth.why_zero_is_class(True) for truth in truths.values())
    caveats = maps.check_zero(tally.pixels, says_zero)
    total = tally.pixels.total()
    if compared < WHOLE * total and not is_stated:
        return None
    if not compared:
        raise ValueError(f"{' and '.join(map(str, paths))} has a class nowhere that {maps.title} has one")
    map_names = {value + maps.coding.offset: name for value, name in maps.class_names().items()}
    true_names = {position: truth.names() for position, truth in truths.items()}
    labels = dict[tuple[int, int], Label]()  # by position and class
    for position, _, true in pixels:
        stored = true - truths[position].coding.offset
        raised = stored + maps.coding.offset
        # Classes go by name where both have names, since their numbers may differ.
        by_name = map_names or not raised
        labels[position, true] = true_names[position].get(stored, raised) if by_name else raised
    ids, names = number_names([*tally.pixels, *labels.values()], map_names)
    areas = Counter[tuple[int, int]]()
    covered = Tally()
    for (position, mapped, true), area in crossed.items():
        if mapped:
            areas[mapped, ids[labels[position, true]]] += area
            covered.pixels[mapped] += pixels[position, mapped, true]
            covered.areas[mapped] = covered.areas.get(mapped, 0) + area
    maps.check_classes({true for _, true in areas}, tally.pixels, names)
    if compared < total:
        share = compared / total
        caveats.append(f"the truth covers {share:.1%} of the map; the figures are for that part alone")
        warn(caveats[-1])
    if unmapped := pixels.total() - compared:
        caveats.append(f"{unmapped} pixels of the truth have no class on the map, and are left out")
        warn(caveats[-1])
    result = assess_census(areas, compared)
    report = maps.report(result, names, covered, caveats, could_not_tell=0, unanswered=total - compared)
    return report._replace(is_census=True)
