"""The answers that the others contradict, but for those that the user has confirmed."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._io.answers.learners import doubtful_answers
from .snapshot import Snapshot


def _confirmed_pixels(snapshot: Snapshot, value: int) -> NDArray[np.int64]:
    """Of one class, as the layout numbers them. To confirm a pixel of a polygon confirms all of it."""
    layout = snapshot.layout
    parts = [np.empty(0, np.int64)]
    for name, row, column in snapshot.classes[value].confirmed:
        if (position := layout.positions.get(name)) is None:
            continue
        width = layout.frames[position].right
        parts.append(layout.joined(position, np.array([row]), column))
        for entry in snapshot.answer_set.entries:
            if entry.outline and entry.scene == position and row * width + column in entry.pixels:
                parts.append(layout.joined(position, *np.divmod(entry.pixels, width)))
    return np.concatenate(parts)


def open_suspects(snapshot: Snapshot) -> Iterator[list[Any]]:
    """The suspects of each region, as `doubtful_answers` gives them."""
    confirmed = cache(lambda value: _confirmed_pixels(snapshot, value))
    for region in doubtful_answers(snapshot.learner) if snapshot.learner else ():
        pixels = snapshot.layout.pixels([suspect[:-3] for suspect in region])
        if not np.isin(pixels, confirmed(region[0].label)).any():
            yield region
