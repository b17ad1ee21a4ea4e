"""What srland's speed is measured against: OpenCV's blurs, under a random forest or a linear model."""

import cv2
import numpy as np
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression

from srland._runtime.threads import use_threads

SIGMAS = (1, 2, 4, 8, 16)
_BLOCK = 2**15  # pixels that are classified at a time, so that they stay in the cache for all the trees


def blurs(cube):
    """(features, pixels): each band and its Gaussian means, made on every core."""
    rows, columns, bands = cube.shape
    features = np.empty((1 + len(SIGMAS), bands, rows, columns), np.float32)
    features[0] = np.moveaxis(cube, 2, 0)

    def blur(index, _):
        band, scale = divmod(index, len(SIGMAS))
        cv2.GaussianBlur(features[0, band], (0, 0), SIGMAS[scale], features[1 + scale, band])

    with use_threads(None) as threads:
        threads.map(blur, bands * len(SIGMAS), 1)
    return features.reshape(-1, rows * columns)


def _by_block(classify, features):
    def of_block(start, stop):
        return classify(features[:, start:stop])

    with use_threads(None) as threads:
        return np.concatenate(threads.map(of_block, features.shape[1], _BLOCK))


class Forest:
    """Of 100 trees."""

    def __init__(self, features, labels):
        self.model = RandomForestClassifier(100, random_state=0).fit(features.T, labels)

    def margins(self, features):
        ranked = np.sort(self.model.predict_proba(features.T))
        return ranked[:, -1] - ranked[:, :-1].max(axis=1, initial=0)

    def predict(self, features):
        return _by_block(lambda block: self.model.predict(np.ascontiguousarray(block.T)), features)


class LinearModel:
    """Logistic regression on standardised features, which maps by one product of matrices."""

    def __init__(self, features, labels):
        mean = features.mean(axis=1)
        deviation = features.std(axis=1) + 1e-12
        model = LogisticRegression(max_iter=1000).fit((features.T - mean) / deviation, labels)
        is_binary = len(model.classes_) == 2  # Then it has only the second class's row.
        self.classes = model.classes_
        self.slopes = np.pad(model.coef_ / deviation, [(int(is_binary), 0), (0, 0)]).astype(np.float32)
        self.intercepts = (
            np.pad(model.intercept_, (int(is_binary), 0)).astype(np.float32) - self.slopes @ mean
        )

    def predict(self, features):
        best = _by_block(lambda block: (block.T @ self.slopes.T + self.intercepts).argmax(axis=1), features)
        return self.classes[best]


def rival_map(kind, cube, truth, seed, asks=False):
    """From 100 labels: random ones, or if it `asks`, 15 of those and then five at a time by margin."""
    features = blurs(cube)
    labels = truth.ravel()
    pool = np.flatnonzero(truth)
    generator = np.random.default_rng(seed)
    asked = generator.choice(pool, 15 if asks else 100, replace=False)
    while len(asked) < 100:
        fresh = np.setdiff1d(generator.choice(pool, 5000), asked)
        margins = kind(features[:, asked], labels[asked]).margins(features[:, fresh])
        asked = np.append(asked, fresh[np.argsort(margins)[:5]])
    return kind(features[:, asked], labels[asked]).predict(features).reshape(truth.shape)
