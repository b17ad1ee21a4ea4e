"""NASA PACE's Ocean Color Instrument: a swath in netCDF-4, at level 2 or 1B."""

from functools import partial

import numpy as np

from ...._scene.clouds import lacks_bits
from ...._scene.scene import Scene
from ...._scene.stacks import stack
from ..request import Request
from .steps import cloud_flags, flagged, product_array, with_bands

_DETECTORS = ("blue", "red", "SWIR")
_CLOUD_BIT = 512  # CLDICE, in a file that does not name its flags


def is_pace(request: Request) -> bool:
    cubes = request.holds(r"geophysical_data/(Rrs|rhos|rhot)|observation_data/rhot_blue")
    return any(len(cube.shape) == 3 for cube in cubes) and bool(request.holds(r"\w+_data/latitude"))


def _level_1(request: Request) -> Scene:
    parts = []
    for detector in _DETECTORS:
        if cubes := request.holds(f"observation_data/rhot_{detector}"):
            wavelengths = request.numbers(f"sensor_band_parameters/{detector}_wavelength")
            parts.append(with_bands(request, product_array(request, cubes, 0)[1], wavelengths))
    scene = stack(parts, _DETECTORS[: len(parts)])
    if scene.wavelengths is None:
        return scene
    return stack([scene], [request.path], np.argsort(scene.wavelengths, kind="stable"))


def read_pace(request: Request) -> Scene:
    cubes = request.holds("geophysical_data/(Rrs|rhos|rhot)")
    if cubes or request.variable or request.labels:
        scene = with_bands(request, product_array(request, cubes, 2 if cubes else 0)[1])
    else:
        scene = _level_1(request)
    if not request.clouds:
        return scene
    flags = cloud_flags(request, request.holds("geophysical_data/l2_flags"), "l2_flags")
    bits = dict(zip(flags[0].text("flag_meanings").split(), flags[0].numbers("flag_masks"), strict=False))
    return flagged(request, scene, flags, partial(lacks_bits, int(bits.get("CLDICE", _CLOUD_BIT))))
