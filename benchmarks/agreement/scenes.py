"""What is read from each sample file, as a scene and as labels."""

import numpy as np

import srland
from benchmarks.agreement.results import DATA, Results

FIELDS = ("wavelengths", "wavelength_units", "crs", "transform", "nodata", "good_bands", "dates")
SUFFIXES = ("", ".tif", ".gtif", ".hdr", ".nc", ".mat", ".gis", ".png", ".jpg", ".zip", ".safe")


def add_scene(results, name, paths, **options):
    with results.outcome(name):
        scene = srland.read_scene(paths, **options)
        for field in FIELDS:
            results.add(f"{name}: {field}", getattr(scene, field))
        results.add(f"{name}: values", np.asarray(scene.data))
        results.add(f"{name}: mask", scene.mask)


def main():
    results = Results()
    for folder in ("formats", "inputs") if DATA else ():
        for path in sorted((DATA / folder).iterdir()):
            if path.suffix.lower() in SUFFIXES:
                add_scene(results, path.name, path)
                with results.outcome(f"{path.name} as labels"):
                    results.add(f"{path.name} as labels", srland.read_labels(path))
            if path.name.startswith(("S2A", "sentinel2", "LC08", "LE07_")):
                add_scene(results, f"{path.name} without clouds", path, mask_clouds=True)
    if DATA:
        inputs, cases = DATA / "inputs", DATA / "cases"
        add_scene(results, "mosaic", [inputs / "tile_west.tif", inputs / "tile_east.tif"])
        add_scene(results, "two grids", [inputs / "scene.tif", inputs / "dem_degrees.tif"])
        add_scene(results, "band files", sorted((cases / "band_files" / "north").iterdir()))
        add_scene(results, "dates", sorted((cases / "flags" / "control").iterdir()))
        add_scene(results, "timeline", sorted((cases / "flags" / "control").iterdir()), every="16d")
        add_scene(results, "some bands", inputs / "scene.tif", bands=[0, 2], nodata=0)
    results.save()


if __name__ == "__main__":
    main()
