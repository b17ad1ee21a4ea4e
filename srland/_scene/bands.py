"""Which of a scene's bands stand for another's: by wavelength, by name, or else by their order."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._wording import some_names
from .block import Blend
from .dates import Dates, occurrences
from .packing import Packing, first_packing
from .scene import Scene, is_series, metadata
from .timeline import Timeline

# A band serves for one that is so many nanometres away, or this share of its wavelength if that is more.
_NEAR = 10.0
_NEAR_SHARE = 0.015
_SAME = 0.02  # nanometres, as when a header rounds them
_SAME_DAY = 3  # days apart
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]


def nanometres(scene: Scene) -> NDArray[np.float64] | None:
    """Headers so often name the wrong unit that the values decide. Band numbers are no wavelengths."""
    if scene.wavelengths is None:
        return None
    values = np.asarray(scene.wavelengths, np.float64)
    are_band_numbers = np.array_equal(values, np.arange(1, scene.shape[2] + 1))
    if values.shape != scene.shape[2:] or not (values > 0).all() or are_band_numbers:
        return None
    return values * (1000 if values.max() < 100 else 1)


def _keys(names: tuple[str, ...]) -> list[str] | None:
    """What tells the names apart: not case, leading zeros, or words that all have, such as a date.

    None if they do not all differ.
    """
    bare = (re.sub(r"(?<![\d.])0+(?=\d)", "", name.casefold()) for name in names)
    word_lists = [re.findall(r"[^\W_]+", name) for name in bare]
    shared = set(word_lists[0]).intersection(*word_lists) if len(names) > 1 else {"band", "layer"}
    keys = ["".join(word for word in words if word not in shared) for words in word_lists]
    keys = [re.sub(r"^(band|layer|channel)(?=\d+$)", "", key) for key in keys]
    return None if not all(keys) or len(set(keys)) < len(keys) else keys


def _are_counting(keys: list[str]) -> bool:
    return any(keys == [str(first + band) for band in range(len(keys))] for first in (0, 1))


def _are_numbers(names: tuple[str, ...], keys: list[str]) -> bool:
    """As in "Band 7", and not in "B7" or "450 nm"."""
    if not all(key.isdigit() for key in keys):
        return False
    in_order = sorted(keys, key=lambda key: (len(key), key))
    return bool(re.search("(?i)band|layer|channel", names[0])) or _are_counting(in_order)


def _comparable_keys(names: tuple[str, ...], others: tuple[str, ...]) -> tuple[list[str], list[str]] | None:
    """Those of each set of names. Names that only count say nothing, except against other band numbers."""
    keys, other_keys = _keys(names), _keys(others)
    if keys is None or other_keys is None:
        return None
    n_counting = _are_counting(keys) + _are_counting(other_keys)
    are_numbers = _are_numbers(names, keys) and _are_numbers(others, other_keys)
    return (keys, other_keys) if n_counting == 0 or (n_counting == 1 and are_numbers) else None


class BandSet(NamedTuple):
    """What is known of a scene's bands."""

    size: int
    wavelengths: NDArray[np.float64] | None  # in nanometres
    names: tuple[str, ...] | None
    dates: Dates | None = None  # of a series
    timeline: Timeline | None = None
    packing: Packing | None = None  # that they are read in, if it is declared
    span: tuple[float, float] | None = None  # a dark and a bright value, of a classifier's scenes

    @classmethod
    def of(cls, scene: Scene) -> "BandSet":
        dates = scene.dates if is_series(scene) else None
        names = metadata(scene).band_names
        bands = cls(scene.shape[2], nanometres(scene), names, dates, metadata(scene).timeline)
        if not metadata(scene).packing:
            return bands
        keys = range(bands.size) if dates is None else bands.recurring_keys
        return bands._replace(packing=first_packing(scene, keys))

    @property
    def keys(self) -> set[object]:
        """What tells its bands apart: their wavelengths, or their names without the words that all have."""
        if self.wavelengths is not None:
            return set(self.wavelengths.round(1))
        names = tuple(dict.fromkeys(self.names or ()))
        return set(_keys(names) or names) if names else {self.size}

    @property
    def recurring_keys(self) -> list[object]:
        """For each band of a series, what is the same on every date."""
        assert self.dates is not None
        keys = (self.names or [""] * self.size) if self.wavelengths is None else self.wavelengths.round(1)
        return list(zip(keys, occurrences(zip(self.dates.tolist(), keys, strict=True)), strict=True))

    def only(self, bands: Indices) -> "BandSet":
        """These, which are of one date."""
        names = self.names and tuple(self.names[band] for band in bands)
        return BandSet(len(bands), None if self.wavelengths is None else self.wavelengths[bands], names)

    def listed(self, bands: Indices) -> str:
        """These bands, for a message."""
        if self.dates is not None:
            return f"of {some_names(np.unique(self.dates[bands]))}"
        more = f" and {len(bands) - 5} more" if len(bands) > 5 else ""
        if self.wavelengths is not None:
            return ", ".join(f"{length:.5g}" for length in self.wavelengths[bands[:5]]) + f" nm{more}"
        if self.names is not None:
            return some_names(self.names[band] for band in bands)
        return f"{', '.join(map(str, bands[:5]))}{more} (counted from 0)"


def _by_wavelength(
    lengths: NDArray[np.float64], good: Flags, wanted: NDArray[np.float64]
) -> tuple[Blend, Flags]:
    """Straight lines between the good bands, and which wanted bands have one of the scene's near them."""
    reach = np.maximum(_NEAR, _NEAR_SHARE * wanted)
    usable = np.flatnonzero(good) if good.any() else np.arange(len(lengths))
    usable = usable[np.argsort(lengths[usable], kind="stable")]
    above = np.searchsorted(lengths[usable], wanted)
    sides = usable[np.clip([above - 1, above], 0, len(usable) - 1)]
    gaps = np.abs(lengths[sides] - wanted)
    near, far = np.where(gaps[0] <= gaps[1], sides, sides[::-1])
    gap = gaps.min(axis=0)
    share = np.where((gap <= _SAME) | (near == far), 0, gap / np.maximum(gaps.sum(axis=0), _SAME))
    is_found = np.abs(lengths[:, None] - wanted).min(axis=0) <= reach
    return Blend(near, far, np.where(gap <= reach, share, np.nan)), is_found


def _days_apart(dates: Dates, wanted: Dates) -> NDArray[np.float64]:
    """Within the year."""
    days = (dates - wanted).astype(np.int64)
    return np.abs(days - np.round(days[0] / 365.25) * 365.25)


def _by_date(bands: BandSet, good: Flags, wanted: BandSet, needed: Indices, whose: str) -> Blend | None:
    """Each date stands for the one in the same place, which may be of another year."""
    days, wanted_days = (np.unique([] if side.dates is None else side.dates) for side in (bands, wanted))
    if not len(days):
        raise ValueError(f"the scene has one date, but {whose} has {len(wanted_days)}")
    if not len(wanted_days):
        raise ValueError(f"the scene has {len(days)} dates, but {whose} has one")
    if len(days) != len(wanted_days) or _days_apart(days, wanted_days).max() > _SAME_DAY:
        spans = [f"{len(dates)} from {dates[0]} to {dates[-1]}" for dates in (days, wanted_days)]
        advice = "put all on one timeline, as with --every 16d"
        if wanted.timeline:
            advice = "give the same number of seasons"
        raise ValueError(f"the dates are {spans[0]}, but {whose} has {spans[1]}; {advice}")
    near, far = np.zeros((2, wanted.size), np.intp)
    share = np.zeros(wanted.size)
    for day, wanted_day in zip(days, wanted_days, strict=True):
        sources = np.flatnonzero(bands.dates == day)
        targets = np.flatnonzero(wanted.dates == wanted_day)
        needed_then = np.flatnonzero(np.isin(targets, needed))
        blend = _match(bands.only(sources), good[sources], wanted.only(targets), needed_then, whose)
        near[targets] = sources if blend is None else sources[blend.near]
        far[targets] = sources if blend is None else sources[blend.far]
        share[targets] = 0 if blend is None else blend.share
    is_same = np.array_equal(near, np.arange(bands.size)) and not share.any()
    return None if is_same else Blend(near, far, share)


def match_bands(scene: Scene, wanted: BandSet, needed: Indices, whose: str) -> Blend | None:
    """How to read the scene as the `wanted` bands, of which it must have the `needed`. None if it is so."""
    bands = BandSet.of(scene)
    good = np.ones(bands.size, bool) if scene.good_bands is None else np.asarray(scene.good_bands, bool)
    n_series = (bands.dates is not None) + (wanted.dates is not None)
    # A bare array has no dates, so it may be the series that it is as wide as.
    if n_series == 0 or (n_series == 1 and bands.size == wanted.size):
        return _match(bands, good, wanted, needed, whose)
    return _by_date(bands, good, wanted, needed, whose)


def _match(bands: BandSet, good: Flags, wanted: BandSet, needed: Indices, whose: str) -> Blend | None:
    if bands.wavelengths is not None and wanted.wavelengths is not None:
        if bands.size == wanted.size and np.abs(bands.wavelengths - wanted.wavelengths).max() <= _SAME:
            return None
        blend, is_found = _by_wavelength(bands.wavelengths, good, wanted.wavelengths)
        if len(lacking := needed[~is_found[needed]]):
            raise ValueError(
                f"no band has a wavelength near {wanted.listed(lacking)}, which {whose} has; the "
                f"{bands.size} bands here run from {bands.wavelengths.min():.5g} to "
                f"{bands.wavelengths.max():.5g} nm"
            )
        return blend
    if bands.names and wanted.names and (comparable := _comparable_keys(bands.names, wanted.names)):
        keys, wanted_keys = comparable
        if keys == wanted_keys:
            return None
        sources = np.array([keys.index(key) if key in keys else -1 for key in wanted_keys])
        if len(lacking := needed[sources[needed] < 0]):
            raise ValueError(
                f"no band has the name {some_names(wanted.names[band] for band in lacking)}, which {whose} "
                f"has; the bands here are {some_names(bands.names)}"
            )
        return Blend(sources, sources, np.where(sources < 0, np.nan, 0))
    if bands.size != wanted.size:
        raise ValueError(
            f"there are {bands.size} bands, but {whose} has {wanted.size}, and there are no wavelengths or "
            "names to match them by; if some are the same, keep those with --bands, or bands in Python"
        )
    return None
