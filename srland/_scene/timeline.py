"""A series on regular steps through a season, so that other overpass days and other years are alike."""

import re
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import warn
from .block import Block
from .cubes import derived
from .dates import DAY, Dates, odd_band
from .scene import Scene

_YEAR, _PLAIN_YEAR = 365, 2001  # Days are counted as in a year with no 29 February.
_MOST_BANDS = 2**15


def _day(month: int, day: int) -> int:
    return (
        date(_PLAIN_YEAR, month, min(day, 28) if month == 2 and day == 29 else day) - date(_PLAIN_YEAR, 1, 1)
    ).days


def _month_and_day(day: int) -> str:
    return str(np.datetime64(f"{_PLAIN_YEAR}-01-01") + day % _YEAR)[5:]


class Timeline(NamedTuple):
    """All in days."""

    every: int
    start: int  # of the season, from 1 January
    length: int

    @classmethod
    def parse(cls, every: Any, season: Any) -> "Timeline | None":
        if every is None:
            if season is not None:
                raise ValueError("a season bounds a timeline, so give its step too, as in --every 16d")
            return None
        found = re.fullmatch(r"(?i)\s*(\d{1,3})\s*(d|days?|(w|weeks?))?\s*", str(every))
        if not found or not 1 <= (step := int(found[1]) * (7 if found[3] else 1)) <= _YEAR:
            raise ValueError(f"every is {every!r} but must be from 1 to 365 days, as in 16d or 2w")
        ends = re.fullmatch(r"\s*(\d\d?)-(\d\d?)\s*:\s*(\d\d?)-(\d\d?)\s*", str(season or "01-01:12-31"))
        try:
            first, last = (_day(int(ends[at]), int(ends[at + 1])) for at in (1, 3))  # type: ignore[index]
        except (TypeError, ValueError):
            raise ValueError(
                f"season is {season!r} but must be its first and last month and day, as in 04-01:10-31"
            ) from None
        return cls(step, first, (last - first) % _YEAR + 1)

    def __str__(self) -> str:
        return f"every {self.every}d, {self.season}"

    @property
    def season(self) -> str:
        return ":".join(map(_month_and_day, (self.start, self.start + self.length - 1)))

    @property
    def steps(self) -> int:
        """In one season."""
        return -(-self.length // self.every)

    def place(self, dates: Dates) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The year in which each date's season starts, and its step there, or −1 out of season."""
        days = np.array([_day(it.month, it.day) for it in dates.tolist()]) - self.start
        steps = np.where(days % _YEAR < self.length, days % _YEAR // self.every, -1)
        return np.array([it.year for it in dates.tolist()]) - (days < 0), steps

    def starts(self, year: int) -> Dates:
        """Of the steps in the season that starts in this year."""
        days = range(self.start, self.start + self.length, self.every)
        return np.array([f"{year + it // _YEAR}-{_month_and_day(it)}" for it in days], DAY)


def _medians(groups: NDArray[np.intp], block: Block, values: NDArray[Any]) -> NDArray[Any]:
    """Of each group of bands. Groups are padded with −1, which is a band of no data."""
    rows = block._replace(values=values).doubles(0, len(values))
    rows = np.column_stack([np.where(np.isfinite(rows), rows, np.nan), np.full(len(rows), np.nan)])
    ranked = np.sort(rows[:, groups], axis=2)
    counts = np.count_nonzero(ranked == ranked, axis=2, keepdims=True)
    low, high = (np.take_along_axis(ranked, it, 2) for it in (np.maximum(counts - 1, 0) // 2, counts // 2))
    return (low / 2 + high / 2).reshape(*values.shape[:2], len(groups))


def _check_bands(scene: Scene) -> None:
    """Whether it is clear which bands are the same on different dates."""
    days, counts = np.unique(scene.dates, return_counts=True)
    if scene._band_names is None and scene.wavelengths is None and np.ptp(counts):
        raise ValueError(
            f"{days[counts.argmin()]} has {counts.min()} bands and {days[counts.argmax()]} has "
            f"{counts.max()}, with no names to tell which are the same; name the bands, or leave out a file"
        )
    if len(days) == 1:
        warn(f"all the scene's bands are of {days[0]}, so it fills one step of its timeline")
    if (odd := odd_band(scene.dates, scene._band_keys)) is not None:
        warn(
            f"the dates differ in their bands, so such as {scene._band_keys[odd]} of {scene.dates[odd]} are "
            "kept apart on the timeline; if they are the same bands, give them the same names"
        )


def on_timeline(scene: Scene, timeline: Timeline) -> Scene:
    """Each band's median over each step, from the first season that has a date to the last. It stays lazy."""
    if scene._timeline == timeline:
        return scene
    if scene._timeline:
        raise ValueError(
            f"the series is on the timeline {scene._timeline}, not {timeline}; read it with that one"
        )
    if scene.dates is None:
        raise ValueError(
            f"the scene's bands have no dates, so it cannot go on the timeline {timeline}; every file needs "
            "its date in its name, as in 2024-05-31, and an image's tiles the same one, or in Python give "
            "the Scene its dates"
        )
    (years, steps), keys = timeline.place(scene.dates), scene._band_keys
    if not len(used := np.flatnonzero(steps >= 0)):
        raise ValueError(
            f"no date from {scene.dates.min()} to {scene.dates.max()} lies in the timeline {timeline}"
        )
    _check_bands(scene)
    firsts = {key: keys.index(key) for key in dict.fromkeys(keys[at] for at in used)}
    first, last, order = (
        int(years[used].min()),
        int(years[used].max()),
        {key: at for at, key in enumerate(firsts)},
    )
    starts = np.concatenate([timeline.starts(year) for year in range(first, last + 1)])
    if len(starts) * len(order) > _MOST_BANDS:
        raise ValueError(
            f"the timeline {timeline} would give {len(starts) * len(order)} bands; take longer steps"
        )
    members: list[list[int]] = [[] for _ in range(len(starts) * len(order))]
    for at in used.tolist():
        members[((years[at] - first) * timeline.steps + steps[at]) * len(order) + order[keys[at]]].append(at)
    most = max(map(len, members))
    groups = np.array([it + [-1] * (most - len(it)) for it in members])
    function = partial(_medians, groups, Block(np.empty(0), None, scene.nodata, scene.good_bands))
    kind = np.promote_types(scene.data.dtype, np.float32)
    like = np.tile(list(firsts.values()), len(starts))
    return replace(
        scene._of_bands(like, derived([scene.data], function, len(groups), kind)),
        dates=starts.repeat(len(order)),
        nodata=None,
        good_bands=None,
        _timeline=timeline,
        _plain=None,
    )
