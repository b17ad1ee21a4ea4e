"""Where each view lies among the columns that a level stores, and among those that it passes up."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from .views import Kind, View

CARRIED_LEVELS = (1, 3)  # that have an extra's mean


def _spans(widths: Iterable[tuple[Kind, int]]) -> dict[Kind, slice]:
    """Side by side. A kind that comes several times gets one span over them all."""
    spans = dict[Kind, slice]()
    stop = 0
    for kind, width in widths:
        start = spans[kind].start if kind in spans else stop
        stop += width
        if width:
            spans[kind] = slice(start, stop)
    return spans


class Columns(NamedTuple):
    components: int  # principal components of the spectra
    extras: tuple[View, ...] = ()  # On each level, the carried ones come last.
    absent: frozenset[Kind] = frozenset()
    large: frozenset[Kind] = frozenset()  # those that start on their level `large_from`

    @lru_cache(64)  # noqa: B019  Each tile asks, and small scenes are many tiles.
    def views(self, level: int) -> tuple[View, ...]:
        """In the order of their columns. Those that do not travel come last, so they are easily cut off."""
        views = [
            View(kind.spec.topic, kind, level, kind.spec.width(self.components, level))
            for kind in self._kinds(level)
            if kind.spec.topic and (kind not in self.large or level >= kind.spec.large_from)
        ]
        views += [view for view in self.extras if view.level == level]
        return tuple(sorted(views, key=lambda view: not view.kind.travels))

    def stored(self, level: int) -> dict[Kind, slice]:
        return _spans((view.kind, view.width) for view in self.views(level))

    def n_stored(self, level: int) -> int:
        return sum(view.width for view in self.views(level))

    def measured(self, level: int) -> slice:
        """Of the extras' views that are stored just as they are measured."""
        stored = self.stored(level).items()
        spans = [span for kind, span in stored if kind.is_of_extra and kind is not Kind.CARRIED]
        return slice(spans[0].start, max(span.stop for span in spans))

    def passed(self, level: int) -> dict[Kind, slice]:
        """What the cells of a level above the scene get from their children, by the view that it is for."""
        kinds = self._kinds(level)
        widths = [(kind, kind.spec.passed(self.components, level)) for kind in kinds if kind.spec.passed]
        return _spans([*widths, (Kind.CARRIED, self.n_carried(level))])

    def n_passed(self, level: int) -> int:
        return max(span.stop for span in self.passed(level).values())

    def n_carried(self, level: int) -> int:
        """How many measures of the extras go through this level."""
        if level > CARRIED_LEVELS[-1]:
            return 0
        carried = (view for view in self.extras if view.kind is Kind.CARRIED)
        return sum(view.width for view in carried if view.level == CARRIED_LEVELS[0])

    def _kinds(self, level: int) -> list[Kind]:
        return [kind for kind in Kind if level in kind.spec.levels and kind not in self.absent]
