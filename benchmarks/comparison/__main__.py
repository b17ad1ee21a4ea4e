"""Reproduce the paper, compare with today's peers, and write it all to docs/comparisons.md."""

import argparse
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import srland
from benchmarks.job import warm_up
from benchmarks.scenes import BUDGETS, LARGE, LARGE_BUDGETS, PAPER_RADIUS, available
from benchmarks.tables import DOCS, publish, signed, slashed, table

from .literature import few_of_each_class
from .methods import large_methods, peer_methods
from .paper import lund_table, reproduce
from .problem import Problem
from .trials import Trials

PARTS = ("large", "literature", "peers", "paper", "clusters")
LEAD = "MultiscaleLand's lead"


def compare_peers(problems, trials, write, quick):
    budgets = {scene: (20,) if quick else BUDGETS[scene] for scene in problems}
    results = {
        name: [
            trials.run(f"{scene} {name}", method, problem, budgets[scene], 1 if quick else 3)
            for scene, problem in problems.items()
        ]
        for name, method in peer_methods().items()
    }
    means = {name: [run["overall"].mean(axis=0) for run in runs] for name, runs in results.items()}
    timed = list(problems).index("Indian Pines")
    seconds = {name: f"{np.median(runs[timed]['seconds'][:, -1]):.1f}" for name, runs in results.items()}
    leads = means.pop("MultiscaleLand") - np.max(list(means.values()), axis=0)
    rows = [[name, *map(slashed, values), seconds[name]] for name, values in means.items()]
    rows.append([LEAD, *map(signed, leads), seconds["MultiscaleLand"]])
    header = [f"{scene}, {slashed(budgets[scene], 0)}" for scene in problems]
    write("peer accuracy", table(["Method", *header, "Seconds"], rows))


def compare_on_large_scenes(trials, write, quick):
    rows = []
    step, budgets, seeds = (12, (20,), 1) if quick else (1, LARGE_BUDGETS, 3)
    for scene, cube, truth in available(LARGE):
        problem = Problem(cube[::step, ::step], truth[::step, ::step], budgets[-1])
        ours, *others = (
            trials.run(f"{scene} {name}", method, problem, budgets, seeds)["overall"].mean(axis=0)
            for name, method in large_methods().items()
        )
        rows.append([scene, *map(slashed, others), signed(ours - np.max(others, axis=0))])
    write("large", table(["Scene", *list(large_methods())[1:], LEAD], rows))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--quick", action="store_true", help="one short trial of everything, on thinned scenes"
    )
    parser.add_argument(
        "--results", type=Path, default=DOCS.parent / "results", help="delete it to start afresh"
    )
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "The number of unique classes")  # So it is, with one label a class.
    step = 3 if arguments.quick else 1
    quick = arguments.quick
    problems = {
        scene: Problem(cube[::step, ::step], truth[::step, ::step], BUDGETS[scene][1])
        for scene, cube, truth in available()
    }
    trials = Trials(arguments.results / ("quick" if quick else "full"))
    # Only a run on every scene may rewrite the docs.
    whole = len(problems) == len(BUDGETS) and len(list(available(LARGE))) == len(LARGE)
    output = DOCS if whole and not quick else trials.folder
    (output / "images").mkdir(exist_ok=True)
    write = partial(publish, "comparisons.md", folder=output)
    for learner in (srland.SRLand(), srland.MultiscaleLand()):
        warm_up(learner)
    if "large" in arguments.parts:
        compare_on_large_scenes(trials, write, quick)
    if "literature" in arguments.parts:
        write("literature", few_of_each_class(*srland.datasets.indian_pines(), 1 if quick else 10))
    if "peers" in arguments.parts:
        compare_peers(problems, trials, write, quick)
    if "paper" in arguments.parts:
        papers = {scene: problem for scene, problem in problems.items() if scene in PAPER_RADIUS}
        reproduce(papers, trials, write, output / "images", quick)
    if "clusters" in arguments.parts:
        whole_scenes = {scene: problem for scene, problem in problems.items() if scene != "Potsdam"}
        write("LUND", lund_table(whole_scenes, quick))
    print(f"wrote {output / 'comparisons.md'}")


if __name__ == "__main__":
    main()
