"""Regular steps through a season, on which other overpass days and other years are alike."""

import re
from datetime import date
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .dates import DAY, Dates

_YEAR = 365
_PLAIN_YEAR = 2001  # Days are counted as in a year with no 29 February.


def _day_of_year(month: int, day: int) -> int:
    """From 0."""
    if (month, day) == (2, 29):
        day = 28
    return (date(_PLAIN_YEAR, month, day) - date(_PLAIN_YEAR, 1, 1)).days


def _month_and_day(day: int) -> str:
    return str(np.datetime64(f"{_PLAIN_YEAR}-01-01") + np.timedelta64(day % _YEAR, "D"))[5:]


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
        match = re.fullmatch(r"(?i)\s*(\d{1,3})\s*(d|days?|(w|weeks?))?\s*", str(every))
        step = int(match[1]) * (7 if match[3] else 1) if match else 0
        if not 1 <= step <= _YEAR:
            raise ValueError(f"every is {every!r} but must be from 1 to 365 days, as in 16d or 2w")
        ends: Any = re.fullmatch(r"\s*(\d\d?)-(\d\d?)\s*:\s*(\d\d?)-(\d\d?)\s*", str(season or "01-01:12-31"))
        try:
            first = _day_of_year(int(ends[1]), int(ends[2]))
            last = _day_of_year(int(ends[3]), int(ends[4]))
        except (TypeError, ValueError):
            raise ValueError(
                f"season is {season!r} but must be its first and last month and day, as in 04-01:10-31"
            ) from None
        return cls(step, first, (last - first) % _YEAR + 1)

    def __str__(self) -> str:
        return f"every {self.every}d, {self.season}"

    @property
    def season(self) -> str:
        return f"{_month_and_day(self.start)}:{_month_and_day(self.start + self.length - 1)}"

    @property
    def steps(self) -> int:
        """In one season."""
        return -(-self.length // self.every)

    def place(self, dates: Dates) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The year in which each date's season starts, and its step there, or −1 out of season."""
        days = np.array([_day_of_year(day.month, day.day) for day in dates.tolist()]) - self.start
        steps = np.where(days % _YEAR < self.length, days % _YEAR // self.every, -1)
        return np.array([day.year for day in dates.tolist()]) - (days < 0), steps

    def starts(self, year: int) -> Dates:
        """Of the steps in the season that starts in this year."""
        days = range(self.start, self.start + self.length, self.every)
        return np.array([f"{year + day // _YEAR}-{_month_and_day(day)}" for day in days], DAY)
