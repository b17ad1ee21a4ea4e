"""Small files for the tests to read."""

import numpy as np
import rasterio

from srland._io.gdal import opened

CUBE = np.random.default_rng(0).integers(1, 3000, (6, 7, 5)).astype(np.int16)
PLACE = {"crs": rasterio.CRS.from_epsg(32633), "transform": rasterio.Affine(30, 0, 380000, 0, -30, 5820000)}


def geotiff(path, cube, **profile):
    cube = np.atleast_3d(cube)
    size = {"height": cube.shape[0], "width": cube.shape[1], "count": cube.shape[2], "dtype": cube.dtype}
    with opened(path, "w", **{"driver": "GTiff", **size, **PLACE, **profile}) as file:
        file.write(np.moveaxis(cube, 2, 0))
    return path


def envi(
    folder,
    interleave="bsq",
    order=0,
    offset=0,
    extra="",
    cube=CUBE,
    names=("a.hdr", "a.img"),
    edit=str.encode,
):
    stored = cube.transpose({"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}[interleave])
    (folder / names[1]).write_bytes(
        bytes(offset) + stored.astype(cube.dtype.newbyteorder("<>"[order])).tobytes()
    )
    text = (
        f"ENVI\nsamples = 7\nlines = 6\nbands = 5\nheader offset = {offset}\n"
        f"data type = {2 if cube.dtype == np.int16 else 4}\ninterleave = {interleave}\nbyte order = "
        f"{order}\n{extra}"
    )
    (folder / names[0]).write_bytes(edit(text))
    return folder / names[0]
