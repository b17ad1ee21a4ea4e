"""A whole Sentinel-2 tile, and a later round in the shell: python -m benchmarks.full_size"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import rasterio
from rasterio.windows import Window

import srland
from benchmarks.job import StageRecorder, race, taught, warm_up, watched
from benchmarks.scenes import load
from benchmarks.tables import DOCS, publish, table
from srland._runtime.progress import reporting

LAND_BANDS = [1, 2, 3, 4, 5, 6, 7, 8, 11, 12]  # those measured at 10 and 20 m
BLOCK = 512
SIDE = 10980


def write_tile(path, side):
    """Spain mirrored to side × side, with noise of 0.1 band deviations. Returns its truth."""
    cube, truth = load("Spain")
    planes = np.moveaxis(cube[:, :, LAND_BANDS], 2, 0).astype(np.float32)
    index = np.pad(np.arange(512), (0, side), mode="symmetric")[:side]
    generator = np.random.default_rng(0)
    noise = 0.1 * planes.std(axis=(1, 2), keepdims=True)
    noise = noise * generator.standard_normal((len(planes), BLOCK, 2 * side), np.float32)
    layout = {"tiled": True, "blockxsize": BLOCK, "blockysize": BLOCK, "compress": "deflate", "predictor": 2}
    place = {"crs": "EPSG:32630", "transform": rasterio.Affine(10, 0, 600000, 0, -10, 4300020)}
    size = {"width": side, "height": side, "count": len(planes), "dtype": "uint16"}
    with rasterio.open(
        path, "w", "GTiff", **size, **place, **layout, zlevel=1, num_threads="all_cpus"
    ) as file:
        for top in range(0, side, BLOCK):
            rows = index[top : top + BLOCK]
            shift = generator.integers(side)
            values = planes[:, rows][:, :, index] + noise[:, : len(rows), shift : shift + side]
            file.write(values.clip(1, 65535).astype(np.uint16), window=Window(0, top, side, len(rows)))
    return truth.astype(np.uint8)[np.ix_(index, index)]


def write_answers(path, truth, places=None):
    """At these places, or at a hundred annotated ones."""
    if places is None:
        places = np.random.default_rng(0).choice(np.argwhere(truth), 100, replace=False)
    lines = np.column_stack([places, truth[tuple(places.T)]])
    np.savetxt(path, lines, "%d", ",", header="row,col,label", comments="")


def whole_tile(folder, side):
    truth = write_tile(folder / "scene.tif", side)
    free = least_free = shutil.disk_usage(folder).free
    with StageRecorder() as recorder, reporting(True) as bar:

        def report(*state):
            nonlocal least_free
            least_free = min(least_free, shutil.disk_usage(folder).free)
            recorder(*state)
            bar(*state)

        scene = srland.read_scene(folder / "scene.tif")
        learner = taught(srland.MultiscaleLand(scratch_dir=folder), scene, truth, report)
        srland.write_map(folder / "map.tif", learner, scene)
    with rasterio.open(folder / "map.tif") as file:
        classes = file.read(1)
    accuracy = (classes == truth)[truth > 0].mean()
    stages = ", ".join(
        f"{stage} {seconds:.0f}" for stage, seconds in recorder.seconds.items() if seconds >= 0.5
    )
    size = (folder / "scene.tif").stat().st_size
    yield ["The scene", f"{side:,} × {side:,} × 10, {size / 1e9:.1f} GB on disk"]
    yield ["Seconds", f"{sum(recorder.seconds.values()):.0f}: {stages}"]
    yield ["Peak memory", f"{max(recorder.peak.values()) / 1e9:.2f} GB"]
    yield ["Scratch disk", f"{(free - least_free) / 1e9:.1f} GB"]
    yield ["Overall accuracy", f"{accuracy:.3f}"]
    learner.classifier().save(folder / "a.srlc")
    del learner, truth
    command = ["-m", "srland", "apply", "a.srlc", "scene.tif", "-o", "applied.tif", "--scratch-dir", "."]
    seconds, memory, disk = watched(command, folder)
    cost = f"{seconds:.0f} s, {memory / 1e9:.2f} GB, and {disk / 1e9:.2f} GB of scratch"
    yield ["`srland apply` with its classifier", cost]
    for name, least in (("a.tif", None), ("b.tif", "0.5ha"), ("a.gpkg", None), ("b.gpkg", "0.5ha")):
        with StageRecorder() as recorder:
            srland.write_map(folder / name, classes, scene, min_area=least)
        what = f"Writing that map as `{name[1:]}`"
        if least:
            what += f", with `--min-area {least}`"
        yield [what, f"{sum(recorder.seconds.values()):.0f} s, {max(recorder.peak.values()) / 1e9:.2f} GB"]


def shell_rounds(folder, side):
    truth = write_tile(folder / "scene.tif", side)
    time.sleep(2)  # A file that has only just been written gets no checksum record.

    def query(*more):
        command = ["-m", "srland", "query", "scene.tif", "--model", "model", "-o", "ask.csv", *more]
        return race(lambda: subprocess.run([sys.executable, *command], cwd=folder, check=True), rounds=1)[0]

    first = query("-n", "100")
    places = np.loadtxt(folder / "ask.csv", int, delimiter=",", skiprows=1, usecols=(0, 1))
    write_answers(folder / "day1.csv", truth, places)
    later = query("--labels", "day1.csv")
    (folder / ".model.checked").unlink(missing_ok=True)
    yield ["The first, with the fit", f"{first:.1f}"]
    yield ["A later one", f"{later:.1f}"]
    yield ["A later one, with no checksum record", f"{query('--labels', 'day1.csv'):.1f}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="on small scenes, and leave the docs alone")
    quick = parser.parse_args().quick
    warm_up(srland.MultiscaleLand())
    for name, header, run, side in (
        ("shell", ["`srland query`, 4,096 × 4,096 × 10", "Seconds"], shell_rounds, 4096),
        ("tile", ["From a GeoTIFF to a map", "Measured"], whole_tile, SIDE),
    ):
        with tempfile.TemporaryDirectory() as scratch:
            text = table(header, list(run(Path(scratch), 600 if quick else side)))
            publish("benchmarks.md", name, text, Path(scratch) if quick else DOCS)


if __name__ == "__main__":
    main()
