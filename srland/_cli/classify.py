"""`srland classify`."""

from argparse import Namespace
from itertools import islice

import numpy as np

from .._io.answers.teaching import second_looks, teach
from .._io.maps.raster import raster_of
from .._io.maps.writing import map_files, write_raster
from .._learner.campaign import Campaign
from .._multiscale.learner import MultiscaleLand
from .._runtime.progress import reporting
from .shared import check_outputs, collect_answers, fitted_learner, on_terminal, open_scene

_NO_CONFIDENCE = "--confidence needs --method multiscale: SR LAND gives no probabilities"


def run(arguments: Namespace) -> None:
    scene = open_scene(arguments)
    paths = [path for path in (arguments.output, arguments.confidence) if path]
    check_outputs(arguments, scene, [file for path in paths for file in map_files(path)])
    if arguments.confidence and arguments.method == "srland":
        raise ValueError(_NO_CONFIDENCE)
    collected = collect_answers(arguments, scene)
    no_class = ValueError(
        "no answer names a class yet; fill in the label column, and pass the file with --labels"
    )
    if not any(entry.label for entry in collected.entries) and not (
        arguments.model and arguments.model.exists()
    ):
        raise no_class
    learner = fitted_learner(arguments, scene)
    if arguments.confidence and not isinstance(learner, MultiscaleLand):
        raise ValueError(_NO_CONFIDENCE)
    names, campaign = teach(learner, collected), Campaign(learner)
    if not len(learner.classes_):
        raise no_class
    for path, confidence in zip(paths, (False, True), strict=False):
        with reporting(on_terminal()) as report:
            raster = raster_of(learner, confidence).reported(report, campaign.n_tiles())
            write_raster(path, raster, scene, {} if confidence else names)
        print(f"wrote {path}")

    counts = dict(
        zip(*(part.tolist() for part in np.unique(campaign.answers()[1], return_counts=True)), strict=True)
    )
    print("class  answers  name")
    for value, count in counts.items():
        print(f"{value:5}  {count:7}  {names.get(value, '' if value else '(could not tell)')}".rstrip())
    for suspect, others in islice(second_looks(learner), 5):
        said, likely = (names.get(value, value) for value in (suspect.label, suspect.suggestion))
        more = f", as do {others} answers around it" if others else ""
        place = f"row {suspect.row}, col {suspect.col}"
        print(f"worth a second look: {place} is labelled {said} but looks like {likely}{more}")
