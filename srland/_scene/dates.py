"""The dates of a scene's bands: where they are found, and which bands are the same on different dates."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .variables import Variable, Variables, nearest

Dates = NDArray[np.datetime64]
DAY = "datetime64[D]"
_DATE = re.compile(
    r"(?<!\d)((?:19[7-9]|20\d)\d)([-_.]?)(0[1-9]|1[0-2])\2([0-3]\d)(?:[T ]?\d\d:?\d\d:?\d\d\w?|(?!\d))"
)
_SECONDS = {"second": 1.0, "minute": 60, "hour": 3600, "day": 86400}
_SECONDS |= {f"{prefix}second": 1e-3**power for power, prefix in enumerate(("milli", "micro", "nano"), 1)}


def date_in(text: str) -> np.datetime64 | None:
    """The first that a name holds, as in 20230815 or 2023-08-15. A product's is that of its sensing."""
    for found in _DATE.finditer(text):
        with suppress(ValueError):
            return np.datetime64(f"{found[1]}-{found[3]}-{found[4]}", "D")
    return None


def undated(text: str) -> str:
    return _DATE.sub("", text)


def dated_names(names: Sequence[str]) -> tuple[Dates, tuple[str, ...]] | None:
    """If each band's name has a date: those, and the names without them or the tile that follows."""
    dates = list(map(date_in, names))
    if any(it is None for it in dates):
        return None
    bare = (re.sub(r"(^|_)T\d\d[A-Z]{3}(?=_)|^L[CET]0\d_\d{6}", "", undated(it)) for it in names)
    return np.array(dates, DAY), tuple(it.strip("_-. ") or "value" for it in bare)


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
