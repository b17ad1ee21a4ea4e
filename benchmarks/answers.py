"""Time the reading of 100,000 answers in each format: python -m benchmarks.answers"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pyogrio.raw
import rasterio
import shapely

import srland
from benchmarks.tables import table

COUNT = 100_000
SIDE = 2000


def _write(folder: Path, scene: srland.Scene) -> dict[str, Path]:
    generator = np.random.default_rng(0)
    pixels = np.stack(np.divmod(generator.choice(SIDE**2, COUNT, replace=False), SIDE), axis=1)
    sheet = folder / "sheet.csv"
    srland.write_queries(sheet, pixels, scene)
    lon, lat = np.genfromtxt(sheet, delimiter=",", skip_header=1, usecols=(5, 6)).T
    sheet.write_text(sheet.read_text().replace(",,", ",forest,"))
    files = {"A query sheet, with all three pairs of columns": sheet}
    labels = np.full(COUNT, "forest", object)
    points = shapely.to_wkb(shapely.points(lon, lat))
    for name, ending in (("GeoJSON", "geojson"), ("GeoPackage", "gpkg"), ("Shapefile", "shp")):
        files[name] = folder / f"points.{ending}"
        pyogrio.raw.write(files[name], points, [labels], ["label"], geometry_type="Point", crs="EPSG:4326")
    files["xlsx"] = folder / "points.xlsx"
    pyogrio.raw.write(files["xlsx"], None, [lon, lat, labels], ["lon", "lat", "label"])
    return files


def main() -> None:
    transform = rasterio.Affine(10, 0, 380000, 0, -10, 5820000)
    cube = np.zeros((SIDE, SIDE, 1), np.uint8)
    scene = srland.Scene(cube, crs=rasterio.CRS.from_epsg(32633), transform=transform)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, path in _write(Path(folder), scene).items():
            start = time.perf_counter()
            assert len(srland.read_answers(path, scene).labels) == COUNT
            rows.append([name, f"{time.perf_counter() - start:.1f}"])
    print(table(["100,000 points as", "Seconds"], rows))


if __name__ == "__main__":
    main()
