"""Spread answers from parents to children, held in check by the labels around each pixel."""

from .jit import Indices, helper, kernel

UNLABELLED = 0


@helper
def _consensus(labels: Indices, pixel: int, columns: int, radius: int) -> int:
    """The strict majority of the labelled pixels around an unlabelled one, or UNLABELLED."""
    row, column = divmod(pixel, columns)
    top, bottom = max(row - radius, 0), min(row + radius + 1, len(labels) // columns)
    left, right = max(column - radius, 0), min(column + radius + 1, columns)
    # Boyer and Moore's vote finds the only label that can hold a majority.
    leader = lead = labelled = 0
    for line in range(top, bottom):
        for label in labels[line * columns + left : line * columns + right]:
            if label != UNLABELLED:
                labelled += 1
                leader = label if lead == 0 else leader
                lead += 1 if label == leader else -1
    if 2 * lead > labelled or labelled == 0:
        return leader
    votes = 0
    for line in range(top, bottom):
        for label in labels[line * columns + left : line * columns + right]:
            votes += label == leader
    return leader if 2 * votes > labelled else UNLABELLED


@kernel
def propagate_labels(
    order: Indices, parent: Indices, tentative: Indices, labels: Indices, columns: int, radius: int
) -> None:
    """Label every pixel in `order`, in place, in the paper's two passes.

    `order` lists pixels by falling density, so a parent is read after it is written. `labels` starts as the
    answers. `tentative` starts as the answers and a label for every root.
    """
    for pixel in order:
        if labels[pixel] == UNLABELLED:
            if tentative[pixel] == UNLABELLED:
                tentative[pixel] = tentative[parent[pixel]]
            agreed = _consensus(labels, pixel, columns, radius)
            if agreed == UNLABELLED or agreed == tentative[pixel]:
                labels[pixel] = tentative[pixel]
    for pixel in order:
        if labels[pixel] == UNLABELLED:
            agreed = _consensus(labels, pixel, columns, radius)
            labels[pixel] = tentative[pixel] if agreed == UNLABELLED else agreed
