"""Spread answers from parents to children, held in check by the labels around each pixel."""

import numpy as np

from .jit import Indices, helper, kernel
from .lanes import prefetch

UNLABELLED = 0
AHEAD = 8  # pixels, whose surroundings are on their way from memory


@helper
def _consensus(labels: Indices, pixel: int, columns: int, radius: int, inherited: int) -> int:
    """The strict majority of the labelled pixels around an unlabelled one, or else its `own` label."""
    row, column = divmod(pixel, columns)
    top, bottom = max(row - radius, 0), min(row + radius + 1, len(labels) // columns)
    left, right = max(column - radius, 0), min(column + radius + 1, columns)
    labelled = votes = 0
    for line in range(top * columns, bottom * columns, columns):
        for index in range(np.uint64(line + left), np.uint64(line + right)):
            labelled += labels[index] != UNLABELLED
            votes += labels[index] == inherited
    if 2 * votes >= labelled:
        return inherited
    # Boyer and Moore's vote finds the only label that can hold a majority.
    leader = lead = 0
    for line in range(top, bottom):
        for label in labels[line * columns + left : line * columns + right]:
            if label != UNLABELLED:
                leader = label if lead == 0 else leader
                lead += 1 if label == leader else -1
    votes = 0
    for line in range(top, bottom):
        for label in labels[line * columns + left : line * columns + right]:
            votes += label == leader
    return leader if 2 * votes > labelled else inherited


@kernel
def propagate_labels(
    order: Indices, parent: Indices, tentative: Indices, labels: Indices, columns: int, radius: int
) -> None:
    """Label every pixel in `order`, in place, in the paper's two passes.

    `order` lists pixels by falling density, so a parent is read after it is written. `labels` starts as the
    answers. `tentative` starts as the answers and a label for every root.
    """
    for index, pixel in enumerate(order):
        soon = order[min(index + AHEAD, len(order) - 1)]
        for line in range(-min(radius, 3), min(radius, 3) + 1):
            prefetch(labels, soon + line * columns)
        prefetch(tentative, soon)
        prefetch(parent, soon)
        if labels[pixel] == UNLABELLED:
            if tentative[pixel] == UNLABELLED:
                tentative[pixel] = tentative[parent[pixel]]
            if _consensus(labels, pixel, columns, radius, tentative[pixel]) == tentative[pixel]:
                labels[pixel] = tentative[pixel]
    for pixel in order:
        if labels[pixel] == UNLABELLED:
            labels[pixel] = _consensus(labels, pixel, columns, radius, tentative[pixel])
