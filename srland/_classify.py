"""The whole loop in one call."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._checks import check_integer, intercept_warnings
from ._errors import failing_as
from ._learner.base import Learner
from ._learner.campaign import Campaign
from ._learner.class_learner import ClassLearner
from ._multiscale.learner import MultiscaleLand
from ._runtime.progress import Progress, reporting
from ._scene.collection import as_collection

if TYPE_CHECKING:
    from ._types import ClassMap, OneScene, Scenes

Oracle = Callable[[NDArray[np.int64]], ArrayLike]


class _Options(TypedDict, total=False):
    learner: ClassLearner | None
    mask: Any
    candidates: Any
    batch_size: int
    progress: Progress


def ask(learner: Learner, oracle: Oracle, count: int, candidates: Any) -> None:
    """One round: query `count` pixels, ask the oracle, and teach."""
    pixels = learner.query(count, candidates)
    labels = oracle(pixels.copy())
    if labels is None:
        raise TypeError(
            'the oracle returned None but must return a label for each pixel; 0 is "could not tell"'
        )
    learner.teach(pixels, labels)


def learner_or_new(learner: Learner | None) -> ClassLearner:
    if not isinstance(learner, ClassLearner | None):
        raise TypeError(
            f"learner is {learner!r} but must be an instance for classes, such as srland.SRLand()"
        )
    return MultiscaleLand() if learner is None else learner


@overload
def classify(cube: "OneScene", oracle: Oracle, budget: int, **options: Unpack[_Options]) -> "ClassMap": ...
@overload
def classify(
    cube: "Scenes", oracle: Oracle, budget: int, **options: Unpack[_Options]
) -> "Mapping[Any, ClassMap]": ...
def classify(
    cube: Any,
    oracle: Oracle,
    budget: int,
    *,
    learner: ClassLearner | None = None,
    mask: Any = None,
    candidates: Any = None,
    batch_size: int = 1,
    progress: Progress = False,
) -> "ClassMap | Mapping[Any, ClassMap]":
    """Fit, ask `oracle` about `budget` pixels, and return the (rows, cols) class map.

    `oracle` gets up to `batch_size` pixels as (count, 2) rows and columns, and returns a label for each.
    The default learner is a new `MultiscaleLand`. One that you pass is fitted afresh in place; if
    the oracle fails, it holds the answers so far. For a collection, the pixels, masks and maps are as
    the learner's methods have them.
    """
    with failing_as():  # The oracle's own errors stay as they are.
        budget = check_integer("budget", budget, 1)
        batch_size = check_integer("batch_size", batch_size, 1)
        learner = learner_or_new(learner)
        if not callable(oracle):
            raise TypeError(
                "oracle must be a function from pixels to labels, as in lambda p: truth[p[:, 0], p[:, 1]]"
            )
    with intercept_warnings(lambda _: False):  # The fit gives them.
        allowed = None if candidates is None else as_collection(cube).layout.area("candidates", candidates)
    with reporting(progress) as report:
        Campaign(learner).start(cube, mask, report, budget, allowed)
        for done in range(0, budget, batch_size):
            report("labelling", done, budget)
            ask(learner, oracle, min(batch_size, budget - done), candidates)
        report("labelling", budget, budget)
    return learner.predict()
