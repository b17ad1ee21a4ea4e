"""Measured quantities as answers: a row of values for each pixel, and a number for each measurement."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._stages.randomness import TARGET, hash_pixels
from .answers import Answers, Pixels


def checked_measurements(pixels: Pixels, values: Any, areas: NDArray[np.int64] | None) -> Answers:
    """Pixels that share a number in `areas` are one measurement, and each of the others is its own."""
    try:
        if hasattr(values, "itertuples"):  # NumPy cannot convert a DataFrame's own mark for a gap.
            values = values.to_numpy(np.float64, na_value=np.nan)
        array = np.ma.filled(np.ma.asarray(values).astype(np.float64), np.nan)
    except (ValueError, TypeError) as error:
        raise ValueError(f"values must be numbers, with NaN for what was not measured ({error})") from error
    if len(pixels) == 1 and array.shape[:1] != (1,):
        array = array[None]
    if array.ndim not in (1, 2) or len(array) != len(pixels) or 0 in array.shape[1:]:
        raise ValueError(
            f"values has shape {array.shape} but there are {len(pixels)} pixels; give a value for each, or a "
            "row of values"
        )
    if (np.abs(array) > np.finfo(np.float32).max / 2).any():
        raise ValueError(f"values include {np.nanmax(np.abs(array)):g}; give NaN for what was not measured")
    lone = -np.arange(1, len(pixels) + 1)
    numbers = lone if areas is None else np.where(areas > 0, areas, lone)
    _, firsts, inverse = np.unique(numbers, return_index=True, return_inverse=True)
    return Answers(pixels, array, np.argsort(np.argsort(firsts))[inverse] + 1)


def _footprints(answers: Answers) -> NDArray[np.uint64]:
    """For each row, a hash of all the pixels of its measurement."""
    sums = np.zeros(answers.area_numbers().max(initial=0) + 1, np.uint64)
    np.add.at(sums, answers.area_numbers(), hash_pixels(0, TARGET, answers.pixels))
    return sums[answers.area_numbers()]


def _not_replaced(earlier: Answers, new: Answers) -> Answers:
    """The earlier measurements, without the values that new ones of just the same pixels give."""
    footprints, numbers = np.unique(_footprints(new), return_inverse=True)
    is_given = np.zeros((len(footprints), new.rows().shape[1]), bool)
    np.logical_or.at(is_given, numbers, np.isfinite(new.rows()))
    is_given[~is_given.any(axis=1)] = True  # A measurement of nothing withdraws all.
    nearest = np.searchsorted(footprints, _footprints(earlier)).clip(max=len(footprints) - 1)
    is_repeated = footprints[nearest] == _footprints(earlier)
    values = np.where(is_given[nearest] & is_repeated[:, None], np.nan, earlier.rows())
    left = earlier._replace(labels=values.reshape(earlier.labels.shape))
    return left.take(~is_repeated | left.is_told())


def with_measurements(earlier: Answers, new: Answers) -> Answers:
    if not (len(earlier.pixels) and len(new.pixels)):
        return new if len(new.pixels) else earlier
    counts = [answers.labels[0].size for answers in (earlier, new)]
    if counts[0] != counts[1]:
        raise ValueError("the earlier measurements have {} values each, but these have {}".format(*counts))
    kept = _not_replaced(earlier, new)
    return Answers(
        np.append(kept.pixels, new.pixels),
        np.concatenate([kept.labels, new.labels.reshape(-1, *kept.labels.shape[1:])]),
        np.append(kept.area_numbers(), new.area_numbers() + kept.area_numbers().max(initial=0)),
    )
