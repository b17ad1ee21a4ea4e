"""Adjacent answers of one class, such as a polygon's. They share their errors, so they count as a few."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._kernels.jit import Doubles
from ..._learner.answers import Answers
from ..._stages.arrays import places_in_groups
from ..._stages.randomness import TARGET, hash_pixels

# A clump of s pixels is worth s^GROWTH + (s − 1) / PIXELS_PER_ANSWER lone answers.
GROWTH, PIXELS_PER_ANSWER = 0.25, 100.0
SAMPLED = 5  # pixels for each answer that a clump is worth
PIXELS_PER_TEACHER = 256
BLOCK, BODY = 4, 16  # See `_with_crumbs`.


def _with_crumbs(answers: Answers, columns: int, number: NDArray[np.intp]) -> NDArray[np.intp]:
    """Ragged ground breaks an area into a body and crumbs, which would each count as an answer.

    So clumps of one class in adjacent blocks are joined, where most of their pixels are in clumps as large as
    a body. Scattered answers, however dense, stay apart.
    """
    if not (in_body := np.bincount(number)[number] >= BODY).any():
        return number
    (rows, across), width = np.divmod(answers.pixels, columns), -(-columns // BLOCK)
    blocks, joined = rows // BLOCK * width + across // BLOCK, np.empty_like(number)
    for label in np.unique(answers.labels):
        own = answers.labels == label
        found, place = np.unique(blocks[own], return_inverse=True)
        # Each class's numbers start after all that the earlier ones could have used.
        joined[own] = (
            Answers(found, np.zeros_like(found)).clumps(width)[place] + (answers.labels < label).sum()
        )
    is_area = (2 * np.bincount(joined, in_body) >= np.bincount(joined))[joined]
    return np.unique(np.where(is_area, -1 - joined, number), return_inverse=True)[1]


class Clumps(NamedTuple):
    """For each answer."""

    number: NDArray[np.intp]
    size: NDArray[np.intp]
    rank: NDArray[np.int64]  # within its clump, at random

    @classmethod
    def of(
        cls, answers: Answers, columns: int, seed: int, join: bool = True, crumbs: bool = False
    ) -> "Clumps":
        number = answers.clumps(columns) if join else np.arange(len(answers.pixels))
        number = _with_crumbs(answers, columns, number) if crumbs else number
        order = np.lexsort((hash_pixels(seed, TARGET, answers.pixels), number))
        return cls(number, np.bincount(number)[number], places_in_groups(number, order))

    def sample(self) -> tuple[NDArray[np.intp], Doubles]:
        """The answers that are sampled from the clumps, and what each is worth. A lone answer is worth 1."""
        worth = self.size**GROWTH + (self.size - 1) / PIXELS_PER_ANSWER
        count = np.minimum(self.size, np.ceil(SAMPLED * worth))
        chosen = np.flatnonzero(self.rank < count)
        return chosen, (worth / count)[chosen]

    def teachers(self) -> NDArray[np.intp]:
        """Answers far enough apart to learn the weights from. Adjacent ones would flatter the Field views."""
        return np.flatnonzero(self.rank * PIXELS_PER_TEACHER < self.size)
