"""Maps as cloud-optimized GeoTIFF, with an attribute table."""

import zlib
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, parse, tostring

import numpy as np

from ...._assess.sampling import MOST_CLASSES
from ...._optional import require
from ...._runtime.disk import writing_in
from ...._runtime.tiling import Window
from ...._scene.scene import Scene
from ...cell_areas import PixelAreas, Tally, cell_areas, pixel_areas_of
from ...gdal import opened, rasterio
from ..raster import Raster

_WHOLE, _REAL, _TEXT = 0, 1, 2  # GDAL's codes for the type of a column


def geotiff_files(path: Path) -> list[Path]:
    rasterio()
    return [path, path.with_name(f"{path.name}.aux.xml")]


def is_own_geotiff(files: list[Path], n_bands: int) -> bool:
    with opened(files[0]) as dataset:
        return dataset.tags().get("SRLAND_BANDS") == str(n_bands)


def _write_tiles(path: Path, raster: Raster, scene: Scene | None, names: dict[int, str]) -> dict[Window, int]:
    """Blocks may come in any order, which only a plain GeoTIFF takes. It returns the checksum of each."""
    profile: dict[str, Any] = {"height": raster.shape[0], "width": raster.shape[1], "nodata": raster.no_data}
    profile |= {"driver": "GTiff", "tiled": True, "compress": "deflate", "zlevel": 1, "bigtiff": "if_safer"}
    if scene is not None and scene.transform is not None:
        profile |= {"crs": scene.crs, "transform": scene.transform}
    written = {}
    with opened(path, "w", dtype=raster.dtype, count=len(names) if raster.axis else 1, **profile) as dataset:
        if raster.table_size:
            colors = {value: (*raster.color(value), 255) for value in raster.classes or []}
            dataset.write_colormap(1, {0: (0, 0, 0, 0)} | colors)
        if names and raster.classes is None:
            dataset.descriptions = list(names.values())
            dataset.update_tags(SRLAND_BANDS=dataset.count)
        else:
            dataset.update_tags(1, **{f"CLASS_{value}": name for value, name in names.items()})
        for window, block in raster.blocks():
            values = np.ascontiguousarray(np.atleast_3d(block).transpose(2, 0, 1), raster.dtype)
            dataset.write(values, window=window.slices)
            written[window] = zlib.crc32(values.data)
    return written


def _optimize(plain: Path, draft: Path, raster: Raster) -> None:
    options = {"compress": "deflate", "bigtiff": "if_safer"}
    options["overview_resampling"] = "average" if raster.classes is None else "mode"
    copy = require("rasterio.shutil", "geo", "writing a GeoTIFF").copy
    with opened(plain) as dataset:
        try:
            copy(dataset, draft, driver="COG", **options)
        except Exception as error:  # GDAL's failures arrive as rasterio's private error classes.
            raise OSError(str(error)) from error


def _read_back(draft: Path, raster: Raster, written: dict[Window, int], areas: PixelAreas | None) -> Tally:
    """GDAL only logs a write that fails as the file closes."""
    tally = Tally()
    with opened(draft) as dataset:
        for window, digest in written.items():
            values = dataset.read(window=window.slices)
            if zlib.crc32(values) != digest:
                raise OSError("what was written does not read back; the disk may be full")
            if raster.classes:
                tally.add(values[0], cell_areas(areas, window))
    return tally


def _attribute_table(raster: Raster, names: dict[int, str], tally: Tally, in_hectares: bool) -> Element:
    classes = raster.classes or []
    table = Element("GDALRasterAttributeTable", tableType="thematic")
    red, green, blue = zip(*map(raster.color, classes), strict=True)
    columns: list[tuple[str, int, int, Any]] = [  # each one's name, type, GDAL's code for its use, and cells
        ("Value", _WHOLE if max(classes) < 2**31 else _REAL, 5, classes),
        ("Count", _REAL, 1, [tally.pixels[value] for value in classes]),
        ("Name", _TEXT, 2, [names.get(value, value) for value in classes]),
        ("Red", _WHOLE, 6, red),
        ("Green", _WHOLE, 7, green),
        ("Blue", _WHOLE, 8, blue),
    ]
    if in_hectares:
        columns.append(("Area_ha", _REAL, 0, [f"{tally.areas.get(value, 0):.12g}" for value in classes]))
    for index, column in enumerate(columns):
        field = SubElement(table, "FieldDefn", index=str(index))
        for tag, text in zip(("Name", "Type", "Usage"), column, strict=False):
            SubElement(field, tag).text = str(text)
    for index in range(len(classes)):
        row = SubElement(table, "Row", index=str(index))
        for *_, cells in columns:
            SubElement(row, "F").text = str(cells[index])
    return table


def write_geotiff(draft: Path, raster: Raster, scene: Scene | None, names: dict[int, str]) -> str | None:
    """The sidecar holds what a GeoTIFF has no place for: the table, names, and some coordinate systems."""
    plain = draft.with_suffix(".plain.tmp")
    gdal_sidecar = geotiff_files(draft)[1]
    areas = pixel_areas_of(scene)
    try:
        with writing_in(draft.parent), rasterio().Env(GDAL_PAM_ENABLED=True):
            written = _write_tiles(plain, raster, scene, names)
            _optimize(plain, draft, raster)
            tally = _read_back(draft, raster, written, areas)
        root = parse(gdal_sidecar).getroot() if gdal_sidecar.exists() else Element("PAMDataset")
    finally:
        for file in (*geotiff_files(plain), gdal_sidecar, Path(f"{draft}.ovr.tmp")):
            file.unlink(missing_ok=True)
    if raster.classes:
        band = SubElement(root, "PAMRasterBand", band="1")
        if names and raster.table_size:
            categories = SubElement(band, "CategoryNames")
            for value in range(raster.table_size):
                SubElement(categories, "Category").text = names.get(value, "")
        if len(raster.classes) <= MOST_CLASSES:
            band.append(_attribute_table(raster, names, tally, areas is not None))
    return tostring(root, "unicode") if len(root) else None
