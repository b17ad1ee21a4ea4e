"""The dates of a scene's bands: where they are found, and which bands are the same on different dates."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .cf.variables import Variable, Variables, nearest

Dates = NDArray[np.datetime64]
DAY = "datetime64[D]"
_DATE = re.compile(
    r"(?<!\d)((?:19[7-9]|20\d)\d)([-_.]?)(0[1-9]|1[0-2])\2([0-3]\d)(?:[T ]?\d\d:?\d\d:?\d\d\w?|(?!\d))"
)
# The year and the day within it, as MODIS and HLS have them.
_YEAR_DAY = re.compile(r"(?<=\.)(?:A|(?=\d{7}T))((?:19|20)\d\d)([0-3]\d\d)(?:T\d{6})?(?!\d)")
_SECONDS = {"second": 1.0, "minute": 60, "hour": 3600, "day": 86400}
_SECONDS |= {f"{prefix}second": 1e-3**power for power, prefix in enumerate(("milli", "micro", "nano"), 1)}


def date_in(text: str) -> np.datetime64 | None:
    """The first that a name holds, as in 20230815 or 2023-08-15. A product's is that of its sensing."""
    if (ordinal := _YEAR_DAY.search(text)) and 1 <= int(ordinal[2]) <= 366:
        return np.datetime64(f"{ordinal[1]}-01-01") + np.timedelta64(int(ordinal[2]) - 1, "D")
    for found in _DATE.finditer(text):
        with suppress(ValueError):
            return np.datetime64(f"{found[1]}-{found[3]}-{found[4]}", "D")
    return None


def undated(text: str) -> str:
    return _DATE.sub("", _YEAR_DAY.sub("", text))


def odd_band(dates: Dates, keys: Sequence[Any]) -> int | None:
    """A band that the date with the most bands lacks."""
    by_date = defaultdict[Any, set[Any]](set)
    for day, key in zip(dates.tolist(), keys, strict=True):
        by_date[day].add(key)
    fullest = max(by_date.values(), key=len)
    return next((at for at, key in enumerate(keys) if key not in fullest), None)


def _is_word(text: str) -> bool:
    """Sentinel-1's names end in four hexadecimal digits, which may all be letters."""
    return text.isalpha() and not re.fullmatch("[A-F]{4}", text)


def recurring_names(dates: Dates, names: Sequence[str]) -> tuple[str, ...]:
    """Without their dates, nor the first words that only number an image, if the dates are then alike."""
    bare = (re.sub(r"(^|_)T\d\d[A-Z]{3}(?=_)|^L[CET]0\d_\d{6}", "", undated(it)) for it in names)
    whole = tuple(it.strip("_-. ") or "value" for it in bare)
    words, n_bands = [it.split("_") for it in whole], len(set(zip(dates.tolist(), whole, strict=True)))
    for count in range(max(map(len, words)), 0, -1):
        ends = tuple("_".join(it[-count:]).strip("_") for it in words)
        starts = {tuple(filter(_is_word, it[:-count])) for it in words}
        is_safe = len(starts) == 1 and len(set(zip(dates.tolist(), ends, strict=True))) == n_bands
        if is_safe and odd_band(dates, ends) is None:
            return ends
    return whole


def dated_names(names: Sequence[str]) -> tuple[Dates, tuple[str, ...]] | None:
    """If each band's name has a date: those, and the names without what tells their image."""
    found = list(map(date_in, names))
    if any(it is None for it in found):
        return None
    return (dates := np.array(found, DAY)), recurring_names(dates, names)


def as_dates(variable: Variable) -> Dates | None:
    """From dates, from text, or from CF's numbers with units such as "days since 1970-01-01"."""
    if len(variable.shape) > 1:
        return None
    values, since = (
        variable.read().ravel(),
        re.match(r"(\w+?)s? since (\d{4})-(\d\d?)-(\d\d?)(?:[T ](\d\d?))?", variable.text("units")),
    )
    if values.dtype.kind == "M":
        return None if np.isnat(values).any() else values.astype(DAY)
    if not variable.is_numeric:
        dates = [date_in(it.decode() if isinstance(it, bytes) else str(it)) for it in values.tolist()]
        return None if any(it is None for it in dates) else np.array(dates, DAY)
    is_usual = variable.text("calendar").lower() in ("", "standard", "gregorian", "proleptic_gregorian")
    if not (since and is_usual and since[1].lower() in _SECONDS and np.isfinite(values).all()):
        return None
    start = np.datetime64("{}-{:0>2}-{:0>2}".format(*since.groups()[1:4]), "s") + 3600 * int(since[5] or 0)
    return (start + np.round(values * float(_SECONDS[since[1].lower()])).astype("timedelta64[s]")).astype(DAY)


def axis_dates(variable: Variable, axis: int, variables: Variables) -> Dates | None:
    """From the axis's own coordinate, or else a list of that length that is called dates or time."""
    own = nearest(variables, variable.dims[axis], variable) if variable.dims[axis] else None
    others = [
        it
        for it in variables.values()
        if re.fullmatch(r"(?i)dates?|times?", it.name) and it.dims in ((variable.dims[axis],), ("",))
    ]
    listed = (it for it in (own, *others) if it and it.shape == (variable.shape[axis],))
    return next((dates for it in listed if (dates := as_dates(it)) is not None), None)


def band_keys(dates: Dates, names: Sequence[str] | None, wavelengths: Any) -> list[Any]:
    """What is the same for one band on every date: its wavelength, its name, or its place within the date."""
    if wavelengths is not None:
        return np.round(wavelengths, 4).tolist()
    if names is not None:
        return list(names)
    counts, places = Counter[Any](), []
    for day in dates.tolist():
        places.append(counts[day])
        counts[day] += 1
    return places
