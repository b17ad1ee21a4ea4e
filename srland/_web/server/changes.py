"""How much of the map the last answers changed, on a fixed sample of the pixels."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..sheet.revisions import Labelling, Revision
from ..sheet.snapshot import Snapshot
from .overlay import map_values

RUN = 10  # answers
MOST_RUNS = 12
_SAMPLE = 4096  # A share of 2% then has a standard error of 0.2 points.


class Changes:
    def __init__(self, labelling: Labelling) -> None:
        tile_index = labelling.layout.tile_index
        self._labelling = labelling
        counts = np.random.default_rng(0).choice(
            tile_index.size, min(tile_index.size, _SAMPLE), replace=False
        )
        pixels = tile_index.nth_pixels(np.sort(counts))
        self._pixels = pixels[None]
        self._maps = dict[str, NDArray[np.int16] | None]()

    def of(self, revision: Revision, check: Callable[[], None]) -> dict[str, Any]:
        """The shares changed by the last answer, by the last ten, and by each whole ten before."""
        contents = revision.snapshot.contents
        earlier = [(contents.digest(), contents)]  # as they were before each answer, latest first
        for step in reversed(revision.steps):
            if len(earlier) > RUN * (MOST_RUNS + 1):
                break
            contents = step.undo(contents)
            if step.is_answer:
                earlier.append((step.digest, contents))

        def mapped(back: int) -> NDArray[np.int16] | None:
            digest, contents = earlier[back]
            if digest not in self._maps:
                check()
                self._maps[digest] = self._map(
                    self._labelling.consider(contents) if back else revision.snapshot, check
                )
            return self._maps[digest]

        def share(back: int, length: int) -> float | None:
            if back + length >= len(earlier):
                return None
            new = mapped(back)
            old = mapped(back + length)
            return None if new is None or old is None else float((new != old)[new >= 0].mean())

        spare = sum(step.is_answer for step in revision.steps) % RUN
        runs = [share(spare + RUN * number, RUN) for number in reversed(range(MOST_RUNS))]
        return {
            "last": share(0, 1),
            "recent": share(0, RUN),
            "runs": [run for run in runs if run is not None],
        }

    def _map(self, snapshot: Snapshot, check: Callable[[], None]) -> NDArray[np.int16] | None:
        if not snapshot.has_map:
            return None
        positions = snapshot.position_of(map_values(snapshot, self._pixels, "label", check)).astype(np.int16)
        return positions if positions.max() >= 0 else None
