"""What a head must do. It knows nothing of views or tiles.

To add one, write a file beside `classes.py`, and a learner that gives it to `inference.py`.
"""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from numpy.typing import NDArray

from ..._kernels.jit import Doubles, Floats
from ..._learner.answers import Answers
from ..._learner.map_source import LayerName, PixelForm


class Conclusion(Protocol):
    """How scores, which are the posterior means of the targets, become the layers of a map."""

    @property
    def layers(self) -> Sequence[LayerName]: ...

    def pixel_form(self, layer: LayerName) -> PixelForm: ...

    def needs_variance(self, layer: LayerName) -> bool: ...

    def conclude(self, layer: LayerName, scores: Floats, variance: Any, seen: NDArray[Any]) -> NDArray[Any]:
        """A layer's values, from scores that are padded to whole vectors and which it may use up.

        `variance` includes the noise, and is None if it is not needed. For `seen`, see `Pyramid.seen`.
        """

    def at_answers(self, layer: LayerName, labels: NDArray[Any]) -> NDArray[Any] | None:
        """A layer's values at the pixels that have these answers, or None if they are like any others."""


class Head(Conclusion, Protocol):
    """It is made for some answers, and then frozen."""

    def targets(self, labels: NDArray[Any]) -> Doubles:
        """A row for each answer."""

    def doubt(self, scores: Floats, variance: Floats) -> Floats:
        """How much each point needs an answer, from 0 to 1."""


MakeHead = Callable[[Answers], Head]
