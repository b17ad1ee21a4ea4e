"""What users run on large scenes: a random forest on a bank of filters, with margin sampling."""

import numpy as np
from scipy import ndimage
from sklearn.ensemble import RandomForestClassifier

from benchmarks.scenes import LARGE_BATCH

from .problem import Baseline, margin

SAMPLE = 10_000  # fresh candidates for each batch


def filter_bank(problem):
    """scikit-image's intensity, edges and texture at σ = 1 to 16. No-data takes the nearest usable value."""
    from skimage.feature import multiscale_basic_features

    nearest = ndimage.distance_transform_edt(~problem.usable, return_distances=False, return_indices=True)
    image = problem.image(problem.spectra.astype(np.float32))[tuple(nearest)]
    return multiscale_basic_features(image, sigma_min=1, sigma_max=16, channel_axis=-1)[problem.usable]


class MarginForest(Baseline):
    def __init__(self, features, pool, generator):
        super().__init__(features, pool, generator)
        self.batch = []

    def forest(self, jobs):
        forest = RandomForestClassifier(100, random_state=int(self.generator.integers(2**31)))
        return forest.fit(self.features[self.asked], self.answers).set_params(n_jobs=jobs)

    def choose(self):
        if not self.batch:
            rows = self.generator.choice(self.pool, min(SAMPLE, len(self.pool)), replace=False)
            rows = rows[~np.isin(rows, self.asked)]
            margins = margin(self.forest(1).predict_proba(self.features[rows]))
            self.batch = list(rows[np.argsort(margins, kind="stable")[:LARGE_BATCH]])
        return self.batch.pop(0)

    def ask_until(self, budget, labels):
        """At random for the first batch, and until it has met two classes; then by margin."""
        while len(self.asked) < budget:
            is_start = len(self.asked) < LARGE_BATCH or len(set(self.answers)) < 2
            row = self.generator.choice(self.pool) if is_start else self.choose()
            self.tell(row, labels[row])

    def predict(self):
        return self.forest(-1).predict(self.features)
