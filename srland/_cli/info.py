"""`srland info`."""

from argparse import Namespace

import numpy as np

from .._runtime.atlas import Atlas
from .._runtime.progress import reporting
from .._runtime.runner import Runner
from .._runtime.threads import use_threads
from .._runtime.tiling import Tiling, strips
from .._scene.source import Source
from .._scene.swath import in_degrees
from .._stages.census import take_census, warn_of_fill
from .shared import on_terminal, open_scene, read_area


def run(arguments: Namespace) -> None:
    scene = open_scene(arguments)
    (rows, columns, bands), mask = scene.shape, read_area(arguments.mask, arguments, scene)
    with use_threads(None) as threads, reporting(on_terminal()) as report:
        tiling = Tiling((rows, columns), strips((rows, columns), 2 * bands)[0].shape)
        warn_of_fill(take_census(Runner(Atlas([tiling]), threads, report), Source(scene, mask)))
    lines = {"product": scene._product} if scene._product else {}
    lines |= {"size": f"{rows} rows, {columns} columns, {bands} bands", "type": scene.data.dtype.name}
    if scene._band_names:
        lines["bands"] = ", ".join(scene._band_names)
    if scene.wavelengths is not None:
        span = f"{scene.wavelengths.min():g} to {scene.wavelengths.max():g}"
        lines["wavelengths"] = f"{span} {scene.wavelength_units or ''}".strip()
    declared = np.empty(0) if scene.nodata is None else np.unique(scene.nodata[~np.isnan(scene.nodata)])
    lines["no-data"] = ", ".join(f"{value:g}" for value in declared) or (
        "NaN" if scene._product and scene.data.dtype.kind == "f" else "none declared"
    )
    if scene.good_bands is not None and not scene.good_bands.all():
        lines["bad bands"] = ", ".join(map(str, np.flatnonzero(~scene.good_bands))) + " (counted from 0)"
    lines["usable"] = (
        f"{np.count_nonzero(scene.mask if mask is None else scene.mask & mask)} of {rows * columns} pixels"
    )
    lines["crs"] = scene.crs.to_string() if scene.crs else "none"
    if scene._swath:
        lines["crs"] = "none; it is a swath, with a longitude and latitude for each pixel"
        lines["centre"] = "{:.5f}, {:.5f}".format(*in_degrees(np.nanmean(scene._swath.centres, axis=(0, 1))))
    if (place := scene.transform) is not None:
        lines["pixel size"] = f"{np.hypot(place.a, place.d):g} by {np.hypot(place.b, place.e):g}"
        lines["top left"] = f"{place.c:.12g}, {place.f:.12g}"
    for name, value in lines.items():
        print(f"{name + ':':13}{value}")
