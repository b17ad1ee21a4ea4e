"""What a comparison method is given, and how it is driven."""

import time

import numpy as np
from scipy import ndimage
from sklearn.metrics.pairwise import euclidean_distances
from sklearn.svm import SVC


class Problem:
    """A scene as rows of standardized spectra. `pool` lists the rows that may be asked about."""

    def __init__(self, cube, truth, budget):
        values = np.ma.filled(np.ma.asarray(cube).astype(np.float64), np.nan)
        values = values[:, :, [np.isfinite(band).any() and np.nanstd(band) > 0 for band in values.T]]
        self.cube = cube
        self.truth = truth
        self.usable = np.isfinite(values).all(axis=2)
        self.spectra = standardized(values[self.usable])
        self.labels = truth[self.usable].astype(int)
        self.pool = np.flatnonzero(self.labels)
        self.budget = budget
        self.tuning_seconds = 0.0
        self._tuned = {}

    def image(self, rows):
        image = np.zeros(self.usable.shape + rows.shape[1:], rows.dtype)
        image[self.usable] = rows
        return image

    def smoothed(self):
        """The mean over the usable pixels of a 7 × 7 window."""
        sums = ndimage.uniform_filter(self.image(self.spectra), (7, 7, 1), mode="constant")
        counts = ndimage.uniform_filter(self.usable.astype(float), 7, mode="constant")
        return standardized(sums[self.usable] / counts[self.usable][:, None])

    def first_labels(self, generator):
        """One random pixel of each class, as the paper grants. They count against the budget."""
        return [
            generator.choice(np.flatnonzero(self.labels == label))
            for label in np.unique(self.labels[self.pool])
        ]

    def tuned(self, features):
        """The SVM's C and gamma that score best against the truth: more than a user could know."""
        key = (features.shape, features[:50].tobytes())
        if key not in self._tuned:
            generator = np.random.default_rng(0)
            scores = {}
            start = time.perf_counter()
            budget = self.budget
            for _ in range(4):
                train = np.append(self.first_labels(generator), generator.choice(self.pool, budget))[:budget]
                test = generator.choice(self.pool, 1500)
                near, far = (
                    euclidean_distances(features[rows], features[train], squared=True)
                    for rows in (train, test)
                )
                for gamma in np.array([0.03, 0.1, 0.3, 1, 3, 10]) / features.var(axis=0).sum():
                    for cost in (1, 10, 100, 1000):
                        model = SVC(C=cost, kernel="precomputed").fit(
                            np.exp(-gamma * near), self.labels[train]
                        )
                        right = model.score(np.exp(-gamma * far), self.labels[test])
                        scores[cost, gamma] = scores.get((cost, gamma), 0) + right
            self._tuned[key] = max(scores, key=scores.get)
            self.tuning_seconds += time.perf_counter() - start
        return self._tuned[key]


def standardized(rows):
    return (rows - rows.mean(axis=0)) / rows.std(axis=0)


class Baseline:
    """Asks at random unless `choose` is overridden. It sees only features and answers."""

    def __init__(self, features, pool, generator):
        self.features = features
        self.pool = pool
        self.generator = generator
        self.asked = []
        self.answers = []

    def tell(self, row, label):
        self.asked.append(row)
        self.answers.append(label)

    def choose(self):
        return self.best(np.zeros(len(self.pool)))

    def best(self, merit):
        """The unasked row of the pool with the most merit; ties go at random."""
        merit = np.where(np.isin(self.pool, self.asked), -np.inf, merit)
        return self.generator.choice(self.pool[merit == merit.max()])

    def predict(self):
        """A label for every row of `features`."""
        raise NotImplementedError


def margin(scores):
    top = np.partition(scores, -2, axis=1)
    return top[:, -1] - top[:, -2]


def run_baseline(make, problem, budgets, seed):
    """Yield the map at each budget, and the seconds to get that map alone. Tuning is not timed."""
    generator = np.random.default_rng(seed)
    first = problem.first_labels(generator)
    start = time.perf_counter() - problem.tuning_seconds
    method = make(problem, generator)
    spent = time.perf_counter() - problem.tuning_seconds - start
    for budget in budgets:
        start = time.perf_counter()
        while len(method.asked) < max(budget, len(first)):
            row = first[len(method.asked)] if len(method.asked) < len(first) else method.choose()
            method.tell(row, problem.labels[row])
        spent += time.perf_counter() - start
        start = time.perf_counter()
        class_map = problem.image(method.predict())
        yield class_map, spent + time.perf_counter() - start
