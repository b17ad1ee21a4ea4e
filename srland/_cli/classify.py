"""`srland classify`."""

from argparse import Namespace
from itertools import islice
from pathlib import Path

import numpy as np

from .._checks import warn
from .._io.answers.learners import doubtful_answers
from .._io.maps.files import map_files, write_raster
from .._io.maps.folders import map_paths
from .._io.maps.raster import source_rasters
from .._io.maps.sieve import sieved
from .._learner.base import Learner
from .._learner.campaign import Campaign
from .._learner.map_source import LayerName, MapSource
from .._multiscale.learner import MultiscaleLand
from .._multiscale.portable.classifier import check_classifier_path
from .._runtime.progress import reporting
from .._scene.collection import as_collection
from .._scene.layout import Layout
from .._scene.scene import Scene
from .._wording import some_names
from .inputs import (
    check_outputs,
    collect_answers,
    fitted_learner,
    least_area,
    on_terminal,
    open_scenes,
    teach_round,
)

_NO_CLASS = "no answer names a class yet; fill in the label column, and pass the file with --labels"


def _check_method(arguments: Namespace, is_multiscale: bool) -> None:
    if arguments.confidence and not is_multiscale:
        raise ValueError("--confidence needs --method multiscale: SR LAND gives no probabilities")
    if arguments.save_classifier and not is_multiscale:
        raise ValueError("--save-classifier needs --method multiscale: SR LAND maps only its own scene")


def _map_paths(output: Path | None, layout: Layout) -> list[Path]:
    if not output:
        return []
    return map_paths(output, layout.names) if layout.is_collection else [output]


def _write_maps(
    arguments: Namespace, source: MapSource, layer: LayerName, scenes: list[Scene], names: dict[int, str]
) -> None:
    output = arguments.output if layer == "label" else arguments.confidence
    paths = _map_paths(output, source.layout)
    min_area = least_area(arguments) if layer == "label" else None
    with reporting(on_terminal()) as report:
        for path, scene, raster in zip(paths, scenes, source_rasters(source, layer, report), strict=True):
            raster = raster._replace(memory_limit=arguments.memory_limit, scratch_dir=arguments.scratch_dir)
            write_raster(path, sieved(raster, min_area, scene), scene, names)
    print(f"wrote {len(paths)} maps to {output}" if len(paths) > 1 else f"wrote {paths[0]}")


def _warn_of_empty_maps(campaign: Campaign) -> None:
    """The fit refuses a lone scene that has no usable pixel."""
    names = campaign.layout.names if campaign.layout.is_collection else []
    if empty := [name for position, name in enumerate(names) if not campaign.usable(position).any()]:
        warn(
            f"no pixel of {some_names(empty)} can be mapped: each is masked, or lacks data in a band or date "
            "that the others have; see `srland info`, and for gaps give --fill-gaps"
        )


def _print_answers(learner: Learner, names: dict[int, str]) -> None:
    campaign = Campaign(learner)
    values, counts = np.unique(campaign.answers()[1], return_counts=True)
    print("class  answers  name")
    for value, count in zip(values.tolist(), counts.tolist(), strict=True):
        print(f"{value:5}  {count:7}  {names.get(value, '' if value else '(could not tell)')}".rstrip())
    for suspect, others in islice(doubtful_answers(learner), 5):
        said, likely = (names.get(value, value) for value in (suspect.label, suspect.suggestion))
        more = f", as do {others} answers around it" if others else ""
        place = campaign.layout.spell(campaign.layout.pixels(suspect[:-3])[0])
        print(f"worth a second look: {place} is labelled {said} but looks like {likely}{more}")


def run(arguments: Namespace) -> None:
    scenes = open_scenes(arguments)
    _check_method(arguments, arguments.method != "srland")
    collection = as_collection(scenes)
    if min_area := least_area(arguments):
        for position, scene in enumerate(collection.scenes):
            with collection.about(position):
                min_area.pixels(scene)  # It refuses hectares where there is no coordinate system.
    paths = _map_paths(arguments.output, collection.layout)
    paths += _map_paths(arguments.confidence, collection.layout)
    files = [file for path in paths for file in map_files(path)]
    classifier_path = arguments.save_classifier
    if classifier_path:
        files.append(check_classifier_path(classifier_path))
    check_outputs(arguments, scenes, files)
    collected = collect_answers(arguments, scenes)
    has_model = arguments.model and arguments.model.exists()
    if not has_model and not any(entry.value for entry in collected.entries):
        raise ValueError(_NO_CLASS)
    learner = fitted_learner(arguments, scenes)
    _check_method(arguments, isinstance(learner, MultiscaleLand))
    names = teach_round(arguments, learner, collected)
    if not len(learner.classes_):
        raise ValueError(_NO_CLASS)
    classifier = None
    if classifier_path and isinstance(learner, MultiscaleLand):
        classifier = learner.classifier(class_names=names)
    source = Campaign(learner).map_source()
    _warn_of_empty_maps(Campaign(learner))
    if arguments.output:
        _write_maps(arguments, source, "label", collection.scenes, names)
    if arguments.confidence:
        _write_maps(arguments, source, "confidence", collection.scenes, {})
    _print_answers(learner, names)
    if classifier:
        classifier.save(classifier_path)
        print(f"wrote {classifier_path}\n{classifier}")
    if isinstance(learner, MultiscaleLand):
        shares = (f"{name} {share:.0%}" for name, share in learner.weight_shares().items())
        print(f"share of the learnt weight: {', '.join(shares)}")
