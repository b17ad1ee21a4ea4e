"""`srland demo`: map Indian Pines from 100 labels, with both learners."""

import time
from argparse import Namespace

from .. import plot
from .._classify import classify
from .._land.learner import SRLand
from .._learner.campaign import Campaign
from .._multiscale.learner import MultiscaleLand
from .._runtime.atomic import atomic, check_writable
from .._score import score
from ..datasets import indian_pines


def run(arguments: Namespace) -> None:
    check_writable(arguments.output)
    figure = plot._detached((13, 3.6))
    scene, first, second, true = figure.subplots(1, 4, subplot_kw={"xticks": [], "yticks": []})
    cube, truth = indian_pines()
    print("Indian Pines: AVIRIS; Baumgardner, Biehl and Landgrebe, Purdue, doi:10.4231/R7RX991C, CC BY 3.0")
    print("The first run compiles the kernels, which takes about ten seconds.", flush=True)
    for learner, axes in ((MultiscaleLand(), first), (SRLand(), second)):
        start = time.perf_counter()
        class_map = classify(
            cube, lambda pixels: truth[tuple(pixels.T)], 100, learner=learner, candidates=truth > 0
        )
        result, campaign = score(class_map, truth), Campaign(learner)
        print(f"{campaign.method}, 100 labels, {time.perf_counter() - start:.1f} s: {result}", flush=True)
        plot.class_map(class_map, ax=axes)
        axes.get_legend().remove()
        axes.set_title(f"{campaign.method}: {result.overall_accuracy:.1%} right")
        if axes is first:
            plot.false_color(cube, campaign.answers()[0], ax=scene)
    plot.class_map(truth, ax=true)
    scene.set_title("Scene and queries")
    true.set_title("Truth")
    with atomic(arguments.output) as draft:
        figure.savefig(draft, format=arguments.output.suffix[1:] or "png")
    print(f"wrote {arguments.output}")
