"""The pixels of a raster of answers, of a mask or of a truth, on the scenes that it reaches."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..._runtime.tiling import Window
from ..._scene.geo.coordinates import is_on_earth, is_placed, own_crs
from ..scenes.labels import LabelRaster
from ..survey import Survey, outline, paired_files
from .entries import Entry, Finding, Mention, Region
from .formats import read_raster
from .polygons import Cover
from .table import AnswerTable, ReadOptions


def is_raster(table: AnswerTable) -> bool:
    return bool(table.rows) and isinstance(table.rows[0].geometry, LabelRaster)


def _positions(table: AnswerTable, survey: Survey) -> list[int]:
    """Of the table's scene, or else of those that the raster's coordinates may reach."""
    raster = table.rows[0].geometry.scene
    if table.position is not None or not (is_placed(raster) and survey.placed):
        return [table.known_position()]
    crs = own_crs(raster) if survey.on_earth and is_on_earth(raster) else None
    near = survey.near(outline(raster), [0], crs)
    return [position for position in survey.layout.order if position in near]


def place_raster(table: AnswerTable, survey: Survey, as_mask: bool) -> Iterator[Finding]:
    """For each scene, the pixels that are neither 0 nor no-data, with their values."""
    (row,) = table.rows
    if table.position is None:
        yield Mention(survey.placed)
    for position in _positions(table, survey):
        values = row.geometry.values_on(survey.scenes[position], keep_specks=not as_mask)
        if as_mask:
            whole = Window(0, values.shape[0], 0, values.shape[1])
            yield Region(row, position, Cover(whole, values != 0))
        else:
            pixels = np.flatnonzero(values)
            yield Entry(row.where, row.line, values.ravel()[pixels], position, pixels, is_area=True)


def truth_files(path: Path, survey: Survey, variable: str | None) -> Iterator[tuple[LabelRaster, list[int]]]:
    """Each raster at a path, with the positions of the scenes that it is about."""
    for file, position in paired_files(path, survey):
        (table,) = read_raster(file, ReadOptions(variable=variable))
        yield table.rows[0].geometry, _positions(table._replace(position=position), survey)


def read_truths(path: Path, survey: Survey, variable: str | None) -> dict[int, NDArray[np.int64]]:
    """By the position of each scene that has one."""
    truths = dict[int, NDArray[np.int64]]()
    for raster, positions in truth_files(path, survey, variable):
        for position in positions:
            labels = raster.labels_on(survey.scenes[position])
            earlier = truths.get(position, labels)
            if ((earlier != labels) & (earlier > 0) & (labels > 0)).any():
                title = survey.layout.title(position)
                raise ValueError(f"{raster.path} and an earlier file give {title} different truths")
            truths[position] = np.maximum(earlier, labels)
        if positions:
            raster.class_names(survey.scenes[positions[0]])  # It warns if 0 seems to be a class.
    return truths
