"""Formats give one kind of table, and placing it assumes nothing of the values."""

import json

import numpy as np
import pytest

from srland import Scene
from srland._io.answers.entries import Placement
from srland._io.answers.formats import reader_of
from srland._io.answers.placement import place
from srland._io.answers.table import ReadOptions
from srland._io.survey import Survey
from tests.io.files import CUBE, PLACE, geotiff
from tests.io.vectors import UTM, point, vector

SURVEY = Survey(Scene(CUBE, **PLACE))
PIXELS = [(1, 2), (4, 5)]
DEPTHS = ["-2.5", "0.125"]  # Neither could be a class.


def written(path):
    pairs = list(zip(PIXELS, DEPTHS, strict=True))
    if path.suffix == ".csv":
        path.write_text("row,col,depth\n" + "".join(f"{row},{col},{depth}\n" for (row, col), depth in pairs))
    elif path.suffix == ".json":
        features = [{"properties": {"row": row, "col": col, "depth": depth}} for (row, col), depth in pairs]
        path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    elif path.suffix == ".txt":
        names = "".join(f"; ROI name: {depth}\n; ROI npts: 1\n" for depth in DEPTHS)
        path.write_text(names + "; ID X Y\n" + "".join(f"1 {col + 1} {row + 1}\n" for row, col in PIXELS))
    else:
        vector(path, [point(*pixel) for pixel in PIXELS], UTM, depth=DEPTHS)
    return path


def placed(path):
    (table,) = reader_of(path)(path, ReadOptions(label_field="depth"))
    return table, Placement.of(place(table._replace(position=0), SURVEY), SURVEY.layout)


@pytest.mark.parametrize("ending", ["csv", "json", "txt", "geojson", "gpkg", "shp", "gml"])
def test_a_cell_is_carried_as_it_was(tmp_path, ending):
    table, placement = placed(written(tmp_path / f"a.{ending}"))
    assert [row.value for row in table.rows] == DEPTHS
    assert [entry.value for entry in placement.entries] == DEPTHS
    assert [entry.place(SURVEY.layout)[1:] for entry in placement.entries] == PIXELS
    assert not placement.problems


def test_the_values_of_a_raster_are_carried_as_they_were(tmp_path):
    depths = np.zeros((6, 7), np.float32)
    depths[tuple(np.transpose(PIXELS))] = DEPTHS
    (entry,) = placed(geotiff(tmp_path / "a.tif", depths))[1].entries
    assert entry.pixels.tolist() == [9, 33]
    assert entry.value.tolist() == [-2.5, 0.125]
