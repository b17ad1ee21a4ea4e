"""What a planner asks about getting around, and the answers where one pace holds everywhere."""

from typing import NamedTuple, Protocol

import numpy as np

from .._kernels.jit import Doubles


class Way(NamedTuple):
    path: Doubles  # (corners, 2), joined by straight lines
    minutes: float


class Travel(Protocol):
    """Each way takes as long in both directions."""

    def estimate(self, place: Doubles, places: Doubles) -> Doubles:
        """About the minutes from one place to each of many; infinite where there is no way."""

    def way(self, start: Doubles, end: Doubles) -> Way:
        """The quickest that it finds, with the time that this very path takes."""

    def bounds(self, start: Doubles, end: Doubles, minutes: float) -> Doubles:
        """(2, 2): the corners of a box around all that one can pass by in this time."""


class Straight(NamedTuple):
    pace: float

    def estimate(self, place: Doubles, places: Doubles) -> Doubles:
        return self.pace * np.nan_to_num(np.hypot(*(places - place).T), nan=np.inf, posinf=np.inf)

    def way(self, start: Doubles, end: Doubles) -> Way:
        return Way(np.array([start, end]), self.pace * float(np.hypot(*(end - start))))

    def bounds(self, start: Doubles, end: Doubles, minutes: float) -> Doubles:
        return (start + end) / 2 + np.array([[-1], [1]]) * minutes / self.pace / 2
