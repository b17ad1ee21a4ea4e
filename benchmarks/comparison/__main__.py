"""Reproduce the paper, compare with today's peers, and write it all to docs/comparisons.md."""

import argparse
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import srland
from benchmarks.job import warm_up
from benchmarks.scenes import BUDGETS, PAPER_RADIUS, available
from benchmarks.tables import DOCS, publish, table

from .methods import peer_methods
from .paper import reproduce
from .problem import Problem
from .trials import Trials


def compare_peers(problems, trials, write, quick):
    budgets = {scene: (20,) if quick else BUDGETS[scene] for scene in problems}
    results = {
        name: [
            trials.run(f"{scene} {name}", method, problem, budgets[scene], 1 if quick else 3)
            for scene, problem in problems.items()
        ]
        for name, method in peer_methods().items()
    }
    means = {name: [run["overall"].mean(axis=0).round(3) for run in runs] for name, runs in results.items()}
    best = np.max(list(means.values()), axis=0)

    def cell(values, tops):
        return " / ".join(
            f"**{value:.3f}**" if value == top else f"{value:.3f}"
            for value, top in zip(values, tops, strict=True)
        )

    header = [f"{scene}, {' / '.join(map(str, budgets[scene]))}" for scene in problems]
    write(
        "peer accuracy",
        table(["Method", *header], [[name, *map(cell, values, best)] for name, values in means.items()]),
    )
    seconds = [
        [name, *(f"{np.median(run['seconds'][:, -1]):.1f}" for run in runs)] for name, runs in results.items()
    ]
    write("peer seconds", table(["Method", *problems], seconds))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--quick", action="store_true", help="one short trial of everything, on thinned scenes"
    )
    parser.add_argument(
        "--results", type=Path, default=DOCS.parent / "results", help="delete it to start afresh"
    )
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "The number of unique classes")  # So it is, with one label a class.
    step = 3 if arguments.quick else 1
    problems = {
        scene: Problem(cube[::step, ::step], truth[::step, ::step], BUDGETS[scene][1])
        for scene, cube, truth in available()
    }
    trials = Trials(arguments.results / ("quick" if arguments.quick else "full"))
    # Only a whole run may rewrite the docs.
    output = DOCS if not arguments.quick and len(problems) == len(BUDGETS) else trials.folder
    (output / "images").mkdir(exist_ok=True)
    write = partial(publish, "comparisons.md", folder=output)
    for learner in (srland.SRLand(), srland.MultiscaleLand()):
        warm_up(learner)
    papers = {scene: problem for scene, problem in problems.items() if scene in PAPER_RADIUS}
    reproduce(papers, trials, write, output / "images", arguments.quick)
    compare_peers(problems, trials, write, arguments.quick)
    print(f"wrote {output / 'comparisons.md'}")


if __name__ == "__main__":
    main()
