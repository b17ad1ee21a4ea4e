"""`srland classify`."""

from argparse import Namespace
from itertools import islice
from pathlib import Path

import numpy as np

from .._io.answers.learners import second_looks, teach
from .._io.maps.folders import map_paths
from .._io.maps.raster import learner_raster
from .._io.maps.sieve import MinArea, sieved
from .._io.maps.writing import map_files, write_raster
from .._learner.base import Learner
from .._learner.campaign import Campaign
from .._multiscale.learner import MultiscaleLand
from .._multiscale.portable.classifier_file import check_classifier_path
from .._runtime.progress import reporting
from .._scene.collection import Collection, as_collection
from .inputs import check_outputs, collect_answers, fitted_learner, least_area, on_terminal, open_scenes


def _check_method(arguments: Namespace, is_multiscale: bool) -> None:
    if arguments.confidence and not is_multiscale:
        raise ValueError("--confidence needs --method multiscale: SR LAND gives no probabilities")
    if arguments.save_classifier and not is_multiscale:
        raise ValueError("--save-classifier needs --method multiscale: SR LAND maps only its own scene")


def _check_least(least: MinArea, collection: Collection) -> None:
    for at, scene in enumerate(collection.scenes):
        with collection.about(at):
            least.pixels(scene)


def _write_maps(
    arguments: Namespace,
    learner: Learner,
    collection: Collection,
    paths: list[Path],
    names: dict[int, str] | None,
    least: MinArea | None,
) -> None:
    """Without `names`, of the confidence."""
    tiles = [Campaign(learner).n_tiles(at) for at in range(len(paths))]
    with reporting(on_terminal()) as report:
        for at, path in enumerate(paths):
            raster = learner_raster(learner, names is None, at).reported(report, sum(tiles[:at]), sum(tiles))
            scene = collection.scenes[at]
            raster = raster._replace(memory_limit=arguments.memory_limit, scratch_dir=arguments.scratch_dir)
            write_raster(path, raster if names is None else sieved(raster, least, scene), scene, names or {})


def _print_answers(learner: Learner, names: dict[int, str]) -> None:
    campaign = Campaign(learner)
    values, counts = np.unique(campaign.answers()[1], return_counts=True)
    print("class  answers  name")
    for value, count in zip(values.tolist(), counts.tolist(), strict=True):
        print(f"{value:5}  {count:7}  {names.get(value, '' if value else '(could not tell)')}".rstrip())
    for suspect, others in islice(second_looks(learner), 5):
        said, likely = (names.get(value, value) for value in (suspect.label, suspect.suggestion))
        more = f", as do {others} answers around it" if others else ""
        place = campaign.layout.spell(campaign.layout.pixels(suspect[:-3])[0])
        print(f"worth a second look: {place} is labelled {said} but looks like {likely}{more}")


def run(arguments: Namespace) -> None:
    scenes, saved = open_scenes(arguments), arguments.save_classifier
    _check_method(arguments, arguments.method != "srland")
    collection, least = as_collection(scenes), least_area(arguments)
    if least:
        _check_least(least, collection)
    layout, outputs = collection.layout, (arguments.output, arguments.confidence)
    maps = [(map_paths(it, layout.names) if layout.is_collection else [it]) if it else [] for it in outputs]
    files = [file for paths in maps for path in paths for file in map_files(path)]
    check_outputs(arguments, scenes, [*files, check_classifier_path(saved)] if saved else files)
    collected = collect_answers(arguments, scenes)
    no_class = ValueError(
        "no answer names a class yet; fill in the label column, and pass the file with --labels"
    )
    if not any(entry.value for entry in collected.entries) and not (
        arguments.model and arguments.model.exists()
    ):
        raise no_class
    learner = fitted_learner(arguments, scenes)
    _check_method(arguments, isinstance(learner, MultiscaleLand))
    names = teach(learner, collected)
    if not len(learner.classes_):
        raise no_class
    classifier = saved and isinstance(learner, MultiscaleLand) and learner.classifier(class_names=names)
    for output, paths, legend in zip(outputs, maps, (names, None), strict=True):
        if paths:
            _write_maps(arguments, learner, collection, paths, legend, least)
            print(f"wrote {len(paths)} maps to {output}" if len(paths) > 1 else f"wrote {paths[0]}")
    _print_answers(learner, names)
    if classifier:
        classifier.save(saved)
        print(f"wrote {saved}\n{classifier}")
    if isinstance(learner, MultiscaleLand):
        shares = (f"{name} {share:.0%}" for name, share in learner.weight_shares().items())
        print(f"share of the learnt weight: {', '.join(shares)}")
