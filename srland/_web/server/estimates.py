"""How much of the map the last answers changed, and each scene's confidence, on fixed samples of pixels."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._learner.campaign import Campaign
from ..sheet.revisions import Labelling, Revision
from ..sheet.snapshot import Snapshot
from .overlay import map_values

RUN = 10  # answers
MOST_RUNS = 12
_SAMPLE = 4096  # A share of 2% then has a standard error of 0.2 points.
_IN_ALL = 2**14  # pixels
_FEWEST = 100  # of a scene
_MOST = 1000
_SPARE = 4  # So many times as many are drawn, since some have no data.


class Estimates:
    def __init__(self, labelling: Labelling) -> None:
        self._labelling = labelling
        tile_index = labelling.layout.tile_index
        drawn = np.random.default_rng(0).choice(tile_index.size, min(tile_index.size, _SAMPLE), replace=False)
        self._pixels = tile_index.nth_pixels(np.sort(drawn))[None]
        self._maps = dict[str, NDArray[np.int16] | None]()

    def changes(self, revision: Revision, check: Callable[[], None]) -> dict[str, Any]:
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
                snapshot = self._labelling.consider(contents) if back else revision.snapshot
                self._maps[digest] = self._map(snapshot, check)
            return self._maps[digest]

        def share(back: int, length: int) -> float | None:
            if back + length >= len(earlier):
                return None
            new = mapped(back)
            old = mapped(back + length)
            return None if new is None or old is None else float((new != old)[new >= 0].mean())

        spare = sum(step.is_answer for step in revision.steps) % RUN
        runs = [share(spare + RUN * number, RUN) for number in reversed(range(MOST_RUNS))]
        known = [run for run in runs if run is not None]
        return {"last": share(0, 1), "recent": share(0, RUN), "runs": known}

    def _map(self, snapshot: Snapshot, check: Callable[[], None]) -> NDArray[np.int16] | None:
        if not snapshot.has_map:
            return None
        positions = snapshot.position_of(map_values(snapshot, self._pixels, "label", check)).astype(np.int16)
        return positions if positions.max() >= 0 else None

    @cached_property
    def _scene_pixels(self) -> NDArray[np.int64]:
        learner = self._labelling.revision.snapshot.learner
        assert learner is not None
        campaign = Campaign(learner)
        layout = campaign.layout
        count = min(max(_IN_ALL // len(layout), _FEWEST), _MOST)
        generator = np.random.default_rng(0)
        samples = []
        for position in layout.order:
            frame = layout.frames[position]
            drawn = generator.choice(frame.size, min(frame.size, _SPARE * count), replace=False)
            pixels = layout.joined(position, *np.divmod(drawn, frame.right))
            pixels = pixels[campaign.is_usable(pixels)]
            if len(pixels) < count:
                pixels = layout.joined(position, *np.nonzero(campaign.usable(position)))
                pixels = generator.choice(pixels, min(len(pixels), count), replace=False)
            samples.append(np.sort(pixels[:count]))
        return np.concatenate(samples)

    def confidences(self, snapshot: Snapshot, check: Callable[[], None]) -> list[float | None]:
        """By position, with None for a scene that has no data."""
        if not snapshot.has_confidence:
            raise ValueError("there is no confidence to show")
        layout = snapshot.layout
        values = map_values(snapshot, self._scene_pixels[None], "confidence", check)[0]
        positions = layout.split(self._scene_pixels)[0]
        sums = np.bincount(positions, values, len(layout))
        counts = np.bincount(positions, minlength=len(layout))
        return [float(total / count) if count else None for total, count in zip(sums, counts, strict=True)]
