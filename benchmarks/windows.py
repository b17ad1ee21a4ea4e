"""What a part of a large scene's map costs with a classifier: python -m benchmarks.windows"""

import argparse
import tempfile
import time
from pathlib import Path

import dask.array
import numpy as np
import rasterio
import xarray

import srland
from benchmarks.job import taught
from benchmarks.scenes import mirrored
from benchmarks.tables import print_or_publish, table

BANDS = 10


def write(path, cube):
    size = dict(zip(("height", "width", "count"), cube.shape, strict=True))
    place = {"crs": "EPSG:32616", "transform": rasterio.Affine(10, 0, 5e5, 0, -10, 4.4e6)}
    options = {"tiled": True, "blockxsize": 512, "blockysize": 512, "compress": "deflate", "zlevel": 1}
    with rasterio.open(path, "w", "GTiff", dtype=cube.dtype, **size, **place, **options) as dataset:
        for row in range(0, len(cube), 512):
            planes = np.moveaxis(cube[row : row + 512], 2, 0)
            dataset.write(planes, window=((row, row + planes.shape[1]), (0, cube.shape[1])))


def seconds(classifier, scene, part, rounds):
    """The median, from the call of `to_xarray` to the labels, at a new place each time."""
    times = []
    for seed in range(rounds):
        start = time.perf_counter()
        label = classifier.to_xarray(scene).label
        label.isel(part(np.random.default_rng(seed), len(label))).load()
        times.append(time.perf_counter() - start)
    return np.median(times)


def window(generator, side):
    top, left = generator.integers(side // 4, side // 2, 2)
    return {"y": slice(top, top + 512), "x": slice(left, left + 512)}


def points(generator, side):
    return {dim: xarray.DataArray(generator.integers(side, size=10), dims="point") for dim in "yx"}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    side = 1100 if quick else 10_000
    cube, truth = mirrored(600, BANDS, np.empty((600, 600, BANDS), np.int16))
    classifier = taught(srland.MultiscaleLand(), cube, truth).classifier()
    classifier.to_xarray(cube).label.load()
    cube = mirrored(side, BANDS, np.empty((side, side, BANDS), np.int16))[0]
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder, "scene.tif"), cube)
        scenes = {
            "An array": cube,
            "A compressed GeoTIFF": srland.read_scene(Path(folder, "scene.tif")),
            "A Dask array, on threads": dask.array.from_array(cube, (1024, 1024, -1), name=False),
        }
        rows = []
        for name, scene in scenes.items():
            parts = ((window, 5), (points, 1))
            times = (seconds(classifier, scene, part, 1 if quick else rounds) for part, rounds in parts)
            rows.append([name, *(f"{spent:.1f} s" for spent in times)])
    header = ["The scene is", "512 × 512 pixels", "10 scattered pixels"]
    print_or_publish(quick, "benchmarks.md", "windows", table(header, rows))


if __name__ == "__main__":
    main()
