"""`srland demo`: map Indian Pines from 100 labels."""

import time
from argparse import Namespace

from .._classify import classify
from .._extras import require
from .._learners.srland import SRLand
from .._score import score
from ..datasets import indian_pines


def run(arguments: Namespace) -> None:
    figure = require("matplotlib.figure", "demo", "the demo").Figure(figsize=(13, 3.6), layout="constrained")
    cube, truth = indian_pines()
    print("Indian Pines: AVIRIS; Baumgardner, Biehl and Landgrebe, doi:10.4231/R7RX991C, CC BY 3.0")
    learner, start = SRLand(), time.perf_counter()
    class_map = classify(cube, lambda p: truth[p[:, 0], p[:, 1]], 100, learner=learner, candidates=truth > 0)
    print(f"SRLand, 100 labels, {time.perf_counter() - start:.1f} s: {score(class_map, truth)}")
    scene, queries, mapped, true = figure.subplots(1, 4)
    for axes, title in ((scene, "Scene"), (queries, "Queries")):
        axes.imshow(cube.sum(axis=2), cmap="gray")
        axes.set_title(title)
    queries.plot(*learner._places(learner._answers.pixels).T[::-1], "y.")
    for axes, values, title in ((mapped, class_map, "Map"), (true, truth, "Truth")):
        axes.imshow(values, cmap="tab20", vmin=0, vmax=19, interpolation="nearest")
        axes.set_title(title)
    figure.savefig(arguments.output)
    print(f"wrote {arguments.output}")
