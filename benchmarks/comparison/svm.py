"""The support vector machines, which differ in what they ask."""

import numpy as np
from sklearn.svm import SVC

from .problem import Baseline, margin


class RandomSVM(Baseline):
    """A Gaussian SVM on random labels. It keeps each answer's kernel column, so that refits are quick."""

    def __init__(self, features, pool, generator, cost, gamma):
        super().__init__(features, pool, generator)
        self.cost = cost
        self.gamma = gamma
        self.norms = (features**2).sum(axis=1)
        self.columns = []

    def tell(self, row, label):
        super().tell(row, label)
        squared = self.norms + self.norms[row] - 2 * self.features @ self.features[row]
        self.columns.append(np.exp(-self.gamma * squared))

    def kernel(self, rows):
        return np.array([column[rows] for column in self.columns]).T

    def machine(self, kernel, labels):
        return SVC(C=self.cost, kernel="precomputed").fit(kernel, labels)

    def votes(self, rows, used=slice(None)):
        """The labels that an SVM on the `used` answers gives these rows."""
        labels = np.array(self.answers)[used]
        if len(set(labels)) == 1:
            return np.full(len(rows), labels[0])
        machine = self.machine(self.kernel(self.asked)[used][:, used], labels)
        return machine.predict(self.kernel(rows)[:, used])

    def predict(self):
        return self.votes(np.arange(len(self.features)))


class MarginSVM(RandomSVM):
    """Margin sampling: asks where the two leading one-against-the-rest machines are closest."""

    def choose(self):
        known = self.kernel(self.asked)
        near = self.kernel(self.pool)
        scores = []
        for label in np.unique(self.answers):
            machine = self.machine(known, np.equal(self.answers, label))
            scores.append(near[:, machine.support_] @ machine.dual_coef_[0] + machine.intercept_[0])
        return self.best(-margin(np.array(scores).T))


class CommitteeSVM(RandomSVM):
    """A committee votes on a fresh sample of the pool, which keeps 100 rounds affordable."""

    def choose(self):
        unasked = np.flatnonzero(~np.isin(self.pool, self.asked))
        sample = self.generator.permutation(unasked)[:2000]
        votes = self.committee(self.pool[sample])
        shares = np.stack([(votes == label).mean(axis=0) for label in np.unique(votes)], axis=1)
        merit = np.full(len(self.pool), -1.0)
        merit[sample] = self.disagreement(shares)
        return self.best(merit)


class BaggingSVM(CommitteeSVM):
    """Entropy query-by-bagging: asks where SVMs on resampled answers split their votes most evenly."""

    def committee(self, rows):
        count = len(self.asked)
        return np.array(
            [self.votes(rows, self.generator.choice(count, round(0.75 * count))) for _ in range(7)]
        )

    def disagreement(self, shares):
        return -(shares * np.log(np.maximum(shares, 1e-12))).sum(axis=1).round(9)


def split_bands(features, count):
    """Runs of adjacent bands, cut where neighbours correlate least; none is under a tenth of them."""
    bands = features.shape[1]
    cuts = [0, bands]
    for cut in 1 + np.argsort((features[:, 1:] * features[:, :-1]).mean(axis=0)):
        if len(cuts) <= count and min(abs(cut - other) for other in cuts) >= max(1, bands // 10):
            cuts.append(cut)
    return np.split(np.arange(bands), sorted(cuts)[1:-1])


class MultiviewSVM(CommitteeSVM):
    """Multiview disagreement: asks where SVMs on five parts of the spectrum name the most classes."""

    def __init__(self, features, pool, generator, cost, gamma):
        super().__init__(features, pool, generator, cost, gamma)
        self.views = [
            RandomSVM(features[:, bands], pool, generator, cost, gamma * features.shape[1] / len(bands))
            for bands in split_bands(features, 5)
        ]

    def tell(self, row, label):
        super().tell(row, label)
        for view in self.views:
            view.tell(row, label)

    def committee(self, rows):
        return np.array([view.votes(rows) for view in self.views])

    def disagreement(self, shares):
        return (shares > 0).sum(axis=1)
