"""`srland evaluate`."""

import json
from argparse import Namespace

from .._classify import ask
from .._io.scenes.labels import read_label_raster
from .._learner.campaign import Campaign
from .._runtime.progress import reporting
from .._score import score
from .shared import fitted_learner, on_terminal, open_scene


def run(arguments: Namespace) -> None:
    scene, budgets = open_scene(arguments), sorted(set(arguments.budget))
    truth = read_label_raster(arguments.truth, arguments.raster_variable, scene).labels
    learner = fitted_learner(arguments, scene)
    campaign = Campaign(learner)
    truth = truth * campaign.usable()
    annotated = truth > 0
    campaign.restart(budgets[-1], campaign.layout.area("truth", annotated))
    results = []
    with reporting(on_terminal()) as report:
        for done in range(budgets[-1]):
            report("labelling", done, budgets[-1])
            ask(learner, lambda pixels: truth[pixels[:, 0], pixels[:, 1]], 1, annotated)
            if done + 1 in budgets:
                result = score(learner.predict(), truth)
                names = ("overall_accuracy", "average_accuracy", "kappa", "per_class_accuracy")
                found = {"budget": done + 1, "classes_found": len(learner.classes_)}
                results.append(found | {name: getattr(result, name) for name in names})
    if arguments.json:
        print(json.dumps({"method": campaign.method, "results": results}, indent=2))
        return
    print("labels  overall  average   kappa  classes found")
    for row in results:
        accuracy = f"{row['overall_accuracy']:7.4f}  {row['average_accuracy']:7.4f}  {row['kappa']:6.4f}"
        print(f"{row['budget']:6}  {accuracy}  {row['classes_found']:13}")
