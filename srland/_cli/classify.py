"""`srland classify`."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from .._checks import warn
from .._io.answers.learners import doubtful_answers, write_suspects
from .._io.answers.queries import check_query_path
from .._io.maps.files import map_files, write_raster
from .._io.maps.folders import map_paths
from .._io.maps.raster import source_rasters
from .._io.maps.sieve import sieved
from .._io.survey import Survey
from .._learner.campaign import Campaign
from .._learner.class_learner import ClassLearner
from .._learner.map_source import LayerName, MapSource
from .._multiscale.learner import MultiscaleLand
from .._multiscale.portable.base import check_saved_path
from .._runtime.progress import reporting
from .._scene.collection import as_collection
from .._scene.scene import Scene
from .._wording import some_names
from .inputs import (
    check_outputs,
    collect_answers,
    fitted_learner,
    least_area,
    named_layers,
    on_terminal,
    open_scenes,
    teach_round,
)

_NO_CLASS = "no answer names a class yet; fill in the label column, and pass the file with --labels"


def _check_method(arguments: Namespace, is_multiscale: bool) -> None:
    for flag in ("confidence", "probabilities", "suspects", "save-classifier"):
        if getattr(arguments, flag.replace("-", "_")) and not is_multiscale:
            raise ValueError(
                f"--{flag} needs --method multiscale: SR LAND has no probabilities or classifier"
            )


def _write_maps(arguments: Namespace, source: MapSource, layer: LayerName, scenes: dict[Path, Scene]) -> None:
    min_area = least_area(arguments) if layer == "label" else None
    with reporting(on_terminal()) as report:
        for path, raster in zip(scenes, source_rasters(source, layer, report), strict=True):
            raster = raster._replace(memory_limit=arguments.memory_limit, scratch_dir=arguments.scratch_dir)
            write_raster(path, sieved(raster, min_area, scenes[path]), scenes[path], source.legend.names)
    output = named_layers(arguments)[layer]
    print(f"wrote {len(scenes)} maps to {output}" if len(scenes) > 1 else f"wrote {path}")


def _warn_of_empty_maps(campaign: Campaign) -> None:
    """The fit refuses a lone scene that has no usable pixel."""
    names = campaign.layout.names if campaign.layout.is_collection else []
    if empty := [name for position, name in enumerate(names) if not campaign.usable(position).any()]:
        warn(
            f"no pixel of {some_names(empty)} can be mapped: each is masked, or lacks data in a band or date "
            "that the others have; see `srland info`, and for gaps give --fill-gaps"
        )


def _print_answers(learner: ClassLearner, names: dict[int, str]) -> None:
    campaign = Campaign(learner)
    values, counts = np.unique(campaign.answers()[1], return_counts=True)
    print("class  answers  name")
    for value, count in zip(values.tolist(), counts.tolist(), strict=True):
        print(f"{value:5}  {count:7}  {names.get(value, '' if value else '(could not tell)')}".rstrip())
    doubtful = list(doubtful_answers(learner))
    for suspect, others in doubtful[:5]:
        said, likely = (names.get(value, value) for value in (suspect.label, suspect.suggestion))
        more = f", as do {others} answers around it" if others else ""
        place = campaign.layout.spell(campaign.layout.pixels(suspect[:-3])[0])
        print(f"worth a second look: {place} is labelled {said} but looks like {likely}{more}")
    if doubtful[5:] and isinstance(learner, MultiscaleLand):
        print(f"{len(learner.suspect_answers())} answers are suspect in all, which --suspects FILE lists")


def run(arguments: Namespace) -> None:
    scenes = open_scenes(arguments)
    _check_method(arguments, arguments.method != "srland")
    collection = as_collection(scenes)
    if min_area := least_area(arguments):
        for position, scene in enumerate(collection.scenes):
            with collection.about(position):
                min_area.pixels(scene)  # It refuses hectares where there is no coordinate system.
    outputs = {
        layer: map_paths(output, collection.layout.names) if arguments.collection else [output]
        for layer, output in named_layers(arguments).items()
    }
    files = [file for paths in outputs.values() for path in paths for file in map_files(path)]
    classifier_path = arguments.save_classifier
    if classifier_path:
        files.append(check_saved_path(classifier_path, "classifier"))
    if arguments.suspects:
        files.append(check_query_path(arguments.suspects, Survey(scenes)))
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
    for layer, paths in outputs.items():
        _write_maps(arguments, source, layer, dict(zip(paths, collection.scenes, strict=True)))
    _print_answers(learner, names)
    if arguments.suspects and isinstance(learner, MultiscaleLand):
        count = write_suspects(arguments.suspects, learner, collected, Survey(scenes))
        print(f"wrote {arguments.suspects}, with {count} to check" if count else "no answer is suspect")
    if classifier:
        classifier.save(classifier_path)
        print(f"wrote {classifier_path}\n{classifier}")
    if isinstance(learner, MultiscaleLand):
        shares = (f"{name} {share:.0%}" for name, share in learner.weight_shares().items())
        print(f"share of the learnt weight: {', '.join(shares)}")
