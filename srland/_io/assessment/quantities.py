"""A map of quantities, assessed by a sample from `srland sample`, by people's own points, or by a truth."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._assess.quantities import CensusSums, assess_values, other_pixels
from ..._assess.report import Quantity, QuantityReport
from ..._checks import warn
from ..._scene.geo.coordinates import Values
from ..answers.formats.value_rasters import ValueRaster
from ..cell_areas import Tally
from .census import WHOLE, truths_by_position
from .maps import MapFiles
from .query_lists import may_be_query_list
from .references import References
from .sample_points import sample_points
from .samples import grid_caveats, own_points

_MOST_DRAWN = 5000  # of a census's pixels, in its picture
_TOO_GOOD = 0.999  # an R² that is seldom seen but at a map's own plots
_MOST_DEVIATIONS = 5  # by which the map's mean at random points may miss its own


def _look_up(maps: MapFiles, pixels: NDArray[np.int64]) -> tuple[Values, Values, Values]:
    """The values of these pixels, and each quantity's mean and variance over the maps."""
    layout = maps.survey.layout
    mapped = np.full((len(pixels), len(maps.quantities)), np.nan)
    sums = np.zeros((2, len(maps.quantities)))
    tally = Tally()
    for position, window, values, areas in maps.value_blocks(tally):
        inside, within = window.lowered(layout.frames[position].top).locate(pixels, layout.columns)
        mapped[inside] = values[within]
        sums += [np.tensordot(areas, np.nan_to_num(values) ** power) for power in (1, 2)]
    means, squares = sums / tally.areas.get(1, np.nan)
    return mapped, means, squares - means**2


def _measured(labels: list[Any], count: int) -> Values:
    return np.array([label or [None] * count for label in labels], np.float64).reshape(-1, count)


def assess_quantity_points(maps: MapFiles, references: References) -> QuantityReport:
    """By the sample's keys, or else as a simple random sample."""
    count = len(maps.quantities)
    if references.keys:
        design = references.design_key
        maps = maps.coded(design.coding if maps.coding.nodata is None else maps.coding)
        said = dict.fromkeys(entry.value for entry in references.placement.entries)
        ids = {label: number if label else 0 for number, label in enumerate(said, 1)}
        sample = sample_points(references, ids, maps.survey.layout)
        is_on = sample.pixels >= 0
        labels = [label for label, is_kept in zip(sample.labels, is_on, strict=True) if is_kept]
        pixels = sample.pixels[is_on]
        has_value, areas, tally = maps.look_up(pixels)
        areas *= sample.scales[is_on]
        drawn = design.points - int(np.count_nonzero(~is_on))
        population = design.total * is_on.mean()
        caveats = grid_caveats(maps, sample, "" if has_value.all() else "some are where it has no value")
        is_same_ground = has_value.all() and not sample.reaches_beyond
        if not sample.other_grids and not (is_same_ground and tally.pixels[1] == design.total):
            caveats.append(other_pixels(tally.pixels[1], design.total))
            is_same_ground = False
    else:
        entries, pixels, _, areas, tally, caveats = own_points(maps, references)
        labels = [entry.value for entry in entries]
        drawn = len(labels)
        population = max(tally.pixels[1], 2 * drawn if len(set(pixels)) < drawn else 0)
        is_same_ground = True
    mapped, means, variances = _look_up(maps, pixels)
    if not references.keys:
        misses = np.average(mapped, axis=0, weights=areas) - means if drawn else 0
        if np.any(drawn * misses**2 > _MOST_DEVIATIONS**2 * variances + 1e-12 * means**2):
            caveats.append(
                "the points do not fall on the map as random ones would; the figures may be far off"
            )
        if any(may_be_query_list(table, maps.survey) for table in references.tables):
            caveats.append("the points look like a list of queries; if they are, they cannot measure the map")
    area = tally.areas.get(1, 0.0) if is_same_ground else float(population * areas.mean())
    quantities = {}
    columns = zip(maps.quantities, mapped.T, _measured(labels, count).T, means.tolist(), strict=True)
    for name, on_map, measured, mean in columns:
        map_mean = mean if is_same_ground else np.nan
        result = assess_values(on_map, measured, areas, population, area, map_mean, name)
        if not references.keys and result.r2.value > _TOO_GOOD:
            caveats.append(
                f"the map of {name} all but equals these points; if they taught it, they flatter it"
            )
        unclear = labels.count(0) + int(np.isinf(measured).sum())
        missing = {"could_not_tell": unclear, "unanswered": drawn - unclear - result.answered}
        quantities[name] = Quantity(result, mean, area, missing, on_map, measured)
    for caveat in caveats:
        warn(caveat)
    return QuantityReport(quantities, maps.unit, caveats + maps.sharing())


def quantity_census(
    maps: MapFiles, paths: list[Path], variable: str | None, is_stated: bool
) -> QuantityReport | None:
    """As `census_of`. A truth on another grid gives each pixel its mean there."""
    names = maps.quantities
    opener = partial(ValueRaster, variable=variable, quantities=names, nodata=maps.coding.nodata)
    truths = truths_by_position(maps, paths, opener)
    tally = Tally()
    sums = {name: CensusSums() for name in names}
    step = 1 + sum(raster.shape[0] * raster.shape[1] for raster in maps.listed) // _MOST_DRAWN
    pairs = []
    for position, window, mapped, areas in maps.value_blocks(tally):
        if (truth := truths.get(position)) is None:
            continue
        true = truth.measurements_on(maps.listed[position].scene, window)
        block = np.array([mapped.reshape(true.shape), true])
        pairs.append(block[:, np.flatnonzero(np.isfinite(block.sum(axis=0)).any(axis=1))[::step]])
        for band, name in enumerate(names):
            sums[name].add(block[0, :, band], block[1, :, band], areas.ravel())
    compared = min(part.pixels for part in sums.values())
    total = tally.pixels[1]
    if compared < WHOLE * total and not is_stated:
        return None
    if not compared:
        raise ValueError(f"{' and '.join(map(str, paths))} has a value nowhere that {maps.title} has one")
    caveats = []
    if compared < total:
        caveats.append(
            f"the truth covers {compared / total:.1%} of the map; the figures are for that part alone"
        )
        warn(caveats[-1])
    quantities = {}
    for name, pair in zip(names, np.concatenate(pairs, axis=1).transpose(2, 0, 1), strict=True):
        missing = {"could_not_tell": 0, "unanswered": total - sums[name].pixels}
        quantities[name] = Quantity(*sums[name].assessment(), missing, *pair)
    return QuantityReport(quantities, maps.unit, caveats + maps.sharing(), is_census=True)
