"""What is read from each sample file of answers, and from queries that were written in each format."""

from pathlib import Path

import numpy as np

import srland
from benchmarks.agreement.results import DATA, Results

SUFFIXES = (".csv", ".xlsx", ".shp", ".kml", ".gpkg", ".geojson")
RASTERS = ("truth.tif", "rat_labels.tif", "rat_id.tif", "binary_truth.tif", "photo_mask.png")


def add_answers(results, name, paths, scene, **options):
    with results.outcome(name):
        answers = srland.read_answers(paths, scene, **options)
        results.add(name, [answers.pixels, answers.labels, answers.class_names])
    with results.outcome(f"{name} as a mask"):
        results.add(f"{name} as a mask", srland.read_mask(paths, scene))


def add_sheets(results, scene):
    """One sheet, as several programs save it."""
    lines = "row;col;label\r\n1;2;Forêt\r\n3;4;Marais salé\r\n5;6;?\r\n7;8;\r\n"
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"):
        Path("sheet.csv").write_bytes(lines.encode(encoding))
        add_answers(results, f"a sheet in {encoding}", "sheet.csv", scene)


def add_queries(results, name, scene, pixels):
    for suffix in (".csv", ".geojson", ".gpkg", ".gpx", ".kml"):
        path = Path(f"queries{suffix}")
        with results.outcome(f"{name}'s {path}"):
            srland.write_queries(path, pixels, scene)
            if suffix in (".csv", ".geojson", ".gpx"):
                results.add(f"{name}'s {path} as written", path)
        add_answers(results, f"{name}'s {path} as read", path, scene)


def main():
    results = Results()
    add_sheets(results, np.random.default_rng(0).random((9, 9, 2)))
    if DATA:
        inputs = DATA / "inputs"
        scene = srland.read_scene(inputs / "scene.tif")
        tiles = srland.read_collection([inputs / "tile_west.tif", inputs / "tile_east.tif"])
        for path in sorted(inputs.iterdir()):
            if path.suffix in SUFFIXES or path.name in RASTERS:
                add_answers(results, path.name, path, scene)
                add_answers(results, f"{path.name} on two tiles", path, tiles)
        potsdam = srland.read_scene(DATA / "formats" / "enmap_potsdam_tile_128_32.tif")
        points = DATA / "formats" / "landcover_potsdam_point.gpkg"
        add_answers(results, "Potsdam", points, potsdam, label_field="level_2")
        add_queries(results, "a scene", scene, [[1, 2], [30, 40]])
        add_queries(results, "two tiles", tiles, [[0, 1, 2], [1, 30, 4]])
    results.save()


if __name__ == "__main__":
    main()
