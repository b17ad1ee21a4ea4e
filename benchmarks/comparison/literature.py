"""Indian Pines as most papers run it: a few random labels of each class, and the rest scored."""

import numpy as np

import srland
from benchmarks.tables import table

PUBLISHED = {5: 0.790, 10: 0.877}  # S3-ULDA's overall accuracy, by the labels of each class


def trial(cube, truth, seed):
    """The score at each count. The labels are the first of one random order of each class."""
    generator = np.random.default_rng(seed)
    learner = srland.MultiscaleLand(random_state=seed).fit(cube)
    orders = [generator.permutation(np.argwhere(truth == label)) for label in np.unique(truth[truth > 0])]
    for count in PUBLISHED:
        pixels = np.concatenate([order[:count] for order in orders])
        rest = truth.copy()
        rest[tuple(pixels.T)] = 0
        result = srland.score(learner.teach(pixels, truth[tuple(pixels.T)]).predict(), rest)
        yield result.overall_accuracy, result.average_accuracy


def few_of_each_class(cube, truth, seeds):
    results = np.array([list(trial(cube, truth, seed)) for seed in range(seeds)])
    rows = [
        [count, f"{overall.mean():.3f} ± {overall.std():.3f}", f"{average.mean():.3f}", f"{published:.3f}"]
        for (count, published), (overall, average) in zip(
            PUBLISHED.items(), results.transpose(1, 2, 0), strict=True
        )
    ]
    return table(
        ["Labels a class", "`MultiscaleLand`", "Its average accuracy", "S3-ULDA, as published"], rows
    )
