"""Which design the references have, and so how the map is assessed."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ..._assess.report import QuantityReport, Report
from ..._assess.sampling import WHOLE_MAP
from ..._wording import some_names
from ..answers.cells import Field, quantity_names
from ..answers.files import check_label_field, holds_rasters, read_tables
from ..answers.sample_keys import COLUMN, SampleKey, decode
from ..answers.table import ReadOptions
from .census import census_of
from .maps import MapFiles
from .quantities import assess_quantity_points, quantity_census
from .query_lists import is_query_list, refusal
from .references import read_references
from .samples import assess_keyed_sample, assess_own_sample


def _columns(maps: MapFiles, label_field: Field) -> tuple[str, ...]:
    """Of the measurements. They are named as the map's bands are, unless the user names others."""
    columns = quantity_names(label_field or maps.quantities)
    if len(columns) != len(maps.quantities):
        raise ValueError(f"--label-field must name a column for each of {some_names(maps.quantities)}")
    return columns


def _check_kind(maps: MapFiles, key: SampleKey | None, files: str) -> None:
    if key and (key.stratum == WHOLE_MAP) != bool(maps.quantities):
        drawn = "classes" if maps.quantities else "a quantity; name that with --quantity"
        raise ValueError(f"{files} cannot measure {maps.title}, since it was drawn on a map of {drawn}")


def assess_map(
    maps: MapFiles,
    paths: list[Path],
    options: ReadOptions,
    design: str | None = None,
    other_columns: Iterable[str] = (),
) -> Report | QuantityReport:
    """`design` is "simple", "by-class" or "census". A sample's keys, or a whole truth raster, need none.

    `other_columns` are those of any other files that the label field was given for.
    """
    files = " and ".join(map(str, paths))
    if maps.quantities:
        options = options._replace(label_field=_columns(maps, options.label_field))
    if maps.quantities and design == "by-class":
        raise ValueError("a map of a quantity has no classes; give --design simple, or --design census")
    if design in (None, "census") and all(holds_rasters(path, maps.survey) for path in paths):
        census = quantity_census if maps.quantities else census_of
        if report := census(maps, paths, options.variable, design is not None):
            return report
        raise ValueError(
            f"{files} covers only part of the map. If it is the truth there, and did not teach the map, give "
            "`--design census` for that part's figures; give a random sample as points, with `--design "
            "simple` or `--design by-class`"
        )
    if design == "census":
        raise ValueError(f"--design census takes only rasters of the truth, not {files}")
    try:
        references = read_references(paths, maps.survey, options)
    except ValueError:  # A sheet of the other kind lacks the column, but its keys tell why.
        tables = read_tables(paths, maps.survey, options._replace(needs_values=False))
        keys = (decode(row.sample_key) for table in tables for row in table.rows)
        key = None
        with suppress(ValueError):
            key = next(filter(None, keys), None)
        _check_kind(maps, key, files)
        raise
    for name in options.quantities:
        check_label_field((name,), references.columns, paths)
    check_label_field(options.label_field, [*other_columns, *references.columns], paths, refuse=False)
    if references.keys and design:
        first = next(iter(references.keys))
        raise ValueError(f"{first} has a {COLUMN}, which holds its design; leave --design out")
    if references.keys:
        _check_kind(maps, references.design_key, files)
        return (assess_quantity_points if maps.quantities else assess_keyed_sample)(maps, references)
    for table in references.tables:
        if is_query_list(table, maps.survey):
            raise refusal(table.path, is_certain=True)
    if design and maps.quantities:
        return assess_quantity_points(maps, references)
    if design:
        return assess_own_sample(maps, references, design == "by-class")
    raise ValueError(
        f"{files} has no `{COLUMN}` column, so say how its places were chosen: `--design simple` if at "
        "random over the whole map, `--design by-class` if at random within each of this map's classes, or "
        "`--design census` for a truth raster. Places that were picked by eye or by `srland query`, or that "
        "taught the map, fit none of these. If it is from `srland sample` and a program dropped the column, "
        "pass the sheet as it was drawn too"
    )
