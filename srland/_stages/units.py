"""Whether spectra are in the units and bands of known ones, and if not, the likely cause. On plain arrays.

Other ground has other values too, so a difference alone shows nothing. Each usual fault is imitated on the
known spectra, and is named only if it makes them far more like the new ones.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import scipy

from .._kernels.jit import Doubles, Floats

# Water is up to 25 times darker than land, and cloud 10 times brighter than anything else in a dark scene.
_DARKER = 30.0
_BRIGHTER = 15.0
_BAND_GAP = 100.0  # times, between one band's values and its known ones
_SUSPECT = 3.0  # times the brightest known spectra, or that much under the darkest
_LEAST_FACTOR = 2.5  # Light and exposure give less.
_LEAST_GAIN = 2.0  # times nearer, that a fault must bring the spectra
_SAMPLE = 256  # known spectra, and half as many new ones
_FEWEST = 8  # spectra, for any but a gross fault
_MOST_BANDS = 24  # that distances are measured in, or that are tried in any order
_QUANTILES = (0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98)
_DARKEST, _LOW, _MEDIAN, _HIGH = 0, 1, 3, 5  # among those


class Fault(NamedTuple):
    cause: str  # such as "an offset of about +1,000"
    remedy: str = "convert them to the same units"
    is_gross: bool = False  # No ground could differ so much.

    def __str__(self) -> str:
        return f"the likely cause is {self.cause}; {self.remedy}"


class _Imitation(NamedTuple):
    """The known spectra as a fault would make them."""

    fault: Fault
    spectra: Doubles
    bands: slice | list[int] = slice(None)  # of the new spectra, that these stand for
    handicap: float = 1.0  # for one with more numbers to fit


def brightness(spectra: Doubles) -> Doubles:
    """The low, middle and high among the spectra's mean sizes, leaving out zeros. Empty if there is none."""
    is_seen = np.isfinite(spectra)
    counts = is_seen.sum(axis=1, keepdims=True).clip(min=1)
    sizes = (np.abs(spectra) / counts).sum(axis=1, where=is_seen)
    sizes = sizes[sizes > 0]
    return np.quantile(sizes, [0.01, 0.5, 0.99], method="nearest") if len(sizes) else sizes


def representatives(spectra: Doubles, count: int = _SAMPLE) -> Doubles:
    """At even steps from dark to bright, whatever order they come in."""
    spectra = spectra[np.isfinite(spectra).any(axis=1)]
    order = np.argsort(np.nansum(spectra / spectra.shape[1], axis=1), kind="stable")
    count = min(count, len(order))
    return spectra[order[(2 * np.arange(count) + 1) * len(order) // max(2 * count, 1)]]


def _distance(first: Doubles, second: Doubles) -> float:
    """From a spectrum to the nearest of the other set: the median each way, summed.

    It is Mahalanobis's, by the covariance within the sets, so a break in the bands' correlations counts most.
    """
    step = -(-first.shape[1] // _MOST_BANDS)
    first, second = first[:, ::step], second[:, ::step]
    deviations = np.concatenate([first - np.median(first, axis=0), second - np.median(second, axis=0)])
    sizes = np.sort(np.abs(deviations), axis=0)
    spread = sizes[len(sizes) * 4 // 5]
    spread = np.where(spread > 0, spread, sizes[-1])
    spread[spread == 0] = np.inf
    scores = (deviations / spread).clip(-3, 3)
    if not np.isfinite(scores).all() or not scores.any():
        return np.inf
    variances, axes = np.linalg.eigh(scores.T @ scores / len(scores))
    whitening = axes / np.sqrt(variances + variances.max() / 100)
    distances = scipy.spatial.distance.cdist(first / spread @ whitening, second / spread @ whitening)
    return float(np.median(distances.min(axis=0)) + np.median(distances.min(axis=1))) + 0.1


def _figure(value: float, sign: str = "") -> str:
    return f"{float(f'{value:.2g}'):{sign},g}"


def _other_scales(known: Doubles, new: Doubles, old: Doubles, factor: float) -> Iterator[_Imitation]:
    """`new` and `old` are each band's quantiles."""
    if max(factor, 1 / factor) > _LEAST_FACTOR:
        yield _Imitation(Fault(f"a factor of about {_figure(factor)}"), known * factor)
    stretch = np.median((new[_HIGH] - new[_LOW]) / (old[_HIGH] - old[_LOW]))
    if max(stretch, 1 / stretch) <= _LEAST_FACTOR:
        offset = np.median((new - old)[: _LOW + 1])
        yield _Imitation(Fault(f"an offset of about {_figure(offset, '+')}"), known + offset)
    elif known.shape[1] > 2:
        offset = np.median(new - old * stretch)
        cause = f"a factor of about {_figure(stretch)} with an offset of about {_figure(offset, '+')}"
        yield _Imitation(Fault(cause), known * stretch + offset, handicap=1.6)


def _may_be_backscatter(power: Doubles, amplitude: Doubles) -> bool:
    """By their quantiles. It has few bands, and is mostly under −10 dB in one. Speckle spreads it widely."""
    is_faint = max(power[_MEDIAN].min(), amplitude[_MEDIAN].min() ** 2) < 0.1
    both = np.concatenate([power, amplitude**2], axis=1)
    is_speckled = (both[_HIGH] > 3 * both[_LOW]).all() and min(power.min(), amplitude.min()) >= 0
    return bool(power.shape[1] <= 4 and is_faint and is_speckled)


def _other_radar_units(known: Doubles, new: Doubles, old: Doubles) -> Iterator[_Imitation]:
    for unit, per_decade in (("power", 10), ("amplitude", 20)):
        if np.median(new) < -1 and np.median(old) > 0:
            decibels = per_decade * np.log10(known.clip(min=np.median(old) / 1e4))
            yield _Imitation(Fault("decibels in place of linear values"), decibels)
        if np.median(old) < -1 and np.median(new) > 0:
            yield _Imitation(Fault(f"{unit} in place of decibels"), 10 ** (known / per_decade))
    if _may_be_backscatter(old, new):
        yield _Imitation(Fault("amplitude in place of power", "square them"), np.sqrt(np.abs(known)))
    if _may_be_backscatter(new, old):
        yield _Imitation(Fault("power in place of amplitude", "take their square root"), known**2)


def _other_bands(known: Doubles, new: Doubles, old: Doubles) -> Iterator[_Imitation]:
    count = known.shape[1]
    bands = list(range(count))
    reordered = Fault("bands in another order", "put them in the same order, or give their wavelengths")
    yield _Imitation(reordered, known[:, ::-1])
    if not 2 < count <= _MOST_BANDS:
        return
    differences = np.abs(new[:, :, None] - old[:, None]).sum(axis=0)
    differences = np.nan_to_num(differences / differences.max())
    _, likeliest = scipy.optimize.linear_sum_assignment(differences**2)
    yield _Imitation(reordered, known[:, likeliest])
    yield _Imitation(reordered, known[:, [2, 1, 0, *bands[3:]]])
    if count < 6:
        return
    cause = "another sensor's bands under the same names or numbers"
    renamed = Fault(cause, "choose the bands that correspond, or give their wavelengths")
    nearest = differences.argmin(axis=1)
    if np.count_nonzero(nearest == bands) >= 3:  # The visible bands mostly keep their numbers.
        yield _Imitation(renamed, known[:, nearest], handicap=1.2)
    for shared in (bands[:-1], [*bands[:-2], -1]):  # Landsat 8 adds a band at the start, and keeps number 7.
        yield _Imitation(renamed, known[:, shared], bands[1:], 1.2)
        yield _Imitation(renamed, known[:, 1:], shared, 1.2)


def _sentinel2_offset(new: Doubles, old: Doubles) -> float:
    """Varied ground hides it in all but the darkest pixels, which are near 0 in several bands without it."""
    for offset, fewest_bands in ((1000, 4), (0.1, 8)):
        for sign, raised, plain in ((1, new, old), (-1, old, new)):
            darkest = np.sort(raised[_DARKEST]) / offset
            is_raised = len(darkest) >= fewest_bands and darkest[0] > 0.95 and darkest[2] < 1.6
            is_varied = raised[_MEDIAN].max() > 2 * offset  # unlike a grey town
            if is_raised and is_varied and plain[_DARKEST].min() < 0.5 * offset < plain[_HIGH].max():
                return sign * offset
    return 0


def _best_imitation(
    spectra: Doubles, known: Doubles, factor: float, least_gain: float | None
) -> Fault | None:
    """With no `least_gain`, there is a fault for certain, and it only remains to say which."""
    is_certain = least_gain is None
    new, old = (np.quantile(side, _QUANTILES, axis=0) for side in (spectra, known))
    apart = _distance(spectra, known)
    offset = _sentinel2_offset(new, old)
    if offset and _distance(spectra, known + offset) < 1.5 * apart:
        return Fault(f"an offset of {offset:+,}, such as Sentinel-2 has had since 2022")
    if not is_certain and apart < 1.5 * _distance(known[::2], known[1::2]):
        return None
    imitations = list(_other_radar_units(known, new, old))
    if is_certain or known.shape[1] > 1:  # In one band, some offset or factor fits any ground.
        imitations += _other_scales(known, new, old, factor)
    if not is_certain:
        imitations += _other_bands(known, new, old)
    distances = [handicap * _distance(spectra[:, bands], made) for _, made, bands, handicap in imitations]
    left = min(distances, default=np.inf)
    # The less alike the spectra remain, the more must have been explained.
    if apart > left * (1 if least_gain is None else max(least_gain, left)):
        return imitations[distances.index(left)].fault
    return None


def _odd_bands(spectra: Doubles, known: Doubles) -> Fault | None:
    """Some bands alone on another scale. A band that is often 0 has no size to judge by."""
    new, old = (np.quantile(np.abs(side), [0.1, 0.5, 0.9], axis=0) for side in (spectra, known))
    gaps = np.maximum(new[0] / old[2], old[0] / new[2])
    factors = new[1] / old[1]
    is_odd = (gaps > _BAND_GAP) & (new[0] > 0) & (old[0] > 0)
    is_usual = np.abs(np.log10(factors)) < 1
    if not is_odd.any() or np.count_nonzero(is_usual) <= np.count_nonzero(~is_odd) / 2:
        return None
    if np.median(spectra) * np.median(known) < 0:  # as between decibels and power
        return None
    return Fault(f"a factor of about {_figure(factors[is_odd][0])} in {is_odd.sum()} of {len(gaps)} bands")


@np.errstate(all="ignore")
def find_fault(
    spectra: Doubles,
    known: Doubles | Floats,
    expected: Doubles | None = None,
    least_gain: float = _LEAST_GAIN,
) -> Fault | None:
    """Both are (pixels, bands), with NaN for no-data.

    `expected` is a `brightness` that the spectra should keep to. Without it, they may be cloud or snow.
    """
    shared = np.isfinite(spectra).any(axis=0) & np.isfinite(known).any(axis=0)
    spectra, known = (side[:, shared].astype(np.float64) for side in (spectra, known))
    sizes = brightness(spectra)
    known_sizes = brightness(known) if expected is None else expected
    if not len(sizes) or not len(known_sizes):
        return None
    _, middle, high = sizes
    known_low, known_middle, known_high = known_sizes
    is_gross = bool(high < known_middle / _DARKER or middle / _BRIGHTER > known_high)
    is_beyond = high < min(known_low, known_middle / _SUSPECT) or middle / _SUSPECT > known_high
    is_certain = is_gross or (is_beyond and expected is not None)
    factor = middle / known_middle
    fault = Fault(f"a factor of about {_figure(factor)}") if is_certain else None
    spectra = representatives(spectra[np.isfinite(spectra).all(axis=1)], _SAMPLE // 2)
    known = representatives(known[np.isfinite(known).all(axis=1)])
    if min(len(spectra), len(known)) >= _FEWEST:
        fault = (
            _odd_bands(spectra, known)
            or _best_imitation(spectra, known, factor, None if is_certain else least_gain)
            or fault
        )
    return fault._replace(is_gross=is_gross) if fault else None


def _dark_and_middle(spectra: Doubles) -> Doubles:
    """Two quantiles of each band. NumPy's nanquantile would take one band at a time."""
    ranks = np.outer([_QUANTILES[_DARKEST], 0.5], np.isfinite(spectra).sum(axis=0)).astype(np.intp)
    return np.take_along_axis(np.sort(spectra, axis=0), ranks, axis=0).ravel()


def _by_usualness(samples: Mapping[str, Doubles]) -> list[str]:
    """Their names, by Canberra distance from the one that is nearest to the median."""
    profiles = np.ma.masked_invalid([_dark_and_middle(sample) for sample in samples.values()])

    def nearest(centre: Doubles) -> list[int]:
        gaps = np.ma.abs(profiles - centre) / (np.ma.abs(profiles) + np.ma.abs(centre))
        return np.argsort(gaps.mean(axis=1).filled(np.inf).round(9), kind="stable").tolist()

    names = list(samples)
    return [names[index] for index in nearest(profiles[nearest(np.ma.median(profiles, axis=0))[0]])]


@np.errstate(all="ignore")
def find_odd_ones(samples: Mapping[str, Doubles]) -> tuple[dict[str, Fault], list[str]]:
    """The faults among scenes or dates, against the half of them that are most usual; and that half."""
    samples = {name: sample for name, sample in samples.items() if len(brightness(sample))}
    if len(samples) < 2:
        return {}, []
    ranked = _by_usualness(samples)
    usual = ranked[: (len(ranked) + 1) // 2]
    known = representatives(np.concatenate([samples[name] for name in usual]))
    # Of hundreds, some look odd by chance. In one band alone, cloud can look like any fault but a gross one.
    least_gain = _LEAST_GAIN * max(1, np.log10(len(ranked))) if known.shape[1] > 1 else np.inf
    faults = {
        name: find_fault(samples[name], known, None, least_gain) for name in sorted(ranked[len(usual) :])
    }
    return {name: fault for name, fault in faults.items() if fault}, sorted(usual)
