"""The dates of answers, and a warning where they are of another year than their scene."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache

from ...._checks import warn
from ...._wording import plural
from ...survey import Survey
from ..entries import Entry, first_few
from ..table import AnswerTable

_DATED = r"(?i)(?<!vali)(?<!candi)dat[eua]|year|\byr|time(?!t)|season|jahr|fecha|ann[eé]e|\ba[nñ]n?o\b"
_GEODETIC = r"(?i)wgs|nad|gda|[ie]tr[fs]|sirgas|epsg"  # A `datum` is a date only in some languages.
_OF_RECORD = r"(?i)creat|submi|upload|sync|export|digiti"  # These count only where no other column does.
_OF_OTHERS = r"(?i)edit|modif|updat|revis|planted|plant\w*.year|built|establ|scene"
_DAY = re.compile(r"(\d{1,4}|[a-zA-Z]{3,9})[-/. ]+(\d\d?|[a-zA-Z]{3,9})[-/., ]+(\d{4}|\d\d?)(?!\d)")
_ORDERS = ("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %b %Y", "%b %d %Y", "%d %B %Y", "%B %d %Y")
_SHORT_ORDERS = ("%d %m %y", "%m %d %y", "%d %b %y")
_NEAR = timedelta(90)  # A visit in January may be about a scene of December.
_SEASON = timedelta(300)  # A span this long is one year's, whichever month it starts in.


@lru_cache(2**14)
def _day(text: str, orders: tuple[str, ...]) -> list[date]:
    for order in orders:
        with suppress(ValueError):
            return [datetime.strptime(text, order).date()]
    return []


def _days(row: Mapping[str, str], column: str) -> list[date]:
    """A day, or the ends of a year. Bare numbers count only in a column that is named as a date."""
    cell = row.get(column, "").strip()
    is_dated = re.search(_DATED, column)
    parts = _DAY.match(cell)
    if parts and (day := _day(" ".join(parts.groups()), _ORDERS + _SHORT_ORDERS if is_dated else _ORDERS)):
        return day
    if not is_dated or re.search(_GEODETIC, cell):
        return []
    if re.fullmatch(r"(19|20)\d{6}(\.0|T?\d{6}Z?)?", cell):
        return _day(cell[:8], ("%Y%m%d",))
    if re.fullmatch(r"1\d{9}(\d{3})?(\.0)?", cell):  # Unix time, in seconds or milliseconds
        return [date(1970, 1, 1) + timedelta(seconds=int(cell[:10]))]
    if re.fullmatch(r"4\d{4}([.,]\d+)?", cell):  # a spreadsheet's count of days
        return [date(1899, 12, 30) + timedelta(int(cell[:5]))]
    years = list(map(int, re.findall(r"(?<![\d.:])(?:19|20)\d\d(?!\d)", cell)))
    return [date(min(years), 1, 1), date(max(years), 12, 31)] if years else []


def _is_other_year(days: Sequence[date], start: date, end: date) -> bool:
    first, last = min(days), max(days)
    middle = first + (last - first) / 2
    if (first <= end and start <= last) or start - _NEAR <= middle <= end + _NEAR:
        return False
    return last - first > _SEASON or not start.year <= middle.year <= end.year


def _date_columns(table: AnswerTable) -> list[str]:
    names = [
        name
        for name in table.columns
        if name != table.value_column
        and not re.search(_OF_OTHERS, name)
        and any(_days(row.attributes, name) for row in table.rows)
    ]
    return [name for name in names if not re.search(_OF_RECORD, name)] or names


def warn_of_other_years(table: AnswerTable, entries: Sequence[Entry], survey: Survey) -> None:
    """An answer spans the dates in all its columns, such as a start and an end."""
    dates = {position: survey.scenes[position].dates for position in {entry.scene for entry in entries}}
    spans = {key: (days.min().item(), days.max().item()) for key, days in dates.items() if days is not None}
    used = _date_columns(table) if spans else []
    rows = {row.where: row.attributes for row in table.rows}
    others = dict[str, list[date]]()
    scene_days = list[date]()
    for entry in entries:
        days = [day for name in used for day in _days(rows[entry.where], name)]
        if days and entry.scene in spans and _is_other_year(days, *spans[entry.scene]):
            others[entry.where] = days
            scene_days += spans[entry.scene]
    if others:
        years = sorted({str(day.year) for days in others.values() for day in days})
        period = " to ".join(map(str, sorted({min(scene_days), max(scene_days)})))
        warn(
            f"{table.path} has {plural(len(others), 'answer')} whose dates (`{'`, `'.join(used)}`) are in "
            f"{first_few(years, ', ')}, but the imagery is of {period} (first: {next(iter(others))}); they "
            "are used, so remove them if the ground may have changed between those years"
        )
