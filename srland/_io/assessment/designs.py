"""Which design the references have, and so how the map is assessed."""

from collections.abc import Iterable
from pathlib import Path

from ..._assess.report import Report
from ..answers.files import check_label_field, holds_rasters
from ..answers.sample_keys import COLUMN
from ..answers.table import ReadOptions
from .census import census_of
from .maps import MapFiles
from .query_lists import is_query_list, refusal
from .references import read_references
from .samples import assess_keyed_sample, assess_own_sample


def assess_map(
    maps: MapFiles,
    paths: list[Path],
    options: ReadOptions,
    design: str | None = None,
    other_columns: Iterable[str] = (),
) -> Report:
    """`design` is "simple", "by-class" or "census". A sample's keys, or a whole truth raster, need none.

    `other_columns` are those of any other files that the label field was given for.
    """
    files = " and ".join(map(str, paths))
    if design in (None, "census") and all(holds_rasters(path, maps.survey) for path in paths):
        if report := census_of(maps, paths, options.variable, design is not None):
            return report
        raise ValueError(
            f"{files} covers only part of the map. If it is the truth there, and did not teach the map, give "
            "`--design census` for that part's figures; give a random sample as points, with `--design "
            "simple` or `--design by-class`"
        )
    if design == "census":
        raise ValueError(f"--design census takes only rasters of the truth, not {files}")
    references = read_references(paths, maps.survey, options)
    check_label_field(options.label_field, [*other_columns, *references.columns], paths, refuse=False)
    if references.keys and design:
        first = next(iter(references.keys))
        raise ValueError(f"{first} has a {COLUMN}, which holds its design; leave --design out")
    if references.keys:
        return assess_keyed_sample(maps, references)
    for table in references.tables:
        if is_query_list(table, maps.survey):
            raise refusal(table.path, is_certain=True)
    if design:
        return assess_own_sample(maps, references, design == "by-class")
    raise ValueError(
        f"{files} has no `{COLUMN}` column, so say how its places were chosen: `--design simple` if at "
        "random over the whole map, `--design by-class` if at random within each of this map's classes, or "
        "`--design census` for a truth raster. Places that were picked by eye or by `srland query`, or that "
        "taught the map, fit none of these. If it is from `srland sample` and a program dropped the column, "
        "pass the sheet as it was drawn too"
    )
