"""From paths to tables, each by its format's reader."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from ..._checks import warn
from ..remote import as_path
from ..scenes.paths import expand, is_several, split_layer
from ..survey import Survey, paired_files
from .cells import Field, find_field, no_label
from .formats import read_raster, reader_of
from .formats.frames import is_frame, read_frame
from .rasters import is_raster, scene_of_raster
from .table import AnswerTable, ReadOptions


def _is_raster(path: Path) -> bool:
    return reader_of(path) is read_raster


def holds_rasters(path: Path, survey: Survey) -> bool:
    """Whether a file is a raster, or a collection's folder or pattern holds only those."""
    path = split_layer(path)[0]
    return all(map(_is_raster, expand([path], False) if survey.layout.is_collection else [path]))


def as_sources(given: Sequence[Any], survey: Survey, options: ReadOptions) -> Iterator[Path | AnswerTable]:
    """A frame is read at once, since it has no file."""
    for number, source in enumerate(given, 1):
        if is_frame(source):
            title = Path(f"frame {number}" if len(given) > 1 else "the frame")
            table = read_frame(source, title, options, needs_crs=bool(survey.on_earth))
            yield table._replace(position=0 if len(survey.scenes) == 1 else None)
        else:
            yield as_path(source)


def read_tables(
    sources: Iterable[Path | AnswerTable], survey: Survey, options: ReadOptions
) -> Iterator[AnswerTable]:
    """Each with the scene that its file is named after. A collection's path may be a folder or a pattern."""
    for source in sources:
        if isinstance(source, AnswerTable):
            yield source
            continue
        path, layer = split_layer(source)
        # One scene's mask must not cut its neighbour when only the neighbour is mapped.
        for file, position in paired_files(path, survey, _is_raster, by_name=not options.needs_values):
            tables = []
            with survey.guard(position):
                tables = reader_of(file)(file, options._replace(layer=layer))
            if tables and is_raster(tables[0]) and (options.needs_values or not is_several(path)):
                position = scene_of_raster(file, tables[0].rows[0].geometry, position, survey)
            # Even a file with no table speaks of its scene.
            for table in tables or [AnswerTable(file, [])]:
                yield table._replace(position=position)


def warn_of_sample(wheres: Collection[str]) -> None:
    """Of the lines to be taught that have a sample's key."""
    if wheres:
        warn(
            f"{next(iter(wheres))} is of a sample for checking the map; once a map has been taught "
            "from it, it can no longer measure that map, so keep it for `srland assess`"
        )


def check_label_field(
    name: Field, columns: Collection[str], paths: Sequence[Path], refuse: bool = True
) -> None:
    """With the `columns` of all files. One may lack the named column, but if all do it is likely mistyped."""
    if name is None or not columns or find_field(list(columns), name) is not None:
        return
    if refuse:
        raise no_label(" and ".join(map(str, paths)), columns, name)
    warn(f"no file has the `{name}` column of --label-field, so the classes are read from `label`")
