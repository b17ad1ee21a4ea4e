"""The paper's two spatial baselines: recursive filtering, and belief propagation."""

import numpy as np
from sklearn.linear_model import LogisticRegression

from .problem import margin
from .svm import RandomSVM


def recursive_filter(image, spatial=200, tonal=0.3, passes=3):
    """Gastal and Oliveira's domain transform: each band is smoothed, but not over its edges."""
    out = image.copy()
    stretches = [1 + spatial / tonal * np.abs(np.diff(image, axis=axis)) for axis in (0, 1)]
    for done in range(passes):
        sigma = spatial * np.sqrt(3) * 2 ** (passes - done - 1) / np.sqrt(4**passes - 1)
        for axis in (1, 0):
            lines = np.moveaxis(out, axis, 0)
            carry = np.moveaxis(np.exp(-np.sqrt(2) / sigma * stretches[axis]), axis, 0)
            for line in range(1, len(lines)):
                lines[line] += carry[line - 1] * (lines[line - 1] - lines[line])
            for line in reversed(range(len(lines) - 1)):
                lines[line] += carry[line] * (lines[line + 1] - lines[line])
    return out


def fused_and_filtered(problem, groups=20):
    """IFRF's features: the means of runs of adjacent bands, brought into [0, 1] and filtered."""
    runs = np.array_split(problem.spectra, min(groups, problem.spectra.shape[1]), axis=1)
    fused = np.stack([run.mean(axis=1) for run in runs], axis=1)
    scaled = (fused - fused.min(axis=0)) / np.ptp(fused, axis=0)
    return recursive_filter(problem.image(scaled))[problem.usable]


def belief_propagation(evidence, smoothness, rounds=10):
    """Sum-product marginals on a 4-connected Potts field, where equal neighbours weigh e^smoothness."""
    every, head, tail = slice(None), slice(None, -1), slice(1, None)
    # Where each of the four messages comes from and goes to. Messages 0 and 1, and 2 and 3, are opposite.
    routes = [
        ((head, every), (tail, every)),
        ((tail, every), (head, every)),
        ((every, head), (every, tail)),
        ((every, tail), (every, head)),
    ]
    evidence = evidence.astype(np.float32)
    inbox = np.ones((4, *evidence.shape), np.float32)
    pull = np.float32(np.expm1(smoothness))
    ones = np.ones(evidence.shape[2], np.float32)
    for _ in range(rounds):
        belief = evidence * inbox[0] * inbox[1] * inbox[2] * inbox[3]
        previous = inbox.copy()
        for way, (source, target) in enumerate(routes):
            others = belief[source] / previous[way ^ 1][source]
            inbox[way][target] = 1 + others * (pull / (others @ ones))[..., None]
    belief = evidence * inbox.prod(axis=0)
    return belief / belief.sum(axis=2, keepdims=True)


class BeliefPropagation(RandomSVM):
    """Multinomial kernel logistic regression, smoothed on a Potts field. It asks to break ties."""

    def __init__(self, features, pool, generator, cost, gamma, usable):
        super().__init__(features, pool, generator, cost, gamma)
        self.usable = usable

    def marginals(self):
        # Whitened kernel columns give the same penalty as the SVM's.
        values, vectors = np.linalg.eigh(self.kernel(self.asked))
        rows = self.kernel(slice(None)) @ (vectors / np.sqrt(np.maximum(values, 1e-6)))
        model = LogisticRegression(C=10 * self.cost, max_iter=2000).fit(rows[self.asked], self.answers)
        chances = model.predict_proba(rows)
        chances[self.asked] = np.equal.outer(self.answers, model.classes_)
        evidence = np.ones((*self.usable.shape, len(model.classes_)))
        evidence[self.usable] = chances + 1e-6
        return model.classes_, belief_propagation(evidence, smoothness=3)[self.usable]

    def choose(self):
        return self.best(-margin(self.marginals()[1][self.pool]))

    def predict(self):
        classes, chances = self.marginals()
        return classes[chances.argmax(axis=1)]
