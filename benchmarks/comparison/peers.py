"""Today's peers, each through its own package."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import NearestNeighbors
from sklearn.preprocessing import normalize

from .problem import Baseline


class PWLL(Baseline):
    """graphlearning's Poisson-reweighted Laplace learning with minimum-norm queries.

    Its graph holds only the pool, which makes it faster and more accurate, and leaves the rest unmapped.
    """

    def __init__(self, features, pool, generator):
        import graphlearning

        super().__init__(features, pool, generator)
        # Angles between half-whitened components gave its graph far purer neighbourhoods than plain
        # distances.
        points = PCA(min(30, features.shape[1]), random_state=0).fit_transform(features[pool])
        points = normalize(points / np.sqrt(points.std(axis=0)))
        distances, ids = NearestNeighbors(n_neighbors=21).fit(points).kneighbors(points)
        weights = graphlearning.weightmatrix.knn(None, 20, knn_data=(ids, distances + 1e-9))
        # Its solver stalls on a graph in pieces, so weak edges chain them together.
        members = np.unique(connected_components(weights)[1], return_index=True)[1]
        chain = sparse.csr_matrix(
            (np.full(len(members) - 1, 1e-2), (members[1:], members[:-1])), weights.shape
        )
        self.model = graphlearning.ssl.laplace(weights + chain + chain.T, reweighting="poisson", tau=1e-3)
        self.acquisition = graphlearning.active_learning.unc_sampling(unc_method="unc_2norm")

    def scores(self):
        classes, indices = np.unique(self.answers, return_inverse=True)
        return classes, self.model.fit(np.searchsorted(self.pool, self.asked), indices)

    def choose(self):
        return self.best(self.acquisition.compute(self.scores()[1], np.arange(len(self.pool))))

    def predict(self):
        classes, scores = self.scores()
        labels = np.zeros(len(self.features), int)
        labels[self.pool] = classes[scores.argmax(axis=1)]
        return labels


class ActiveML(Baseline):
    """scikit-activeml's margin sampling over logistic regression."""

    def classifier(self):
        from skactiveml.classifier import SklearnClassifier

        model = SklearnClassifier(
            LogisticRegression(C=10, max_iter=2000), classes=np.unique(self.answers), random_state=0
        )
        return model.fit(self.features[self.asked], np.array(self.answers, float))

    def choose(self):
        from skactiveml.pool import UncertaintySampling

        known = np.full(len(self.pool), np.nan)
        known[np.searchsorted(self.pool, self.asked)] = self.answers
        strategy = UncertaintySampling(method="margin_sampling", random_state=0)
        return self.pool[strategy.query(self.features[self.pool], known, self.classifier(), fit_clf=False)[0]]

    def predict(self):
        return self.classifier().predict(self.features).astype(int)


class Forest(Baseline):
    """A random forest on random labels."""

    def predict(self):
        forest = RandomForestClassifier(300, random_state=int(self.generator.integers(2**31)), n_jobs=-1)
        return forest.fit(self.features[self.asked], self.answers).predict(self.features)
