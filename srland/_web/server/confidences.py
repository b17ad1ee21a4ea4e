"""Each scene's mean confidence, on a fixed sample of its pixels."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..._learner.base import Learner
from ..._learner.campaign import Campaign
from ..sheet.snapshot import Snapshot
from .overlay import map_values

_IN_ALL, _FEWEST, _MOST = 2**14, 100, 1000  # pixels; the last two are of a scene
_SPARE = 4  # So many times as many are drawn, since some have no data.


class Confidences:
    def __init__(self, learner: Learner) -> None:
        self._campaign = Campaign(learner)

    @cached_property
    def _pixels(self) -> NDArray[np.int64]:
        campaign, layout = self._campaign, self._campaign.layout
        count, generator, found = (
            min(max(_IN_ALL // len(layout), _FEWEST), _MOST),
            np.random.default_rng(0),
            [],
        )
        for at in layout.order:
            frame = layout.frames[at]
            drawn = generator.choice(frame.size, min(frame.size, _SPARE * count), replace=False)
            pixels = layout.joined(at, *np.divmod(drawn, frame.right))
            if len(pixels := pixels[campaign.is_usable(pixels)]) < count:
                pixels = layout.joined(at, *np.nonzero(campaign.usable(at)))
                pixels = generator.choice(pixels, min(len(pixels), count), replace=False)
            found.append(np.sort(pixels[:count]))
        return np.concatenate(found)

    def of(self, snapshot: Snapshot, check: Callable[[], None]) -> list[float | None]:
        """By position, with None for a scene that has no data."""
        layout, values = snapshot.layout, map_values(snapshot, self._pixels[None], "confidence", check)[0]
        sums, counts = (np.bincount(layout.split(self._pixels)[0], it, len(layout)) for it in (values, None))
        return [float(total / count) if count else None for total, count in zip(sums, counts, strict=True)]
