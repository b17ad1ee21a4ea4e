"""Which of a scene's bands stand for another's: by wavelength, by name, or else by their order."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .block import Blend
from .dates import Dates
from .layout import some_names
from .scene import Scene, is_series, metadata
from .timeline import Timeline

# A band serves for one that is so many nanometres away, or this share of its wavelength if that is more.
_NEAR, _NEAR_SHARE = 10.0, 0.015
_SAME = 0.02  # nanometres, as when a header rounds them
_SAME_DAY = 3  # days apart
Flags = NDArray[np.bool_]


def nanometres(scene: Scene) -> NDArray[np.float64] | None:
    """Headers so often name the wrong unit that the values decide. Band numbers are no wavelengths."""
    if scene.wavelengths is None:
        return None
    values = np.asarray(scene.wavelengths, np.float64)
    if (
        values.shape != scene.shape[2:]
        or not (values > 0).all()
        or (values == np.arange(1, len(values) + 1)).all()
    ):
        return None
    return values * (1000 if values.max() < 100 else 1)


def _keys(names: tuple[str, ...]) -> list[str] | None:
    """What tells the names apart: not case, leading zeros, or words that all have, such as a date.

    None if they do not all differ.
    """
    words = [re.findall(r"[^\W_]+", re.sub(r"(?<![\d.])0+(?=\d)", "", it.casefold())) for it in names]
    shared = set(words[0]).intersection(*words) if len(words) > 1 else {"band", "layer"}
    keys = ["".join(word for word in own if word not in shared) for own in words]
    keys = [re.sub(r"^(band|layer|channel)(?=\d+$)", "", key) for key in keys]
    return None if not all(keys) or len(set(keys)) < len(keys) else keys


def _count(keys: list[str]) -> bool:
    return any(keys == [str(at + first) for at in range(len(keys))] for first in (0, 1))


def _are_numbers(names: tuple[str, ...], keys: list[str]) -> bool:
    """As in "Band 7", and not in "B7" or "450 nm"."""
    is_said = re.search("(?i)band|layer|channel", names[0]) or _count(
        sorted(keys, key=lambda it: (len(it), it))
    )
    return bool(is_said) and all(it.isdigit() for it in keys)


def _comparable(*sets: tuple[str, ...] | None) -> list[list[str]] | None:
    """The keys of each set of names. Names that only count say nothing, except against other band numbers."""
    found = [(names, keys) for names in sets if names and (keys := _keys(names))]
    counting = sum(_count(keys) for _, keys in found)
    if len(found) < len(sets) or counting == len(sets):
        return None
    return [keys for _, keys in found] if not counting or all(_are_numbers(*it) for it in found) else None


class BandSet(NamedTuple):
    """What is known of a scene's bands."""

    size: int
    wavelengths: NDArray[np.float64] | None  # in nanometres
    names: tuple[str, ...] | None
    dates: Dates | None = None  # of a series
    timeline: Timeline | None = None

    @classmethod
    def of(cls, scene: Scene) -> "BandSet":
        dates = scene.dates if is_series(scene) else None
        return cls(
            scene.shape[2], nanometres(scene), metadata(scene).band_names, dates, metadata(scene).timeline
        )

    def only(self, bands: NDArray[np.intp]) -> "BandSet":
        """These, which are of one date."""
        names = self.names and tuple(self.names[at] for at in bands)
        return BandSet(len(bands), None if self.wavelengths is None else self.wavelengths[bands], names)

    def listed(self, bands: NDArray[np.intp]) -> str:
        """These bands, for a message."""
        if self.dates is not None:
            return f"of {some_names(np.unique(self.dates[bands]))}"
        more = f" and {len(bands) - 5} more" if len(bands) > 5 else ""
        if self.wavelengths is not None:
            return ", ".join(f"{it:.5g}" for it in self.wavelengths[bands[:5]]) + f" nm{more}"
        if self.names is not None:
            return some_names(self.names[at] for at in bands)
        return f"{', '.join(map(str, bands[:5]))}{more} (counted from 0)"


def _by_wavelength(
    own: NDArray[np.float64], good: Flags, wanted: NDArray[np.float64]
) -> tuple[Blend, NDArray[np.bool_]]:
    """Straight lines between the good bands, and which wanted bands have one of the scene's near them."""
    reach = np.maximum(_NEAR, _NEAR_SHARE * wanted)
    usable = np.arange(len(own)) if not good.any() else np.flatnonzero(good)
    usable = usable[np.argsort(own[usable], kind="stable")]
    above = np.searchsorted(own[usable], wanted)
    sides = usable[np.clip([above - 1, above], 0, len(usable) - 1)]
    gaps = np.abs(own[sides] - wanted)
    near, far = np.where(gaps[0] <= gaps[1], sides, sides[::-1])
    gap = gaps.min(axis=0)
    share = np.where((gap <= _SAME) | (near == far), 0, gap / np.maximum(gaps.sum(axis=0), _SAME))
    return Blend(near, far, np.where(gap <= reach, share, np.nan)), np.abs(own[:, None] - wanted).min(
        axis=0
    ) <= reach


def _days_apart(own: Dates, wanted: Dates) -> NDArray[np.float64]:
    """Within the year."""
    days = (own - wanted).astype(np.int64)
    return np.abs(days - np.round(days[0] / 365.25) * 365.25)


def _by_date(
    own: BandSet, good: Flags, wanted: BandSet, needed: NDArray[np.intp], whose: str
) -> Blend | None:
    """Each date stands for the one in the same place, which may be of another year."""
    if own.dates is None or wanted.dates is None:
        count = len(np.unique(wanted.dates if own.dates is None else own.dates))  # type: ignore[arg-type]
        sides = (
            ("the scene has one date", f"{count}")
            if own.dates is None
            else (f"the scene has {count} dates", "one")
        )
        raise ValueError(f"{sides[0]}, but {whose} has {sides[1]}")
    days, others = np.unique(own.dates), np.unique(wanted.dates)
    if len(days) != len(others) or _days_apart(days, others).max() > _SAME_DAY:
        spans = [f"{len(it)} from {it[0]} to {it[-1]}" for it in (days, others)]
        advice = (
            "give the same number of seasons"
            if wanted.timeline
            else "put all on one timeline, as with --every 16d"
        )
        raise ValueError(f"the dates are {spans[0]}, but {whose} has {spans[1]}; {advice}")
    near, far, share = np.zeros(wanted.size, np.intp), np.zeros(wanted.size, np.intp), np.zeros(wanted.size)
    for day, other in zip(days, others, strict=True):
        bands, to = np.flatnonzero(own.dates == day), np.flatnonzero(wanted.dates == other)
        found = _match(
            own.only(bands), good[bands], wanted.only(to), np.flatnonzero(np.isin(to, needed)), whose
        )
        near[to], far[to], share[to] = (
            (bands, bands, 0) if found is None else (bands[found.near], bands[found.far], found.share)
        )
    return None if np.array_equal(near, np.arange(own.size)) and not share.any() else Blend(near, far, share)


def match_bands(scene: Scene, wanted: BandSet, needed: NDArray[np.intp], whose: str) -> Blend | None:
    """How to read the scene as the `wanted` bands; None if it has just those.

    It may lack all but `needed`.
    """
    own = BandSet.of(scene)
    good = np.ones(own.size, bool) if scene.good_bands is None else np.asarray(scene.good_bands, bool)
    # A bare array has no dates, so it may be the series that it is as wide as.
    is_plain = (own.dates is None) + (wanted.dates is None) + (own.size == wanted.size) >= 2
    return (_match if is_plain else _by_date)(own, good, wanted, needed, whose)


def _match(own: BandSet, good: Flags, wanted: BandSet, needed: NDArray[np.intp], whose: str) -> Blend | None:
    if own.wavelengths is not None and wanted.wavelengths is not None:
        if own.size == wanted.size and np.abs(own.wavelengths - wanted.wavelengths).max() <= _SAME:
            return None
        blend, is_found = _by_wavelength(own.wavelengths, good, wanted.wavelengths)
        if len(lacking := needed[~is_found[needed]]):
            raise ValueError(
                f"no band has a wavelength near {wanted.listed(lacking)}, which {whose} has; the {own.size} "
                f"bands here run from {own.wavelengths.min():.5g} to {own.wavelengths.max():.5g} nm"
            )
        return blend
    if own.names and wanted.names and (both := _comparable(own.names, wanted.names)):
        keys, others = both
        if keys == others:
            return None
        found = np.array([keys.index(key) if key in keys else -1 for key in others])
        if len(lacking := needed[found[needed] < 0]):
            raise ValueError(
                f"no band has the name {some_names(wanted.names[at] for at in lacking)}, which {whose} has; "
                f"the bands here are {some_names(own.names)}"
            )
        return Blend(found, found, np.where(found < 0, np.nan, 0))
    if own.size != wanted.size:
        raise ValueError(
            f"there are {own.size} bands, but {whose} has {wanted.size}, and there are no wavelengths or "
            "names to match them by; if some are the same, keep those with --bands, or bands in Python"
        )
    return None
