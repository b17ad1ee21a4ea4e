"""Adjacent answers of one class, such as a polygon's. They share their errors, so they count as a few."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels.jit import Doubles
from .._learner.answers import Answers
from .._stages.arrays import places_in_groups
from .._stages.randomness import TARGET, hash_pixels

# A clump of s pixels is worth s^GROWTH + (s − 1) / PIXELS_PER_ANSWER lone answers.
GROWTH, PIXELS_PER_ANSWER = 0.25, 100.0
SPEAKERS = 5  # for each answer that a clump is worth
PIXELS_PER_TEACHER = 256


class Clumps(NamedTuple):
    """For each answer."""

    number: NDArray[np.intp]
    size: NDArray[np.intp]
    rank: NDArray[np.int64]  # within its clump, at random

    @classmethod
    def of(cls, answers: Answers, columns: int, seed: int, join: bool = True) -> "Clumps":
        number = answers.clumps(columns) if join else np.arange(len(answers.pixels))
        order = np.lexsort((hash_pixels(seed, TARGET, answers.pixels), number))
        return cls(number, np.bincount(number)[number], places_in_groups(number, order))

    def speakers(self) -> tuple[NDArray[np.intp], Doubles]:
        """The answers that speak for their clumps, and what each is worth. A lone answer is worth 1."""
        worth = self.size**GROWTH + (self.size - 1) / PIXELS_PER_ANSWER
        count = np.minimum(self.size, np.ceil(SPEAKERS * worth))
        chosen = np.flatnonzero(self.rank < count)
        return chosen, (worth / count)[chosen]

    def teachers(self) -> NDArray[np.intp]:
        """Answers far enough apart to learn the weights from. Adjacent ones would flatter the Field views."""
        return np.flatnonzero(self.rank * PIXELS_PER_TEACHER < self.size)
