"""Dasgupta and Hsu's hierarchical sampling, which feeds an SVM."""

from collections import Counter, defaultdict

import numpy as np
from scipy.cluster import hierarchy
from sklearn.decomposition import PCA

from .svm import RandomSVM


class HierarchicalSVM(RandomSVM):
    """Keeps a pruning of a Ward tree, and asks in the clusters that may still be impure."""

    def __init__(self, features, pool, generator, cost, gamma):
        super().__init__(features, pool, generator, cost, gamma)
        reduced = PCA(min(20, features.shape[1]), random_state=0).fit_transform(features[pool])
        links = hierarchy.ward(reduced)
        self.root, self.nodes = hierarchy.to_tree(links, rd=True)
        self.above = {
            int(child): self.nodes[len(pool) + index]
            for index, link in enumerate(links)
            for child in link[:2]
        }
        self.counts = defaultdict(Counter)
        self.pruning = [self.root]

    def tell(self, row, label):
        super().tell(row, label)
        node = self.nodes[np.searchsorted(self.pool, row)]
        while node is not None:
            self.counts[node.id][label] += 1
            node = self.above.get(node.id)
        self.pruning = [part for node in self.pruning for part in self.best_pruning(node)[1]]

    def bounds(self, node):
        """The share of each label seen in the node, and lower and upper bounds on it."""
        counts = np.array(list(self.counts[node.id].values()) or [0])
        seen = max(counts.sum(), 1)
        share = counts / seen
        unseen = 1 - counts.sum() / node.count
        slack = unseen / seen + np.sqrt(unseen * share * (1 - share) / seen)
        return share, np.maximum(share - slack, 0), np.minimum(share + slack, 1)

    def best_pruning(self, node):
        """The least estimated error under the node, and the clusters that give it.

        A label is admissible when it errs at most twice as much as any other could. A cluster with none
        counts as all wrong, so it is split once its parts do better.
        """
        if not self.counts[node.id]:
            return 1.0, [node]
        share, low, high = self.bounds(node)
        rivals = [np.delete(high, index).max(initial=1 - low.sum()) for index in range(len(share))]
        admissible = 1 - low < 2 * (1 - np.array(rivals))
        error = 1 - share[admissible].max(initial=0)
        if not node.is_leaf() and len(share) > 1:
            left, first = self.best_pruning(node.left)
            right, second = self.best_pruning(node.right)
            split = (left * node.left.count + right * node.right.count) / node.count
            if split < error - 1e-12:
                return split, first + second
        return error, [node]

    def choose(self):
        nodes = [node for node in self.pruning if self.counts[node.id].total() < node.count]
        weights = np.array([node.count * (1 - self.bounds(node)[1].max()) for node in nodes])
        node = nodes[self.generator.choice(len(nodes), p=weights / weights.sum())]
        return self.generator.choice(np.setdiff1d(self.pool[node.pre_order()], self.asked))
