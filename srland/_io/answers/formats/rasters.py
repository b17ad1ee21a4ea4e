"""A raster of one band, in any format that a scene may have."""

from pathlib import Path

from ...scenes.labels import LabelRaster
from ..table import AnswerRow, AnswerTable, ReadOptions


def read_raster(path: Path, options: ReadOptions) -> list[AnswerTable]:
    raster = LabelRaster(path, options.layer or options.variable)
    return [AnswerTable(path, [AnswerRow(str(path), 0, None, raster)])]
