"""Places that srland chose are never taken for a random sample."""

import re
from pathlib import Path

import numpy as np
import pytest

import srland
from tests.cli.test_assessment import MAP, figures
from tests.commands import TRUTH
from tests.io.files import geotiff
from tests.io.vectors import point, vector

PIXELS = np.random.default_rng(0).integers(0, MAP.shape, (30, 2))


def filled(name, scene):
    """Every answer is class 1."""
    srland.write_queries(name, PIXELS, scene and srland.read_scene(scene))
    text = Path(name).read_text()
    for blank, answer in (
        (r"(?m)^(\d+,\d+,)", r"\g<1>1"),
        ('"label": ""', '"label": 1'),
        (r">(Q\d+)<", r">\1 1<"),
    ):
        text = re.sub(blank, answer, text)
    Path(name).write_text(text)
    return text


@pytest.mark.parametrize("suffix", ["csv", "geojson", "gpkg", "gpx", "kml"])
@pytest.mark.parametrize("design", ["", "--design simple", "--design by-class"])
def test_a_list_of_queries_is_refused_in_every_format(run, suffix, design):
    geotiff("map.tif", MAP.astype(np.uint8), nodata=0)
    if suffix == "gpkg":
        srland.write_queries("day.gpkg", PIXELS, srland.read_scene("scene.tif"))
    else:
        filled(f"day.{suffix}", "scene.tif")
    error = run(f"assess map.tif --labels day.{suffix} {design}", fails=True)
    assert f"day.{suffix} is a list that `srland query`" in error and "srland sample" in error


@pytest.mark.parametrize(
    ("header", "is_refused"),
    [
        ("fid,row,col,label,label_name,x,y,longitude,latitude", True),
        ("row,col,class,note,x,y,longitude,latitude", True),
        ("row,col,label,stop,arrival_minutes", True),
        ("row,col,label", False),
        ("row,col,label,label_name,wkt,label_revision", False),
        ("row,col,x,y,longitude,latitude,label", False),
    ],
)
def test_a_sheet_is_known_by_its_columns(run, header, is_refused):
    geotiff("map.tif", TRUTH.astype(np.uint8), nodata=0)
    cells = ({"row": row, "col": col, "label": TRUTH[row, col], "class": 1} for row, col in PIXELS)
    lines = [",".join(str(line.get(name, "")) for name in header.split(",")) for line in cells]
    Path("own.csv").write_text("\n".join([header, *lines]))
    output = run("assess map.tif --labels own.csv --design simple", fails=is_refused)
    assert ("no random sample" if is_refused else "overall accuracy 1.000") in output


def test_a_list_with_no_mark_is_refused_if_the_map_repeats_it(run):
    taught = MAP.astype(np.uint8)
    taught[tuple(PIXELS.T)] = 1
    np.save("taught.npy", taught), np.save("other.npy", MAP), geotiff("taught.tif", taught, nodata=0)
    Path("own.csv").write_text(filled("day.csv", None).replace("label", "class"))
    Path("day.gpx").write_text(filled("day.gpx", "scene.tif").replace("<src>srland</src>", ""))
    for line in ("taught.npy --labels day.csv", "taught.tif --labels day.gpx"):
        assert "agrees with every answer" in run(f"assess {line} --design simple", fails=True)
    for line in ("other.npy --labels day.csv", "taught.npy --labels own.csv"):
        assert figures(run, f"assess {line} --design simple")["points"]["answered"] == 30


def test_own_waypoints_are_a_sample(run):
    geotiff("map.tif", TRUTH.astype(np.uint8), nodata=0)
    labels = TRUTH[tuple(PIXELS.T)].astype(str).tolist()
    points = [point(*pixel) for pixel in PIXELS]
    vector("own.kml", points, options={"driver": "LIBKML"}, row=PIXELS[:, 0], col=PIXELS[:, 1], label=labels)
    assert figures(run, "assess map.tif --labels own.kml --design simple")["points"]["answered"] == 30
