"""Old maps that are made up from a truth, each with one kind of error. `classes` has the commonest first."""

import numpy as np
from scipy import ndimage

BLOCK = 16


def _per_block(values, shape):
    return values.repeat(BLOCK, axis=0).repeat(BLOCK, axis=1)[: shape[0], : shape[1]]


def _majorities(truth, classes):
    padded = np.pad(truth, [(0, -side % BLOCK) for side in truth.shape])
    blocks = padded.reshape(len(padded) // BLOCK, BLOCK, -1, BLOCK)
    counts = np.stack([(blocks == label).sum(axis=(1, 3)) for label in classes])
    return np.where(counts.any(axis=0), classes[counts.argmax(axis=0)], 0)


def coarse(truth, classes, generator):
    """The majority in each block."""
    return _per_block(_majorities(truth, classes), truth.shape)


def made_up(truth, classes, generator):
    """The same, with 15% of the blocks given a wrong class."""
    blocks = _majorities(truth, classes)
    steps = generator.integers(1, len(classes), blocks.shape)
    wrong = classes[((blocks[:, :, None] == classes).argmax(axis=2) + steps) % len(classes)]
    is_wrong = (generator.random(blocks.shape) < 0.15) & (blocks > 0)
    return _per_block(np.where(is_wrong, wrong, blocks), truth.shape)


def noise(truth, classes, generator):
    return _per_block(generator.choice(classes, [-(-side // BLOCK) for side in truth.shape]), truth.shape)


def swapped(truth, classes, generator):
    """The made-up map, with the two commonest classes in each other's places."""
    old = made_up(truth, classes, generator)
    first, second = classes[:2]
    return np.where(old == first, second, np.where(old == second, first, old))


def confused(truth, classes, generator):
    """A coarse map that calls the second commonest class by the first one's name everywhere."""
    old = coarse(truth, classes, generator)
    first, second = classes[:2]
    return np.where(old == second, first, old)


def outdated(truth, classes, generator):
    """The truth, pixel for pixel, but for a fifth of the ground: wide areas of the commonest class."""
    field = ndimage.gaussian_filter(generator.normal(size=truth.shape), min(truth.shape) / 10)
    return np.where(field > np.quantile(field, 0.8), classes[0], truth)


def old_maps(make, truths, seed):
    """One for each scene of a collection."""
    labels, counts = np.unique(
        np.concatenate([truth[truth > 0] for truth in truths.values()]), return_counts=True
    )
    classes = labels[np.argsort(-counts)].astype(np.int64)
    generator = np.random.default_rng(seed)
    return {name: make(truth, classes, generator) for name, truth in truths.items()}
