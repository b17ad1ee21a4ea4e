"""Accuracy of MultiscaleLand under the protocol in docs/benchmarks.md: python -m benchmarks.accuracy"""

import argparse
from functools import partial

import numpy as np

import srland
from benchmarks.protocol import assess, campaign, over_seeds, workers
from benchmarks.scenes import BUDGETS, LARGE, LARGE_BATCH, LARGE_BUDGETS, RARE, available
from benchmarks.tables import publish, slashed, table
from srland._learner.campaign import Campaign

HEADER = ["Scene", "Labels", "Overall", "Average", "Classes found", "Calibration error"]


def trial(cube, truth, budgets, seed, make=srland.MultiscaleLand, measure=assess, **options):
    learners = campaign(make(random_state=seed, n_jobs=1), cube, truth, budgets, **options)
    return [measure(learner, truth) for learner in learners]


def with_mistakes(learner, truth):
    """Overall accuracy, and the share of the wrong answers that are among the ten most suspect."""
    pixels, labels = Campaign(learner).answers()
    listed = sum(
        truth[suspect.row, suspect.col] != suspect.label for suspect in learner.suspect_answers()[:10]
    )
    return assess(learner, truth)[0], listed / (truth[tuple(pixels.T)] != labels).sum()


def with_first_meeting(learner, truth):
    """`assess`, and the number of the query that first met class 2."""
    met = np.flatnonzero(Campaign(learner).answers()[1] == 2)
    return *assess(learner, truth), met[0] + 1 if len(met) else np.inf


def row(name, truth, budgets, results):
    overall, average, classes, error = results.mean(axis=0).T[:4]
    found = f"{slashed(classes, 1)} of {len(np.unique(truth[truth > 0]))}"
    return [name, slashed(budgets, 0), slashed(overall), slashed(average), found, slashed(error)]


def large(start):
    rows = []
    scenes = available(LARGE)
    runs = [
        (name, truth, start(cube, truth, LARGE_BUDGETS, batch=LARGE_BATCH)) for name, cube, truth in scenes
    ]
    for name, truth, run in runs:
        results = run()
        edges = slashed(results.mean(axis=0)[:, 4]) if name in ("Vaihingen", "Spain") else "–"
        rows.append([name, *row(name, truth, LARGE_BUDGETS, results)[2:], edges])
    return table(["Scene", *HEADER[2:], "Near edges"], rows)


def small(start):
    budgets = BUDGETS | {"Indian Pines, 3 × 3": BUDGETS["Indian Pines"]}
    runs = [(name, truth, start(cube, truth, budgets[name])) for name, cube, truth in available(budgets)]
    return table(HEADER, [row(name, truth, budgets[name], run()) for name, truth, run in runs])


def rare(start):
    rows = []
    for name, cube, truth in available(RARE):
        results = start(cube, truth, (30, 50), measure=with_first_meeting, restrict=False)()
        rows.append([*row(name, truth, (30, 50), results)[:5], f"{results[:, -1, -1].max():.0f}"])
    return table([*HEADER[:5], "Met by query, at the latest"], rows)


def campaigns(start):
    rows = []
    styles = [{"batch": 100}, {"batch": 10}, {"restrict": False}]
    for name, cube, truth in available():
        begin = partial(start, cube, truth, BUDGETS[name][1:])
        runs = [*(begin(**style) for style in styles), begin(measure=with_mistakes, wrong=0.1)]
        means = [run().mean(axis=0)[0] for run in runs]
        rows.append([name, BUDGETS[name][1], *(f"{mean[0]:.3f}" for mean in means), f"{means[-1][1]:.0%}"])
    header = ["One trip", "Batches of 10", "No `candidates`", "10% wrong", "Mistakes in the top 10 suspects"]
    return table(["Scene", "Labels", *header], rows)


TABLES = {"large": large, "small": small, "rare": rare, "campaigns": campaigns}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, help="by default 8 for large, 12 for small, and 5 for the rest")
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    arguments = parser.parse_args()
    with workers() as pool:
        for name in arguments.tables:
            seeds = arguments.seeds or {"large": 8, "small": 12}.get(name, 5)
            start = partial(over_seeds, pool, seeds, trial)
            publish("benchmarks.md", f"{name} accuracy", TABLES[name](start))


if __name__ == "__main__":
    main()
