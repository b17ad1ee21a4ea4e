"""`srland info`."""

from argparse import Namespace
from typing import Any

import numpy as np

from .._preview import flips
from .._runtime.progress import reporting
from .._runtime.runner import Runner
from .._runtime.threads import use_threads
from .._runtime.tiling import Tiling, strips
from .._scene.collection import Collection, as_collection
from .._scene.extras import Extra, holds_embeddings
from .._scene.geo.coordinates import apply
from .._scene.geo.swath import in_degrees
from .._scene.scene import Scene, distinct_dates, is_series, metadata, read_block
from .._scene.source import Source
from .._stages.statistics import gather_statistics, warn_of_fill
from .._wording import aligned
from .inputs import on_terminal, open_scenes, read_area

_MOST_NAMED = 30  # bands


def _usable(scene: Scene, mask: Any) -> int:
    return int(np.count_nonzero(scene.mask if mask is None else scene.mask & mask))


def _gaps(scene: Scene, mask: Any) -> tuple[int, list[list[str]]]:
    """The pixels that have some data, and for each date the share of those that have all its bands."""
    rows, columns, bands = scene.shape
    days = np.searchsorted(distinct_dates(scene), scene.dates) if is_series(scene) else np.zeros(bands, int)
    is_good = np.ones(bands, bool) if scene.good_bands is None else scene.good_bands
    count = 0
    clear = np.zeros(days.max() + 1)
    for window in strips((rows, columns), 8 * bands):
        block = read_block(scene, window).masked(None if mask is None else mask[window.slices])
        seen = np.isfinite(block.doubles(0, window.shape[0]))
        seen = seen[seen.any(axis=1)]
        count += len(seen)
        clear += [seen[:, (days == day) & is_good].all(axis=1).sum() for day in range(len(clear))]
    if not is_series(scene):
        return count, []
    shares = zip(distinct_dates(scene), clear / max(count, 1), strict=True)
    return count, [[str(date), f"{share:.0%}"] for date, share in shares]


def _pixel_size(scene: Scene) -> str:
    place = scene.transform
    return "" if place is None else f"{np.hypot(place.a, place.d):g} by {np.hypot(place.b, place.e):g}"


def _about_bands(scene: Scene) -> dict[str, str]:
    lines = {}
    names = metadata(scene).band_names or ()
    if is_series(scene):
        names = tuple(dict.fromkeys(names))
    if 0 < len(names) <= _MOST_NAMED:
        lines["bands"] = ", ".join(names)
    if len(days := distinct_dates(scene)):
        lines["dates"] = f"{len(days)}, from {days[0]} to {days[-1]}" if len(days) > 1 else str(days[0])
    if metadata(scene).timeline:
        lines["timeline"] = str(metadata(scene).timeline)
    if scene.wavelengths is not None:
        span = f"{scene.wavelengths.min():g} to {scene.wavelengths.max():g}"
        lines["wavelengths"] = f"{span} {scene.wavelength_units or ''}".strip()
    return lines


def _about_scene(scene: Scene, mask: Any) -> dict[str, str]:
    rows, columns, bands = scene.shape
    product = metadata(scene).product
    lines = {"product": product} if product else {}
    lines |= {"size": f"{rows} rows, {columns} columns, {bands} bands", "type": scene.data.dtype.name}
    lines |= _about_bands(scene)
    declared = np.empty(0) if scene.nodata is None else np.unique(scene.nodata[~np.isnan(scene.nodata)])
    undeclared = "NaN" if product and scene.data.dtype.kind == "f" else "none declared"
    lines["no-data"] = ", ".join(f"{value:g}" for value in declared) or undeclared
    if scene.good_bands is not None and not scene.good_bands.all():
        lines["bad bands"] = ", ".join(map(str, np.flatnonzero(~scene.good_bands))) + " (counted from 0)"
    lines["usable"] = f"{_usable(scene, mask)} of {rows * columns} pixels"
    lines["crs"] = scene.crs.to_string() if scene.crs else "none"
    if swath := metadata(scene).swath:
        lines["crs"] = "none; it is a swath, with a longitude and latitude for each pixel"
        lines["centre"] = "{:.5f}, {:.5f}".format(*in_degrees(np.nanmean(swath.centres, axis=(0, 1))))
    if (place := scene.transform) is not None:
        lines["pixel size"] = _pixel_size(scene)
        upwards, leftwards = flips(scene)
        lines["top left"] = "{:.12g}, {:.12g}".format(*apply(place, columns * leftwards, rows * upwards))
        if upwards or leftwards:
            start = f"{'bottom' if upwards else 'top'} {'right' if leftwards else 'left'}"
            lines["stored from"] = f"the {start}, which is row 0, col 0"
    return lines


def _about_extra(extra: Extra) -> str:
    """Its coverage is estimated, from a lattice of each scene's pixels."""
    (name, bands, is_categorical), overlays = extra
    kind = "classes" if is_categorical else "a quantity" if bands.size == 1 else f"{bands.size} quantities"
    if holds_embeddings(extra):
        kind = f"embeddings of {bands.size} bands"
    spanned = np.mean([overlay.spanned if overlay else 0 for overlay in overlays])
    return f"{name}, {kind}; its extent covers about {spanned:.0%} of the ground"


def _list_scenes(collection: Collection, masks: list[Any]) -> dict[str, str]:
    """Print a line for each, and return what holds for all."""
    scenes, layout = collection
    rows = [["scene", "rows", "columns", "bands", "type", "usable", "crs", "pixel size"]]
    usable = list(map(_usable, scenes, masks))
    for name, scene, count in zip(layout.names, scenes, usable, strict=True):
        crs = scene.crs.to_string()[:30] if scene.crs else "swath" if metadata(scene).swath else "none"
        sizes = map(str, scene.shape)
        rows.append([name, *sizes, scene.data.dtype.name, str(count), crs, _pixel_size(scene)])
    print(*aligned(rows), "", sep="\n", flush=True)
    first, *others = map(_about_bands, scenes)
    shared = dict(line for line in first.items() if all(line in other.items() for other in others))
    in_all = f"{sum(usable)} of {layout.tile_index.size} pixels"
    return {"scenes": str(len(scenes)), **shared, "usable": in_all}


def run(arguments: Namespace) -> None:
    scenes = open_scenes(arguments)
    collection = as_collection(scenes)
    mask = read_area(arguments.mask, arguments, scenes)
    layout = collection.layout
    # The list comes first, since it shows which scene is unlike the others.
    lines = _list_scenes(collection, layout.by_name("mask", mask)) if layout.is_collection else None
    source = Source(scenes, mask, fills_gaps=any(is_series(scene) for scene in collection.scenes))
    with use_threads(None) as threads, reporting(on_terminal()) as report:
        tile_index = layout.tiled(lambda shape: Tiling(shape, strips(shape, 2 * source.bands)[0].shape))
        warn_of_fill(gather_statistics(Runner(tile_index, threads, report), source))
    dates = list[list[str]]()
    if lines is None:
        lines = _about_scene(scenes, mask)
        usable = _usable(scenes, mask)
        if is_series(scenes) or usable < layout.tile_index.size:
            count, dates = _gaps(scenes, mask)
            if count > usable:
                lines["usable"] += f"; {count} with --fill-gaps"
    for number, extra in enumerate(source.with_extras().extras, 1):
        lines[f"extra {number}"] = _about_extra(extra)
    for name, value in lines.items():
        print(f"{name + ':':13}{value}")
    if dates:
        print("", *aligned([["date", "clear"], *dates]), sep="\n")
