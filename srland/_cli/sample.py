"""`srland sample`."""

from argparse import Namespace
from pathlib import Path

from .._assess.sampling import Maps, as_one_stratum, sample_of
from .._assess.sampling import survey as count_classes
from .._io.answers.cells import find_columns
from .._io.answers.queries import check_query_path, write_places
from .._io.answers.sample_keys import COLUMN, sample_keys
from .._io.scenes.labels import LabelRaster
from .._io.survey import Survey, paired_files
from .._io.text import as_cell
from .._scene.geo.regridding import needs_resampling
from .._wording import some_names
from .inputs import open_maps


def _confidences(path: Path, maps: list[LabelRaster], survey: Survey) -> list[LabelRaster]:
    files = dict[int | None, list[Path]]()
    for file, position in paired_files(path, survey):
        files.setdefault(position, []).append(file)
    names = survey.layout.names
    if wrong := [name for position, name in enumerate(names) if len(files.get(position, ())) != 1]:
        raise ValueError(
            f"{path} must hold one confidence map named after each map, but not so for {some_names(wrong)}"
        )
    confidences = [LabelRaster(files[position][0]) for position in range(len(maps))]
    for confidence, class_map in zip(confidences, maps, strict=True):
        if needs_resampling(confidence.scene, class_map.scene):
            raise ValueError(f"{confidence.path} is not on the grid of {class_map.path}")
    return confidences


def run(arguments: Namespace) -> None:
    maps = open_maps(arguments)
    survey = maps.survey
    check_query_path(arguments.output, survey)
    if maps.quantities and arguments.confidence:
        raise ValueError(f"--confidence is for a map of classes, but {maps.title} is of a quantity")
    if taken := [name for name in maps.quantities if find_columns([name], ())]:
        raise ValueError(f"a sheet has its own `{taken[0]}` column; give the quantity another name")
    confidence = None
    if arguments.confidence:
        confidence = survey.layout.each(_confidences(arguments.confidence, maps.listed, survey).__getitem__)
    maps.class_names()  # It refuses maps that number their classes differently.
    checked = Maps(maps.rasters, confidence)
    ids, counts = count_classes(checked)
    maps.check_zero(ids)
    sample = sample_of(checked, ids, counts, arguments.n, arguments.seed)
    if maps.quantities:
        sample = as_one_stratum(sample)
    keys = sample_keys(sample, survey.layout, maps.coding)
    write_places(
        arguments.output,
        sample.pixels,
        survey,
        {COLUMN: keys},
        quantities=list(map(as_cell, maps.quantities)),
    )
    for note in maps.sharing():
        print(note)
    task = f"measure {some_names(maps.quantities)} there" if maps.quantities else "label them"
    print(f"wrote {len(sample.pixels)} points to {arguments.output}; {task} without looking at the map")
