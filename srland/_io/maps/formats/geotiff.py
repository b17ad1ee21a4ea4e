"""Maps as GeoTIFF."""

import zlib
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ...._scene.scene import Scene
from ...gdal import opened, ranges, rasterio
from ..raster import Raster


def geotiff_files(path: Path) -> list[Path]:
    rasterio()
    return [path, path.with_name(f"{path.name}.aux.xml")]


def _write(draft: Path, raster: Raster, scene: Scene | None, names: dict[int, str]) -> None:
    profile = {
        "driver": "GTiff",
        "count": 1,
        "nodata": 0,
        "tiled": True,
        "compress": "deflate",
        "bigtiff": "if_safer",
    }
    if scene is not None and scene.transform is not None:
        profile |= {"crs": scene.crs, "transform": scene.transform}
    written = []
    with opened(
        draft, "w", height=raster.shape[0], width=raster.shape[1], dtype=raster.dtype, **profile
    ) as dataset:
        if raster.table_size:
            dataset.write_colormap(
                1, {0: (0, 0, 0, 0)} | {it: (*raster.color(it), 255) for it in raster.classes or []}
            )
        dataset.update_tags(1, **{f"CLASS_{value}": name for value, name in names.items()})
        for window, block in raster.blocks():
            values = np.ascontiguousarray(block, raster.dtype)
            dataset.write(values, 1, window=ranges(window))
            written.append((window, zlib.crc32(values.data)))
    # GDAL only logs a write that fails as the file closes, so read it back.
    with opened(draft) as dataset:
        if any(zlib.crc32(dataset.read(1, window=ranges(window))) != digest for window, digest in written):
            raise OSError("what was written does not read back; the disk may be full")


def write_geotiff(draft: Path, raster: Raster, scene: Scene | None, names: dict[int, str]) -> str | None:
    """The sidecar holds what a GeoTIFF has no place for: class names, and some coordinate systems."""
    gdals = geotiff_files(draft)[1]
    try:
        with rasterio().Env(GDAL_PAM_ENABLED=True):
            _write(draft, raster, scene, names)
        root = ElementTree.parse(gdals).getroot() if gdals.exists() else ElementTree.Element("PAMDataset")
    finally:
        gdals.unlink(missing_ok=True)
    if names and raster.table_size:
        band = ElementTree.SubElement(root, "PAMRasterBand", band="1")
        categories = ElementTree.SubElement(band, "CategoryNames")
        for value in range(raster.table_size):
            ElementTree.SubElement(categories, "Category").text = names.get(value, "")
    return ElementTree.tostring(root, "unicode") if len(root) else None
