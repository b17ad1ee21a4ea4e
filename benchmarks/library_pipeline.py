"""SR LAND's fit as one would assemble it from scikit-learn and SciPy: the yardstick for speed.

It stops once it has the density and the embedding, so it does less than the job it is compared with.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh
from sklearn.neighbors import NearestNeighbors


def library_pipeline(cube, radius=11):
    rows, columns, bands = cube.shape
    image = cube.astype(np.float32)
    image = (image - image.mean(axis=(0, 1))) / image.std(axis=(0, 1))
    near = NearestNeighbors(n_neighbors=100).fit(image.reshape(-1, bands)).kneighbors()[0]
    density = np.exp(-((near / (near.mean() / 2)) ** 2)).sum(axis=1)

    index = np.arange(rows * columns, dtype=np.int32).reshape(rows, columns)
    heads, tails, squared = [], [], []
    for down in range(radius + 1):
        for across in range(-radius if down else 1, radius + 1):
            if down**2 + across**2 <= radius**2:
                here = np.s_[: rows - down, max(0, -across) : columns - max(0, across)]
                there = np.s_[down:, max(0, across) : columns - max(0, -across)]
                gap = image[here] - image[there]
                squared.append(np.einsum("ijk,ijk->ij", gap, gap).ravel())
                heads.append(index[here].ravel())
                tails.append(index[there].ravel())
    squared = np.concatenate(squared)
    weights = np.maximum(np.exp(-squared / (np.sqrt(squared).mean() / 2) ** 2), 1e-12)
    graph = sparse.csr_array((weights, (np.concatenate(heads), np.concatenate(tails))), (index.size,) * 2)
    graph = graph + graph.T
    scale = sparse.diags_array(graph.sum(axis=1) ** -0.5)
    values, vectors = eigsh(scale @ graph @ scale, k=50, which="LA", tol=1e-5)
    return density, scale @ vectors * values**30
