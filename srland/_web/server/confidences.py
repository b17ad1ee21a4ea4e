"""Each scene's mean confidence, on a fixed sample of its pixels."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..._learner.base import Learner
from ..._learner.campaign import Campaign
from ..sheet.snapshot import Snapshot
from .overlay import map_values

_IN_ALL = 2**14  # pixels
_FEWEST = 100  # of a scene
_MOST = 1000
_SPARE = 4  # So many times as many are drawn, since some have no data.


class Confidences:
    def __init__(self, learner: Learner) -> None:
        self._campaign = Campaign(learner)

    @cached_property
    def _pixels(self) -> NDArray[np.int64]:
        campaign = self._campaign
        layout = self._campaign.layout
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

    def of(self, snapshot: Snapshot, check: Callable[[], None]) -> list[float | None]:
        """By position, with None for a scene that has no data."""
        layout = snapshot.layout
        values = map_values(snapshot, self._pixels[None], "confidence", check)[0]
        positions = layout.split(self._pixels)[0]
        sums = np.bincount(positions, values, len(layout))
        counts = np.bincount(positions, minlength=len(layout))
        return [float(total / count) if count else None for total, count in zip(sums, counts, strict=True)]
