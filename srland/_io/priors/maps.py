"""An old map or old points, from any of their forms, as classes on the scenes' own pixels."""

import copy
import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._assess.class_coding import ClassCoding
from ..._checks import check_labels, check_shape, warn
from ..._learner.class_ids import FieldAnswers, Label, has_chosen_ids, number_names
from ..._learner.legend import Legend
from ..._multiscale.priors.given import OldMap, Prior, check_classes
from ..._runtime.tiling import Window
from ..._scene.alignment import aligned
from ..._scene.cf.objects import is_data_array
from ..._scene.collection import about, reworded
from ..._scene.extras import as_raster
from ..._scene.geo.coordinates import is_placed
from ..._scene.geo.regridding import needs_resampling, read_window, resample
from ..._scene.layout import by_position, is_collection
from ..._scene.scene import Scene, metadata
from ..._wording import name_key
from ..answers.classes import class_answers
from ..answers.entries import OFF, OFF_ALL, Entry, count_strays, fail
from ..answers.files import as_sources, check_label_field, holds_rasters, read_tables
from ..answers.formats.frames import is_frame
from ..answers.rasters import truth_files
from ..answers.table import ReadOptions
from ..remote import as_path
from ..scenes.labels import LabelRaster
from ..scenes.paths import expand, split_layer
from ..survey import Survey

_KEEP_ZERO = "name it in the legend, as with --prior-legend 0=water"


class _Part(NamedTuple):
    """What one file or array says of one scene."""

    position: int
    values: NDArray[Any]  # (rows, cols), with 0 for no class
    names: dict[int, str]  # by class id
    offset: int = 0  # by which the values are above the ids: 1 if 0 is a class
    has_chosen_ids: bool = False


def _raster_parts(path: Path, survey: Survey, options: ReadOptions, has_zero: bool) -> Iterator[_Part]:
    """A folder may hold the tiles of one scene's map."""
    path, layer = split_layer(path)
    opener = partial(LabelRaster, variable=layer or options.variable)
    for own_path in [path] if survey.layout.is_collection else expand([path]):
        for stored, positions in truth_files(own_path, survey, opener):
            coding = ClassCoding(zero_is_class=has_zero or stored.names_zero)
            raster = stored.coded(coding)
            for position in positions:
                scene = survey.scenes[position]
                names = raster.names() if coding.zero_is_class else raster.class_names(scene, _KEEP_ZERO)
                yield _Part(position, raster.values_on(scene), names, coding.offset)


def _answer_parts(answers: FieldAnswers, survey: Survey, has_zero: bool) -> Iterator[_Part]:
    labels = check_labels("the prior's labels", answers.labels) + has_zero
    positions, rows, columns = survey.layout.split(survey.layout.pixels(answers.pixels))
    for position, chosen in by_position(positions):
        values = np.zeros(survey.scenes[position].shape[:2], np.min_scalar_type(labels.max()))
        values[rows[chosen], columns[chosen]] = labels[chosen]
        yield _Part(position, values, answers.class_names, has_zero, has_chosen_ids(answers))


def _placed_features(source: Any, survey: Survey, options: ReadOptions) -> tuple[list[Entry], dict[int, str]]:
    """They are expected to be older than the scenes and to reach beyond them, so neither draws a warning."""
    undated = copy.copy(survey)
    undated.scenes = [replace(scene, dates=None) for scene in survey.scenes]
    with reworded(lambda message: message.replace("--label-field", "--prior-field")):
        tables = list(read_tables(as_sources([source], survey, options), undated, options))
        (entries, strays, problems, causes, _), names, _, columns = class_answers(tables, undated)
        check_label_field(options.label_field, columns, [table.path for table in tables[:1]])
    fail(problems)
    if strays and not entries:
        raise ValueError(f"the prior has no class on the scene: {'; '.join(count_strays(strays) + causes)}")
    if faulty := count_strays([stray for stray in strays if stray.kind not in (OFF, OFF_ALL)]):
        warn(f"part of the prior is left out: {'; '.join(faulty)}")
    return entries, names


def _feature_parts(source: Any, survey: Survey, options: ReadOptions, has_zero: bool) -> Iterator[_Part]:
    """A small polygon holds over a larger one, and a point over both. Points at one pixel vote."""
    entries, fixed = _placed_features(source, survey, options)
    if not has_zero and (zeros := [entry.where for entry in entries if entry.is_area and entry.value == 0]):
        warn(f"{zeros[0]} is an area labelled 0, which is no class; if it is one, {_KEEP_ZERO}")
    ids, names = number_names([entry.value for entry in entries], fixed)
    entries = [entry for entry in entries if len(entry.pixels) and (has_zero or entry.value != 0)]
    votes = Counter((entry.scene, entry.pixels[0], ids[entry.value]) for entry in entries)
    entries.sort(
        key=lambda entry: (-len(entry.pixels), votes[entry.scene, entry.pixels[0], ids[entry.value]])
    )
    dtype = np.min_scalar_type(max(ids.values(), default=0) + 1)
    rasters = {scene: np.zeros(survey.scenes[scene].shape[:2], dtype) for scene, _, _ in votes}
    for entry in entries:
        rasters[entry.scene].flat[entry.pixels] = ids[entry.value] + has_zero
    for position in sorted(rasters):
        yield _Part(position, rasters[position], names, has_zero, len(names) > len(fixed))


def _on_scene(array: Any, scene: Scene) -> NDArray[Any]:
    raster = as_raster(array)
    if needs_resampling(raster, scene):
        return resample(raster, scene)
    if is_data_array(array):
        raster = as_raster(aligned("the prior", array, scene))
    check_shape("the prior", raster.shape[:2], scene.shape[:2])
    return read_window(raster, Window(0, raster.shape[0], 0, raster.shape[1]))


def _array_parts(array: Any, survey: Survey, has_zero: bool) -> Iterator[_Part]:
    if not (hasattr(array, "shape") or hasattr(array, "__len__")):
        raise TypeError(
            f"the prior must be a file, a classifier, a map or points, not {type(array).__name__}"
        )
    if "label" in getattr(array, "data_vars", ()):
        array = array["label"]
    with reworded(lambda message: message.replace("cube", "the prior", 1)):
        raster = as_raster(array)
    if raster.shape[2] != 1:
        raise ValueError(f"the prior has {raster.shape[2]} bands, but a map of classes has one")
    if len(survey.scenes) > 1 and not is_placed(raster):
        raise TypeError("the prior has no map coordinates, so it must be a mapping by the scenes' names")
    if has_zero:
        raise ValueError("0 is no class in an array; if it is one there, add 1 to the array")
    for position, scene in enumerate(survey.scenes):
        yield _Part(position, _on_scene(array, scene), dict(metadata(raster).class_names or {}))


def _parts(source: Any, survey: Survey, options: ReadOptions, has_zero: bool) -> Iterator[_Part]:
    is_path = isinstance(source, str | os.PathLike)
    if isinstance(source, FieldAnswers):
        yield from _answer_parts(source, survey, has_zero)
    elif is_collection(source):
        wrapped = {name: [own] for name, own in source.items()}  # Bare shapes would be taken for a mask.
        for position, own in enumerate(survey.layout.by_name("prior", wrapped)):
            if own and own[0] is not None:
                with about(survey.layout.keys[position]):
                    parts = list(_parts(own[0], Survey(survey.scenes[position]), options, has_zero))
                yield from (part._replace(position=position) for part in parts)
    elif is_path and holds_rasters(as_path(source), survey):
        yield from _raster_parts(as_path(source), survey, options, has_zero)
    elif is_path or is_frame(source):
        yield from _feature_parts(source, survey, options, has_zero)
    else:
        yield from _array_parts(source, survey, has_zero)


def _labels(part: _Part, fixed: dict[int, str]) -> dict[int, Label]:
    """By value. A class goes by its name if another part numbers it otherwise, or is added to `fixed`."""
    values = np.unique(part.values)
    labels = dict[int, Label]()
    for value in check_labels("the prior's classes", check_classes(values[values != 0])).tolist():
        label = labels[value] = value - part.offset
        if (name := part.names.get(label)) is None:
            continue
        is_known = name_key(name) in map(name_key, fixed.values())
        if is_known or label in fixed or label == 0 or name == f"#{label:06x}":
            labels[value] = name
        else:
            fixed[label] = name
    return labels


def read_old_map(source: Any, survey: Survey, options: ReadOptions, has_zero: bool) -> Prior:
    """Where files overlap, the later one holds. If it `has_zero`, its legend may have a class 0."""
    fixed = dict[int, str]()
    parts = [(part, _labels(part, fixed)) for part in _parts(source, survey, options, has_zero)]
    ids, names = number_names([label for _, labels in parts for label in labels.values()], fixed)
    classes = check_classes(np.unique(list(ids.values())))
    if not classes:
        raise ValueError("the prior has no class on the scene; check its extent and its coordinate system")
    rasters = dict[str, NDArray[np.uint8]]()
    for part, labels in parts:
        codes = rasters.setdefault(survey.layout.names[part.position], np.zeros(part.values.shape, np.uint8))
        for value, label in labels.items():
            codes[part.values == value] = classes.index(ids[label]) + 1
    if len(classes) == 1:
        warn(f"the prior has only one class, so that is all that it maps; if 0 is another, {_KEEP_ZERO}")
    transforms = {name: survey.scenes[survey.layout.positions[name]].transform for name in rasters}
    are_chosen = len(names) > len(fixed) or any(part.has_chosen_ids for part, _ in parts)
    return Prior(OldMap(rasters, transforms), Legend(classes, names), are_chosen)
