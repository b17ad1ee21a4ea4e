"""`srland evaluate`."""

import json
from argparse import Namespace

import numpy as np
from numpy.typing import NDArray

from .._classify import ask
from .._io.answers.rasters import read_truths
from .._io.survey import Survey
from .._learner.campaign import Campaign
from .._runtime.progress import reporting
from .._score import score
from .inputs import fitted_learner, on_terminal, open_scenes


def run(arguments: Namespace) -> None:
    scene = open_scenes(arguments)
    budgets = sorted(set(arguments.budget))
    truths = read_truths(arguments.truth, Survey(scene), arguments.raster_variable)
    learner = fitted_learner(arguments, scene)
    campaign = Campaign(learner)
    layout = campaign.layout
    truths = {position: labels * campaign.usable(position) for position, labels in truths.items()}
    truth = layout.named(truths)
    annotated = layout.named({position: labels > 0 for position, labels in truths.items()})

    def oracle(places: NDArray[np.int64]) -> list[int]:
        pixels = zip(*layout.split(layout.pixels(places)), strict=True)
        return [truths[position][row, column] for position, row, column in pixels]

    campaign.restart(budgets[-1], layout.area("truth", annotated))
    results = []
    with reporting(on_terminal()) as report:
        for done in range(budgets[-1]):
            report("labelling", done, budgets[-1])
            ask(learner, oracle, 1, annotated)
            if done + 1 in budgets:
                result = score(learner.predict(), truth)
                names = ("overall_accuracy", "average_accuracy", "kappa", "per_class_accuracy", "mean_iou")
                counts = {"budget": done + 1, "classes_found": len(learner.classes_)}
                results.append(counts | {name: getattr(result, name) for name in names})
    if arguments.json:
        print(json.dumps({"method": campaign.method, "results": results}, indent=2))
        return
    print("labels  overall  average   kappa  classes found  mean IoU")
    for row in results:
        accuracy = f"{row['overall_accuracy']:7.4f}  {row['average_accuracy']:7.4f}  {row['kappa']:6.4f}"
        print(f"{row['budget']:6}  {accuracy}  {row['classes_found']:13}  {row['mean_iou']:8.4f}")
