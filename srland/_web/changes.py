"""How much of the map the last answers changed, on a fixed sample of the pixels."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .desk import Desk, Turn
from .moment import Moment
from .overlay import map_values

RUN, MOST_RUNS = 10, 12
_SAMPLE = 4096  # A share of 2% then has a standard error of 0.2 points.


class Changes:
    def __init__(self, desk: Desk) -> None:
        size, self._desk = math.prod(desk.scene.shape[:2]), desk
        pixels = np.sort(np.random.default_rng(0).choice(size, min(size, _SAMPLE), replace=False))
        self._pixels, self._maps = pixels[None], dict[str, NDArray[np.int16] | None]()

    def of(self, turn: Turn, check: Callable[[], None]) -> dict[str, Any]:
        """The shares changed by the last answer, by the last ten, and by each whole ten before."""
        draft = turn.moment.draft
        drafts = [(draft.digest(), draft)]  # as they were before each answer, latest first
        for step in reversed(turn.steps):
            if len(drafts) > RUN * (MOST_RUNS + 1):
                break
            draft = step.undo(draft)
            drafts += [(step.digest, draft)] * step.is_answer

        def mapped(back: int) -> NDArray[np.int16] | None:
            digest, draft = drafts[back]
            if digest not in self._maps:
                check()
                self._maps[digest] = self._map(self._desk.consider(draft) if back else turn.moment, check)
            return self._maps[digest]

        def share(back: int, length: int) -> float | None:
            if back + length >= len(drafts):
                return None
            new, old = mapped(back), mapped(back + length)
            return None if new is None or old is None else float((new != old)[new >= 0].mean())

        spare = sum(step.is_answer for step in turn.steps) % RUN
        runs = [share(spare + RUN * at, RUN) for at in reversed(range(MOST_RUNS))]
        return {"last": share(0, 1), "recent": share(0, RUN), "runs": [it for it in runs if it is not None]}

    def _map(self, moment: Moment, check: Callable[[], None]) -> NDArray[np.int16] | None:
        if not moment.has_map:
            return None
        found = moment.position_of(map_values(moment, self._pixels, "classes", check)).astype(np.int16)
        return found if found.max() >= 0 else None
