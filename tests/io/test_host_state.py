"""Reading and writing leave the program around them as it was."""

import csv
import logging
import os
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import numpy as np
import pytest
import rasterio
from PIL import Image
from rasterio.env import get_gdal_config

import srland
from tests.io.files import CUBE, geotiff

CLASSES = np.uint8(CUBE[:, :, 0] % 3 + 1)


def state():
    options = (
        "GDAL_CACHEMAX",
        "GDAL_READDIR_LIMIT_ON_OPEN",
        "GDAL_PNG_WHOLE_IMAGE_OPTIM",
        "GDAL_PAM_ENABLED",
    )
    return (
        list(warnings.filters),
        [get_gdal_config(option) for option in options],
        dict(os.environ),
        np.geterr(),
        list(logging.root.handlers),
        Image.MAX_IMAGE_PIXELS,
        csv.field_size_limit(),
    )


def work(folder):
    folder.mkdir()
    srland.write_map(folder / "a.tif", CLASSES, min_area=2)
    srland.write_map(folder / "a.png", CLASSES)
    scene = srland.read_scene(folder.parent / "scene.tif")
    srland.write_map(folder / "a.gpkg", CLASSES, scene)
    (folder / "a.csv").write_text("row,col,label\n" + "1,1,1\n" * 500)
    assert srland.read_answers(folder / "a.csv", scene).labels.tolist() == [1]
    assert srland.read_mask(folder / "a.gpkg", scene).all()
    assert srland.read_scene(folder / "a.tif").mask.any() and srland.read_scene(folder / "a.png").mask.any()


@pytest.mark.parametrize("context", [nullcontext, rasterio.Env, lambda: rasterio.Env(GDAL_CACHEMAX=2**30)])
def test_nothing_stays_changed(tmp_path, context):
    geotiff(tmp_path / "scene.tif", CUBE)
    work(tmp_path / "first")  # Libraries add filters of their own as they are imported.
    interval = sys.getswitchinterval()
    with context():
        before = state()
        work(tmp_path / "alone")
        assert state() == before
        sys.setswitchinterval(1e-5)
        try:
            with ThreadPoolExecutor(4) as pool:
                list(pool.map(work, [tmp_path / str(number) for number in range(12)]))
        finally:
            sys.setswitchinterval(interval)
        assert state() == before


def test_a_large_picture_draws_no_warning(tmp_path, monkeypatch):
    exif = Image.Exif()
    exif[274] = 6
    Image.fromarray(CLASSES).save(tmp_path / "a.png", exif=exif)
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", CLASSES.size - 1)
    assert srland.read_scene(tmp_path / "a.png").shape[:2] == CLASSES.shape[::-1]


@pytest.mark.parametrize("name", ["a.tif", "a.hdr"])
def test_a_map_with_no_place_draws_no_warning(tmp_path, name):
    srland.write_map(tmp_path / name, CLASSES, srland.Scene(CUBE))
    srland.write_map(tmp_path / "b.tif", CLASSES, srland.Scene(CUBE, transform=rasterio.Affine.identity()))
    assert (
        srland.read_scene(tmp_path / name).transform
        is srland.read_scene(tmp_path / "b.tif").transform
        is None
    )
