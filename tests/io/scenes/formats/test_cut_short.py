"""A picture or a raster that is cut short is an error, as a scene, as labels and as a mask."""

import numpy as np
import pytest
import rasterio.shutil
from PIL import Image

from srland import read_labels, read_mask, read_scene
from tests.io.files import geotiff

VALUES = 40 * np.random.default_rng(0).integers(1, 6, (300, 300), np.uint8)
PICTURES = ["png", "jpg", "jp2", "j2k", "webp", "bmp", "gif", "tif", "tga", "pgm"]
TILES = {"blockxsize": 64, "blockysize": 64}
RASTERS = {
    "tiles.jp2": {"driver": "JP2OpenJPEG", **TILES},
    "tiles.j2k": {"driver": "JP2OpenJPEG", **TILES},
    "cog.tif": {"driver": "COG", "blocksize": 128},
    "a.img": {"driver": "HFA"},
    "a.pix": {"driver": "PCIDSK"},
    "a.gpkg": {"driver": "GPKG"},
    "a.map": {"driver": "PCRaster"},
}


@pytest.mark.parametrize("name", [*(f"a.{ending}" for ending in PICTURES), *RASTERS])
def test_half_a_file_is_refused(tmp_path, name):
    path = tmp_path / name
    if name in RASTERS:
        rasterio.shutil.copy(geotiff(tmp_path / "source.tif", VALUES), path, **RASTERS[name])
    else:
        Image.fromarray(VALUES).save(path)
    assert np.asarray(read_scene(path).data).shape[:2] == VALUES.shape
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises((OSError, ValueError), match=name):
        np.asarray(read_scene(path).data)
    with pytest.raises((OSError, ValueError), match=name):
        read_labels(path)
    with pytest.raises((OSError, ValueError), match=name):
        read_mask(path, VALUES[:, :, None])


def test_the_error_says_that_it_may_be_cut_short(tmp_path):
    Image.fromarray(VALUES).save(path := tmp_path / "a.png")
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(OSError, match="cut short"):
        np.asarray(read_scene(path).data)
