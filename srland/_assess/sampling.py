"""Draw a stratified random sample from a map, a block at a time."""

import secrets
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import check_integer, check_labels, check_shape
from .._runtime.tiling import Window, strips
from .._stages.arrays import places_in_groups
from .._stages.randomness import CHECKS, hash_pixels
from .design import BINS, Counts, doubt_bins, plan_sample

MOST_CLASSES = 4096


@dataclass(frozen=True, eq=False)
class Sample:
    """Places at which to check a map, in random order.

    Attributes:
        pixels: (n, 2), as row and column.
        strata: The stratum of each. With no confidence, that is its class.
        sizes: The pixels in each stratum.
    """

    pixels: NDArray[np.int64]
    strata: NDArray[np.int64]
    sizes: dict[int, int]


def _raster(name: str, value: Any) -> Any:
    raster = value if hasattr(value, "shape") else np.asarray(value)
    if len(raster.shape) != 2 or 0 in raster.shape:
        hint = "; pass predict_proba().max(axis=2)" * (name == "confidence" and len(raster.shape) == 3)
        raise ValueError(f"{name} has shape {tuple(raster.shape)} but must be (rows, cols){hint}")
    return raster


def class_blocks(class_map: Any) -> Iterator[tuple[Window, NDArray[np.int64]]]:
    """With 0 where it is masked, NaN, or the no-data value that its attributes declare."""
    notes = getattr(class_map, "attrs", {})
    fills = [float(notes[name]) for name in ("_FillValue", "nodata") if isinstance(notes.get(name), Real)]
    for window in strips((class_map.shape[0], class_map.shape[1]), 64):
        values = np.asanyarray(class_map[window.slices])
        values = np.nan_to_num(np.ma.filled(values, 0))
        values = np.where(np.isin(values, fills), 0, values) if fills else values
        yield window, check_labels("the map's values", values)


def _mapped(class_map: Any, confidence: Any) -> Iterator[tuple[NDArray[np.int64], NDArray[np.int64], Any]]:
    """Of each block's pixels that have a class: their row-major places, classes and bins of doubt."""
    for window, classes in class_blocks(class_map):
        is_mapped = classes > 0
        bins: Any = 0
        if confidence is not None:
            values = np.nan_to_num(np.ma.filled(np.asanyarray(confidence[window.slices]), 0)[is_mapped])
            if len(wrong := values[(values < 0) | (values > 1.001)]):
                raise ValueError(f"confidence holds {wrong[0]:g} but must run from 0 to 1")
            bins = doubt_bins(np.minimum(values, 1).astype(np.float32))
        yield np.flatnonzero(is_mapped) + window.top * class_map.shape[1], classes[is_mapped], bins


def distinct(classes: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
    """As `np.unique` with its inverse, and with no sort for the usual small ids."""
    if not len(classes) or classes.max() >= 2**16:
        return np.unique(classes, return_inverse=True)
    present = np.bincount(classes) > 0
    return np.flatnonzero(present), (np.cumsum(present) - 1)[classes]


def check_class_count(name: str, count: int) -> None:
    if count > MOST_CLASSES:
        raise ValueError(f"{name} has over {MOST_CLASSES} different values, so it is no map of classes")


def survey(class_map: Any, confidence: Any) -> tuple[NDArray[np.int64], Counts]:
    """The classes, and the pixels of each by bin of doubt."""
    width, found = 1 if confidence is None else BINS, dict[int, Counts]()
    for _, classes, bins in _mapped(class_map, confidence):
        ids, codes = distinct(classes)
        check_class_count("the map", max(len(ids), len(found)))
        counts = np.bincount(codes * width + bins, minlength=len(ids) * width).reshape(-1, width)
        found |= {value: own + found.get(value, 0) for value, own in zip(ids.tolist(), counts, strict=True)}
    if not found:
        raise ValueError("the map is 0 or no-data everywhere, so there is nothing to sample")
    return np.array(sorted(found)), np.array([found[value] for value in sorted(found)])


def draw_sample(class_map: Any, n: int, confidence: Any = None, random_state: int | None = 0) -> Sample:
    """`n` pixels at which to check a map, for `assess`. Pixels of class 0 are never drawn.

    Each class is a stratum with at least 2 points. A larger `n` with the same seed keeps most of the pixels.

    Args:
        class_map: (rows, cols), as an array or anything that slices like one.
        confidence: (rows, cols) from 0 to 1, such as `predict_proba().max(axis=2)`. Classes are then split by
            it, and doubtful pixels get more points, which narrows the intervals.
        random_state: The seed; None draws a new one.
    """
    class_map, n = _raster("class_map", class_map), check_integer("n", n, 1)
    seed = secrets.randbits(63) if random_state is None else check_integer("random_state", random_state, 0)
    if confidence is not None:
        confidence = _raster("confidence", confidence)
        check_shape("confidence", confidence.shape, tuple(class_map.shape))
    ids, counts = survey(class_map, confidence)
    design = plan_sample(counts, n)
    # A stratum's points are its pixels of lowest hash. Under 1 in 10^20 have too few below this bound.
    bounds, shortlists = (4 * design.points + 64) / design.sizes * 2.0**64, []
    for pixels, classes, bins in _mapped(class_map, confidence):
        present, codes = distinct(classes)
        strata = design.stratum[np.searchsorted(ids, present)[codes], bins]
        low = hash_pixels(seed, CHECKS, pixels) <= bounds[strata]
        shortlists.append((pixels[low], strata[low]))
    pixels, strata = map(np.concatenate, zip(*shortlists, strict=True))
    order = np.lexsort((hash_pixels(seed, CHECKS, pixels), strata))
    chosen = np.flatnonzero(places_in_groups(strata, order) < design.points[strata])
    chosen = chosen[np.argsort(hash_pixels(seed, CHECKS + 1, pixels[chosen]))]
    names = ids if confidence is None else np.arange(1, len(design.sizes) + 1)
    sizes = dict(zip(names.tolist(), design.sizes.tolist(), strict=True))
    return Sample(
        np.stack(np.divmod(pixels[chosen], class_map.shape[1]), axis=1), names[strata[chosen]], sizes
    )
