"""The pixels of a raster of answers, of a mask or of a truth, on the scenes that it reaches."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..._runtime.tiling import Window
from ..._scene.geo.coordinates import is_inside, is_on_earth, is_placed, own_crs
from ..._scene.geo.polygons import Cover
from ..._scene.geo.regridding import convert, needs_resampling
from ..._scene.scene import Scene
from ..scenes.labels import LabelRaster
from ..scenes.soft_edges import is_compressed_binary, without_soft_edges
from ..survey import Survey, outline, paired_files
from .class_masks import BINARY, LABEL_STUDIO, name_pattern
from .entries import Entry, Finding, Mention, Region
from .formats.value_rasters import ValueRaster
from .table import AnswerRow, AnswerTable


def is_raster(table: AnswerTable) -> bool:
    return bool(table.rows) and isinstance(table.rows[0].geometry, LabelRaster)


def _spans_others(raster: Scene, position: int, survey: Survey) -> bool:
    """Whether it covers ground of other scenes that this one does not."""
    scene = survey.scenes[position]
    if not needs_resampling(raster, scene):
        return False
    shares = np.mgrid[0.1:0.9:5j, 0.1:0.9:5j].reshape(2, -1)
    for other in (survey.scenes[near] for near in _near(raster, survey)):
        places = shares * np.array(other.shape[:2])[:, None]
        on_raster, on_scene = (is_inside(grid, convert(other, grid, *places)) for grid in (raster, scene))
        if (on_raster & ~on_scene).any():
            return True
    return False


def scene_of_raster(path: Path, raster: LabelRaster, position: int | None, survey: Survey) -> int | None:
    """From the scene that its name suggests, once it is open.

    `labels2.tif` is not about line2 if it spans the survey, and a binary `plot1_oak.png` is about plot1.
    """
    if position is not None:
        is_guess = len(survey.scenes) > 1 and not survey.names.of_file(path, is_image=False)
        return None if is_guess and _spans_others(raster.scene, position, survey) else position
    if is_placed(raster.scene) or max(raster.classes_beyond(()), default=1) not in BINARY:
        return None
    text = f"{path.absolute().parent.name}/{path.stem}"
    names = [name for name in survey.layout.names if re.search(name_pattern(name), text)]
    return survey.layout.names.index(max(names, key=len)) if names else None


def _near(raster: Scene, survey: Survey) -> list[int]:
    crs = own_crs(raster) if survey.on_earth and is_on_earth(raster) else None
    near = survey.near(outline(raster), [0], crs)
    return [position for position in survey.layout.order if position in near]


def _positions(table: AnswerTable, survey: Survey) -> list[int]:
    """Of the table's scene, or else of those that the raster's coordinates may reach."""
    raster = table.rows[0].geometry.scene
    if table.position is not None or not (is_placed(raster) and survey.placed):
        return [table.known_position()]
    return _near(raster, survey)


def place_raster(table: AnswerTable, survey: Survey, as_mask: bool) -> Iterator[Finding]:
    """For each scene, the pixels that are not no-data, nor a class raster's 0, with their values."""
    (row,) = table.rows
    if table.position is None:
        yield Mention(survey.placed)
    for position in _positions(table, survey):
        if isinstance(row.geometry, ValueRaster):
            measured = row.geometry.measurements_on(survey.scenes[position])
            pixels = np.flatnonzero(~np.isnan(measured).all(axis=1))
            yield Entry(row.where, row.line, measured[pixels], position, pixels)
            continue
        values = row.geometry.values_on(survey.scenes[position], keep_specks=not as_mask)
        if LABEL_STUDIO.fullmatch(table.path.stem) or is_compressed_binary(table.path, values):
            values = np.where(values > values.max() / 2, 255, 0)  # Both have soft edges.
        if as_mask:
            whole = Window(0, values.shape[0], 0, values.shape[1])
            yield Region(row, position, Cover(whole, values != 0))
        else:
            if not row.geometry.is_class_map:
                values = without_soft_edges(table.path, values)
            pixels = np.flatnonzero(values)
            yield Entry(row.where, row.line, values.ravel()[pixels], position, pixels, is_area=True)


def truth_files(
    path: Path, survey: Survey, opener: Callable[[Path], LabelRaster]
) -> Iterator[tuple[LabelRaster, list[int]]]:
    """Each raster at a path, with the positions of the scenes that it is about."""
    for file, position in paired_files(path, survey):
        raster = opener(file)
        table = AnswerTable(file, [AnswerRow(str(file), 0, None, raster)])
        table = table._replace(position=scene_of_raster(file, raster, position, survey))
        yield raster, _positions(table, survey)


def read_truths(
    path: Path, survey: Survey, variable: str | None
) -> tuple[dict[int, NDArray[np.int64]], dict[int, str]]:
    """By the position of each scene that has one; and the names of their classes."""
    names = dict[int, str]()
    truths = dict[int, NDArray[np.int64]]()
    for raster, positions in truth_files(path, survey, partial(LabelRaster, variable=variable)):
        for position in positions:
            labels = raster.labels_on(survey.scenes[position])
            earlier = truths.get(position, labels)
            if ((earlier != labels) & (earlier > 0) & (labels > 0)).any():
                title = survey.layout.title(position)
                raise ValueError(f"{raster.path} and an earlier file give {title} different truths")
            truths[position] = np.maximum(earlier, labels)
        if positions:
            names |= raster.class_names(survey.scenes[positions[0]])  # It warns if 0 seems to be a class.
    return truths, names
