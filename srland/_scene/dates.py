"""The dates in the names of files and bands, and which bands are the same on different dates."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

Dates = NDArray[np.datetime64]
DAY = "datetime64[D]"
_DATE = re.compile(
    r"(?<!\d)((?:19[7-9]|20\d)\d)([-_.]?)(0[1-9]|1[0-2])\2([0-3]\d)(?:[T ]?\d\d:?\d\d:?\d\d\w?|(?!\d))"
)
# The year and the day within it, as MODIS and HLS have them.
_YEAR_DAY = re.compile(r"(?<=\.)(?:A|(?=\d{7}T))((?:19|20)\d\d)([0-3]\d\d)(?:T\d{6})?(?!\d)")
_TILE_OR_PATH_ROW = r"(^|_)T\d\d[A-Z]{3}(?=_)|^L[CET]0\d_\d{6}"  # of Sentinel-2 and of Landsat


def date_in(*texts: str) -> np.datetime64 | None:
    """The first that these hold, as in 20230815 or 2023-08-15. A product's is that of its sensing."""
    for text in texts:
        ordinal = _YEAR_DAY.search(text)
        if ordinal and 1 <= int(ordinal[2]) <= 366:
            return np.datetime64(f"{ordinal[1]}-01-01") + np.timedelta64(int(ordinal[2]) - 1, "D")
        for match in _DATE.finditer(text):
            with suppress(ValueError):
                return np.datetime64(f"{match[1]}-{match[3]}-{match[4]}", "D")
    return None


def dates_in(texts: Sequence[str]) -> Dates | None:
    """That of each text, if they all hold one."""
    dates = [date_in(text) for text in texts]
    return None if any(day is None for day in dates) else np.array(dates, DAY)


def undated(text: str) -> str:
    return _DATE.sub("", _YEAR_DAY.sub("", text))


def odd_band(dates: Dates, keys: Sequence[Any]) -> int | None:
    """A band that the date with the most bands lacks."""
    by_date = defaultdict[Any, set[Any]](set)
    for day, key in zip(dates.tolist(), keys, strict=True):
        by_date[day].add(key)
    fullest = max(by_date.values(), key=len)
    return next((band for band, key in enumerate(keys) if key not in fullest), None)


def _is_word(text: str) -> bool:
    """Sentinel-1's names end in four hexadecimal digits, which may all be letters."""
    return text.isalpha() and not re.fullmatch("[A-F]{4}", text)


def recurring_names(dates: Dates, names: Sequence[str]) -> tuple[str, ...]:
    """Without their dates, nor the first words that only number an image, if the dates are then alike."""
    whole = tuple(re.sub(_TILE_OR_PATH_ROW, "", undated(name)).strip("_-. ") or "value" for name in names)
    word_lists = [name.split("_") for name in whole]
    n_bands = len(set(zip(dates.tolist(), whole, strict=True)))
    for count in range(max(map(len, word_lists)), 0, -1):
        ends = tuple("_".join(words[-count:]).strip("_") for words in word_lists)
        starts = {tuple(filter(_is_word, words[:-count])) for words in word_lists}
        is_safe = len(starts) == 1 and len(set(zip(dates.tolist(), ends, strict=True))) == n_bands
        if is_safe and odd_band(dates, ends) is None:
            return ends
    return whole


def occurrences(keys: Iterable[Any]) -> list[int]:
    """For each key, how many times it came before."""
    counters = defaultdict[Any, Iterator[int]](itertools.count)
    return [next(counters[key]) for key in keys]
