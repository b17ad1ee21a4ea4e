"""`srland demo`: map Indian Pines from 100 labels, with both learners."""

import time
from argparse import Namespace

from .._classify import classify
from .._extras import require
from .._learners.multiscale import MultiscaleLand
from .._learners.srland import SRLand
from .._score import score
from ..datasets import indian_pines


def run(arguments: Namespace) -> None:
    figure = require("matplotlib.figure", "demo", "the demo").Figure(figsize=(13, 3.6), layout="constrained")
    cube, truth = indian_pines()
    print("Indian Pines: AVIRIS; Baumgardner, Biehl and Landgrebe, doi:10.4231/R7RX991C, CC BY 3.0")
    scene, first, second, true = figure.subplots(1, 4)
    scene.imshow(cube.sum(axis=2), cmap="gray")
    for learner, axes in ((MultiscaleLand(), first), (SRLand(), second)):
        start = time.perf_counter()
        class_map = classify(cube, lambda p: truth[tuple(p.T)], 100, learner=learner, candidates=truth > 0)
        print(f"{learner}, 100 labels, {time.perf_counter() - start:.1f} s: {score(class_map, truth)}")
        axes.imshow(class_map, cmap="tab20", vmin=0, vmax=19, interpolation="nearest")
    true.imshow(truth, cmap="tab20", vmin=0, vmax=19, interpolation="nearest")
    figure.savefig(arguments.output)
    print(f"wrote {arguments.output}")
