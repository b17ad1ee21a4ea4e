"""The step that makes classes of the values: a label for each entry, and the names that files give to ids."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._checks import check_labels, warn
from ..._scene.geo.regridding import needs_resampling
from ..._wording import name_key
from ..scenes.labels import LabelRaster
from ..survey import Survey
from . import cells
from .cells import Label
from .checks.amounts import check_amounts
from .checks.years import warn_of_other_years
from .class_masks import BINARY, mask_classes
from .class_names import is_class_name, names_in_columns
from .entries import OFF, Cause, Placement, Problem, Stray
from .place_columns import PlacementCache
from .placement import place
from .rasters import is_raster
from .sample_keys import has_class_zero
from .table import AnswerTable


class ClassAnswers(NamedTuple):
    """What some tables say. The value of each entry and stray is a label."""

    placement: Placement
    class_names: dict[int, str]  # those whose ids the files fix
    keys: dict[str, str]  # of a sample's lines, by where they are
    columns: dict[str, None]  # the names of all those met, in order


def class_answers(
    tables: Iterable[AnswerTable],
    survey: Survey,
    earlier_names: Mapping[int, str] = {},
    *,
    is_reference: bool = False,
    cache: PlacementCache | None = None,
) -> ClassAnswers:
    """In a reference 0 is kept apart from "?", since it may be a class, and a sample's open lines have ""."""
    placements = list[Placement]()
    binary = dict[int, Path]()  # the masks of one unnamed value, by their place among the placements
    names = dict(earlier_names)
    keys = dict[str, str]()
    columns = dict[str, None]()
    for table in tables:
        findings = place(table, survey, "reference" if is_reference else "teaching", cache)
        placement = Placement.of(findings, survey.layout)
        if is_raster(table):
            raster = table.rows[0].geometry
            placements.append(_raster_classes(table.path, raster, placement, survey, names))
            values = np.unique(np.concatenate([[], *(entry.value for entry in placement.entries)]))
            if len(values) == 1 and values[0] in BINARY and not raster.is_named:
                binary[len(placements) - 1] = table.path
        else:
            check_amounts(table)
            placements.append(_row_classes(table, placement, names, is_reference))
            warn_of_other_years(table, placements[-1].entries, survey)
        keys |= {row.where: row.sample_key for row in table.rows if row.sample_key}
        columns |= dict.fromkeys(table.columns)
    for index, label in mask_classes(binary, placements, survey).items():
        entries = [entry._replace(value=label) for entry in placements[index].entries]
        placements[index] = placements[index]._replace(entries=entries)
    return ClassAnswers(Placement.joined(*placements), names, keys, columns)


def _row_classes(
    table: AnswerTable, placement: Placement, names: dict[int, str], is_reference: bool
) -> Placement:
    """The table's class names are added to `names`."""
    labels = dict[str, Label]()
    revisions = dict[str, int]()
    problems = []
    for row in table.rows:
        key = row.sample_key
        try:
            label = cells.label(row.value, table.decimal_point, is_reference or has_class_zero(key))
            if label is not None:
                revisions[row.where] = cells.revision(row.cells.get("revision", ""), table.decimal_point)
                labels[row.where] = label
                continue
        except ValueError as error:
            problems.append(Problem(f"{row.where}: {error}"))
            continue
        if key and is_reference:
            labels[row.where] = ""
        if not table.has_geometry and not cells.is_empty(row.cells.get("class", "")):
            warn(f"{row.where} has a class but an empty label, so it counts as not visited")
    labels |= _take_names(table, labels, names, is_reference)
    entries = [
        entry._replace(value=labels[entry.where], revision=revisions.get(entry.where, 0))
        for entry in placement.entries
        if entry.where in labels
    ]
    labelled = (stray for stray in placement.strays if stray.where in labels)
    strays = [stray._replace(value=labels[stray.where]) for stray in labelled]
    return placement._replace(entries=entries, strays=strays, problems=problems + placement.problems)


def _take_names(
    table: AnswerTable, labels: dict[str, Label], names: dict[int, str], is_reference: bool
) -> dict[str, Label]:
    """Add to `names` those that a column gives to ids. If it names 0, give that name to the rows of 0."""
    ids = {where: label for where, label in labels.items() if isinstance(label, int)}
    if is_reference:  # Its 0 is "could not tell", and class 0 is spelt otherwise.
        ids = {where: label for where, label in ids.items() if label}
        ids |= {where: 0 for where, label in labels.items() if label == cells.ZERO}
    column, table_names = names_in_columns(table, ids)
    for value, name in table_names.items():
        if (value or is_reference) and name_key(names.setdefault(value, name)) != name_key(name):
            clash = f"{table.path} calls class {value} {name!r}, and an earlier file {names[value]!r}"
            warn(f"{clash}; they are one class")
    if is_reference or 0 not in table_names or not is_class_name(table_names[0]):
        return {}
    warn(f"{table.path} numbers {table_names[0]!r} 0, but classes count from 1, so it gets another number")
    zeros = (row for row in table.rows if ids.get(row.where) == 0 and row.attributes.get(column, "").strip())
    return {row.where: table_names[0] for row in zeros}


def _raster_classes(
    path: Path, raster: LabelRaster, placement: Placement, survey: Survey, names: dict[int, str]
) -> Placement:
    """With an entry for each class on each scene. The raster's class names are added to `names`."""
    entries, strays, problems, causes, _ = classes = Placement.joined()
    for entry in placement.entries:
        values = np.unique(entry.value)
        if (values % 1).any():
            raise ValueError(
                f"the values of {path} must be whole numbers, but include {values[values % 1 > 0][0]:g}; "
                "to map measured values, use `srland regress` with --quantity"
            )
        for value, label in zip(values, check_labels(f"the values of {path}", values).tolist(), strict=True):
            entries.append(entry._replace(value=label, pixels=entry.pixels[entry.value == value]))
    scenes = [survey.scenes[entry.scene] for entry in placement.entries]
    if all(needs_resampling(raster.scene, scene) for scene in scenes):
        for label in raster.classes_beyond({entry.value for entry in entries}):
            strays.append(Stray(str(path), label, OFF, f"class {label} lies wholly off the scene's pixels"))
    if strays and not entries:
        causes.append(Cause(f"{path}: it may be for another area, or have the wrong coordinate system"))
    own_names = raster.class_names(scenes[0] if scenes else None)
    clashes = [
        value for value, name in own_names.items() if name_key(names.get(value, name)) != name_key(name)
    ]
    # A colour is no number, and LabelMe numbers each picture's classes anew.
    if own_names and (not raster.is_named or (clashes and path.with_name("label_names.txt").exists())):
        entries[:] = [entry._replace(value=own_names.get(entry.value, entry.value)) for entry in entries]
        strays[:] = [stray._replace(value=own_names.get(stray.value, stray.value)) for stray in strays]
        return classes
    for value in clashes:
        clash = f"{path} calls class {value} {own_names[value]!r}, and an earlier raster {names[value]!r}"
        problems.append(Problem(clash))
    names.update(own_names | names)
    return classes
