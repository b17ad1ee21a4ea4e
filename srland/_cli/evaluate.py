"""`srland evaluate`."""

import json
from argparse import Namespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._classify import ask
from .._cross_validation import cross_validate
from .._io.answers.rasters import read_truths
from .._io.survey import Survey
from .._learner.campaign import Campaign
from .._runtime.progress import reporting
from .._score import Score, score
from .._wording import aligned
from .inputs import collect_answers, fitted_learner, on_terminal, open_scenes, teach_round


def _figures(result: Score) -> dict[str, Any]:
    names = ("overall_accuracy", "average_accuracy", "kappa", "per_class_accuracy", "mean_iou")
    return {name: getattr(result, name) for name in names}


def _cross_validate(arguments: Namespace, scene: Any) -> None:
    answer_set = collect_answers(arguments, scene)
    learner = fitted_learner(arguments, scene)
    names = teach_round(arguments, learner, answer_set)
    result = cross_validate(learner, by=arguments.by)
    if arguments.json:
        about = {
            "method": Campaign(learner).method,
            "note": str(result).partition("\n")[2],
            "class_names": names,
        }
        print(json.dumps(about | _figures(result), indent=2))
        return
    sizes = dict(zip(result.classes.tolist(), result.confusion_matrix.sum(axis=1), strict=True))
    rows = [
        [names.get(label, str(label)), f"{sizes[label]:,}", f"{accuracy:.4f}"]
        for label, accuracy in result.per_class_accuracy.items()
    ]
    print(
        *aligned([["class", "pixels", "accuracy"], *rows]),
        f"mean IoU {result.mean_iou:.4f}, {result}",
        sep="\n",
    )


def run(arguments: Namespace) -> None:
    scene = open_scenes(arguments)
    if arguments.labels:
        _cross_validate(arguments, scene)
    else:
        _simulate(arguments, scene)


def _simulate(arguments: Namespace, scene: Any) -> None:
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
                counts = {"budget": done + 1, "classes_found": len(learner.classes_)}
                results.append(counts | _figures(score(learner.predict(), truth)))
    if arguments.json:
        print(json.dumps({"method": campaign.method, "results": results}, indent=2))
        return
    print("labels  overall  average   kappa  classes found  mean IoU")
    for row in results:
        accuracy = f"{row['overall_accuracy']:7.4f}  {row['average_accuracy']:7.4f}  {row['kappa']:6.4f}"
        print(f"{row['budget']:6}  {accuracy}  {row['classes_found']:13}  {row['mean_iou']:8.4f}")
