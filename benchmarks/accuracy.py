"""Accuracy of both learners under the protocol in docs/benchmarks.md: python -m benchmarks.accuracy"""

import argparse

import numpy as np

import srland
from benchmarks.scenes import BUDGETS, PAPER_RADIUS, available
from benchmarks.tables import publish, table
from srland._learner.campaign import Campaign


def campaign(learner, cube, truth, budgets, batch=1, restrict=True, wrong=0.0):
    """Fit, and yield the learner at each budget. `wrong` is the share of the answers to falsify."""
    generator = np.random.default_rng(learner.random_state)
    false = generator.permutation(max(budgets)) < round(wrong * max(budgets))
    learner.fit(cube)
    asked = 0
    for budget in budgets:
        while asked < budget:
            pixels = learner.query(min(batch, budget - asked), truth > 0 if restrict else None)
            labels = truth[tuple(pixels.T)]
            for at in np.flatnonzero(false[asked : asked + len(pixels)]):
                labels[at] = generator.choice(np.setdiff1d(truth, [0, labels[at]]))
            learner.teach(pixels, labels)
            asked += len(pixels)
        yield learner


def calibration_error(learner, truth):
    """The mean gap between confidence and accuracy, in 15 equal bins weighted by their pixels."""
    chances = learner.predict_proba()[truth > 0]
    confidence, right = chances.max(axis=1), learner.classes_[chances.argmax(axis=1)] == truth[truth > 0]
    return np.abs(np.bincount(np.minimum(confidence * 15, 14).astype(int), confidence - right)).sum() / len(
        right
    )


def assess(learner, truth):
    result = srland.score(learner.predict(), truth)
    error = calibration_error(learner, truth) if hasattr(learner, "predict_proba") else np.nan
    return result.overall_accuracy, result.average_accuracy, len(learner.classes_), error


def mistakes_found(learner, truth):
    """The share of the wrong answers that are among the ten most suspect."""
    pixels, labels = Campaign(learner).answers()
    listed = sum(truth[each.row, each.col] != each.label for each in learner.suspect_answers()[:10])
    return listed / (truth[tuple(pixels.T)] != labels).sum()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    seeds = range(parser.parse_args().seeds)
    main_rows, campaign_rows, paper_rows = [], [], []
    for name, cube, truth in available():

        def runs(make, budgets, measure=assess, cube=cube, truth=truth, **options):
            learners = (make(random_state=seed) for seed in seeds)
            return np.mean(
                [
                    [measure(it, truth) for it in campaign(each, cube, truth, budgets, **options)]
                    for each in learners
                ],
                axis=0,
            )

        def pair(values, digits=3):
            return " / ".join(f"{value:.{digits}f}" for value in values)

        budgets, last = BUDGETS[name], BUDGETS[name][1:]
        overall, average, classes, error = runs(srland.MultiscaleLand, budgets).T
        found = f"{pair(classes, 1)} of {len(np.unique(truth[truth > 0]))}"
        main_rows.append([name, pair(budgets, 0), pair(overall), pair(average), found, pair(error)])
        styles = [{"batch": 100}, {"batch": 10}, {"restrict": False}]
        cells = [runs(srland.MultiscaleLand, last, **style)[0, 0] for style in styles]
        noisy = runs(
            srland.MultiscaleLand, last, lambda *run: (assess(*run)[0], mistakes_found(*run)), wrong=0.1
        )[0]
        campaign_rows.append(
            [name, *last, *(f"{cell:.3f}" for cell in [*cells, noisy[0]]), f"{noisy[1]:.0%}"]
        )
        eigen = "–"
        if name in PAPER_RADIUS:
            options = {"embedding": "eigen", "radius": PAPER_RADIUS[name]}
            eigen = pair(
                runs(lambda options=options, **seed: srland.SRLand(**options, **seed), budgets)[:, 0]
            )
        paper_rows.append([name, pair(budgets, 0), pair(runs(srland.SRLand, budgets)[:, 0]), eigen])
    publish(
        "benchmarks.md",
        "accuracy",
        table(["Scene", "Labels", "Overall", "Average", "Classes found", "Calibration error"], main_rows),
    )
    styles = ["One trip", "Batches of 10", "No `candidates`", "10% wrong", "Mistakes in the top 10 suspects"]
    publish("benchmarks.md", "campaigns", table(["Scene", "Labels", *styles], campaign_rows))
    publish(
        "benchmarks.md",
        "SRLand accuracy",
        table(["Scene", "Labels", "`SRLand`", '`"eigen"`, paper\'s radius'], paper_rows),
    )


if __name__ == "__main__":
    main()
