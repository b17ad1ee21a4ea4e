"""Adjacent answers that agree, such as a polygon's. They share their errors, so they count as a few."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._kernels.jit import Doubles
from .._learner.answers import Answers
from .._stages.arrays import places_in_groups
from .._stages.randomness import TARGET, hash_pixels

# A region of s pixels is worth s^GROWTH + (s − 1) / PIXELS_PER_ANSWER lone answers.
GROWTH = 0.25
PIXELS_PER_ANSWER = 100.0
SAMPLED = 5  # pixels for each answer that a region is worth
PIXELS_APART = 256  # See `Regions.far_apart`.
BLOCK = 4  # See `_with_fragments`.
BODY = 16


def _with_fragments(answers: Answers, columns: int, number: NDArray[np.intp]) -> NDArray[np.intp]:
    """Ragged ground breaks an area into a body and fragments, which would each count as an answer.

    So regions of one label in adjacent blocks are joined, where most of their pixels are in regions as large
    as a body. Scattered answers, however dense, stay apart.
    """
    in_body = np.bincount(number)[number] >= BODY
    if not in_body.any():
        return number
    rows, across = np.divmod(answers.pixels, columns)
    width = -(-columns // BLOCK)
    blocks = rows // BLOCK * width + across // BLOCK
    joined = np.empty_like(number)
    for label in np.unique(answers.labels):
        has_label = answers.labels == label
        occupied, place = np.unique(blocks[has_label], return_inverse=True)
        first_number = (answers.labels < label).sum()  # after all that the earlier labels could have used
        of_blocks = Answers(occupied, np.zeros_like(occupied)).components(width)
        joined[has_label] = first_number + of_blocks[place]
    is_area = (2 * np.bincount(joined, in_body) >= np.bincount(joined))[joined]
    return np.unique(np.where(is_area, -1 - joined, number), return_inverse=True)[1]


class Regions(NamedTuple):
    """For each answer."""

    number: NDArray[np.intp]
    size: NDArray[np.intp]
    rank: NDArray[np.int64]  # within its region, at random

    @classmethod
    def of(
        cls, answers: Answers, columns: int, seed: int, join: bool = True, fragments: bool = False
    ) -> Self:
        number = answers.components(columns) if join else np.arange(len(answers.pixels))
        if fragments:
            number = _with_fragments(answers, columns, number)
        order = np.lexsort((hash_pixels(seed, TARGET, answers.pixels), number))
        return cls(number, np.bincount(number)[number], places_in_groups(number, order))

    def sample(self) -> tuple[NDArray[np.intp], Doubles]:
        """The answers that are sampled from the regions, and what each is worth. A lone answer is worth 1."""
        worth = self.size**GROWTH + (self.size - 1) / PIXELS_PER_ANSWER
        count = np.minimum(self.size, np.ceil(SAMPLED * worth))
        chosen = np.flatnonzero(self.rank < count)
        return chosen, (worth / count)[chosen]

    def far_apart(self) -> NDArray[np.intp]:
        """The answers to learn the weights from. Adjacent ones would flatter the Field views."""
        return np.flatnonzero(self.rank * PIXELS_APART < self.size)
