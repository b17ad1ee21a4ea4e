"""Draw a stratified random sample from a map, a block at a time."""

import secrets
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import check_integer, check_labels, check_shape, warn
from .._errors import failing_as
from .._runtime.tiling import Window, strips
from .._scene.alignment import aligned_to
from .._scene.collection import about
from .._scene.layout import Layout, is_collection
from .._stages.arrays import places_in_groups
from .._stages.randomness import CHECKS, hash_pixels
from .design import BINS, Counts, doubt_bins, plan_sample

MOST_CLASSES = 4096
WHOLE_MAP = 0  # the one stratum of a quantity's sample. No class has that number.


@dataclass(frozen=True, eq=False)
class Sample:
    """Places at which to check a map, in random order.

    Attributes:
        pixels: (n, 2), as row and column; in a collection (n, 3), with the map's position first.
        strata: The stratum of each. With no confidence, that is its class. For a quantity it is 0.
        sizes: The pixels in each stratum.
    """

    pixels: NDArray[np.int64]
    strata: NDArray[np.int64]
    sizes: dict[int, int]


def _raster(name: str, value: Any, may_have_bands: bool = False) -> Any:
    raster = value if hasattr(value, "shape") else np.asarray(value)
    if len(raster.shape) not in (2, 2 + may_have_bands) or 0 in raster.shape:
        hint = "; pass predict_proba().max(axis=2)" if name == "confidence" and len(raster.shape) == 3 else ""
        raise ValueError(f"{name} has shape {tuple(raster.shape)} but must be (rows, cols){hint}")
    return raster


def _fills(class_map: Any) -> list[float]:
    attrs = getattr(class_map, "attrs", {})
    return [float(attrs[name]) for name in ("_FillValue", "nodata") if isinstance(attrs.get(name), Real)]


def _has_zeros(class_map: Any) -> bool:
    """Any that are neither masked nor declared as no-data."""
    blocks = (np.asanyarray(class_map[window.slices]) for window in strips(tuple(class_map.shape), 64))
    return 0 not in _fills(class_map) and any(np.ma.filled(block == 0, False).any() for block in blocks)


def _filled(raster: Any, window: Window) -> NDArray[Any]:
    """With 0 where it is masked or NaN."""
    return np.nan_to_num(np.ma.filled(np.asanyarray(raster[window.slices]), 0))


def class_blocks(class_map: Any) -> Iterator[tuple[Window, NDArray[np.int64]]]:
    """With 0 where it is masked, NaN, or the no-data value that its attributes declare."""
    fills = _fills(class_map)
    for window in strips((class_map.shape[0], class_map.shape[1]), 64):
        values = _filled(class_map, window)
        values = np.where(np.isin(values, fills), 0, values) if fills else values
        yield window, check_labels("the map's values", values)


def value_blocks(raster: Any) -> Iterator[tuple[Window, NDArray[np.float64]]]:
    """The same for a quantity, or several, with NaN in place of 0."""
    for window in strips((raster.shape[0], raster.shape[1]), 64):
        values = np.ma.filled(np.ma.asanyarray(raster[window.slices], np.float64), np.nan)
        fills = np.array(_fills(raster), np.promote_types(raster.dtype, np.float32))
        yield window, np.where(np.isinf(values) | np.isin(values, fills), np.nan, values)


def has_fractions(values: NDArray[np.float64]) -> bool:
    return bool((np.floor(values) < values).any())


def _is_real_valued(raster: Any) -> bool:
    raster = raster if hasattr(raster, "shape") else np.asarray(raster)
    is_float = len(raster.shape) in (2, 3) and np.issubdtype(getattr(raster, "dtype", int), np.floating)
    return is_float and any(has_fractions(values) for _, values in value_blocks(raster))


class Maps:
    """Class maps by position, with any confidence maps, checked. One map is a collection of one.

    The map of a `quantity` has one class, wherever it has a value.
    """

    def __init__(self, class_map: Any, confidence: Any = None, quantity: bool = False) -> None:
        if quantity and confidence is not None:
            raise ValueError(
                "confidence is for a map of classes, but this one is of a quantity; leave it out"
            )
        self.quantity = quantity
        if is_collection(class_map) and not class_map:
            raise ValueError("the collection has no map")
        named = class_map if is_collection(class_map) else {None: class_map}
        self.maps = []
        for name, raster in named.items():
            with about(name):
                self.maps.append(_raster("the map" if quantity else "class_map", raster, quantity))
        shapes = [(int(raster.shape[0]), int(raster.shape[1])) for raster in self.maps]
        self.layout = Layout(shapes, list(named) if is_collection(class_map) else None)
        self.confidences: list[Any] = []
        confidences = [] if confidence is None else self.layout.by_name("confidence", confidence)
        for name, raster, mapped in zip(named, confidences, self.maps, strict=False):
            with about(name):
                if raster is None:
                    raise ValueError("it has no confidence map; give one for every map, or for none")
                raster = _raster("confidence", aligned_to("confidence", raster, mapped, "class_map"))
                check_shape("confidence", raster.shape, tuple(mapped.shape))
                self.confidences.append(raster)

    def _blocks(self, raster: Any) -> Iterator[tuple[Window, Any]]:
        if not self.quantity:
            return class_blocks(raster)
        blocks = value_blocks(raster)
        return ((window, 1 * np.isfinite(np.atleast_3d(values)).all(axis=2)) for window, values in blocks)

    def mapped(self) -> Iterator[tuple[NDArray[np.int64], NDArray[np.int64], Any]]:
        """Of each block's pixels that have a class: their numbers, classes and bins of doubt."""
        for position in self.layout.order:
            for window, classes in self._blocks(self.maps[position]):
                is_mapped = classes > 0
                bins: Any = 0
                if self.confidences:
                    values = _filled(self.confidences[position], window)[is_mapped]
                    if len(wrong := values[(values < 0) | (values > 1.001)]):
                        raise ValueError(f"confidence holds {wrong[0]:g} but must run from 0 to 1")
                    bins = doubt_bins(np.minimum(values, 1).astype(np.float32))
                rows, columns = np.nonzero(is_mapped)
                yield self.layout.joined(position, rows + window.top, columns), classes[is_mapped], bins


def distinct(classes: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
    """As `np.unique` with its inverse, and with no sort for the usual small ids."""
    if not len(classes) or classes.max() >= 2**16:
        return np.unique(classes, return_inverse=True)
    present = np.bincount(classes) > 0
    return np.flatnonzero(present), (np.cumsum(present) - 1)[classes]


def check_class_count(name: str, count: int) -> None:
    if count > MOST_CLASSES:
        raise ValueError(f"{name} has over {MOST_CLASSES} different values, so it is no map of classes")


def survey(maps: Maps) -> tuple[NDArray[np.int64], Counts]:
    """The classes, and the pixels of each by bin of doubt."""
    width = BINS if maps.confidences else 1
    totals: dict[int, Counts] = {}
    for _, classes, bins in maps.mapped():
        ids, indices = distinct(classes)
        check_class_count("the map", max(len(ids), len(totals)))
        counts = np.bincount(indices * width + bins, minlength=len(ids) * width).reshape(-1, width)
        for value, by_bin in zip(ids.tolist(), counts, strict=True):
            totals[value] = totals.get(value, 0) + by_bin
    if not totals:
        raise ValueError("the map is 0 or no-data everywhere, so there is nothing to sample")
    return np.array(sorted(totals)), np.array([totals[value] for value in sorted(totals)])


@failing_as()
def draw_sample(
    class_map: Any, n: int, confidence: Any = None, random_state: int | None = 0, *, quantity: bool = False
) -> Sample:
    """`n` pixels at which to check a map, for `assess` or `assess_quantity`.

    Each class is a stratum with at least 2 points, and class 0 is never drawn. On a map of a quantity, every
    pixel that is not NaN is equally likely. A larger `n` with the same seed keeps most of the pixels.

    Args:
        class_map: (rows, cols), as an array or anything that slices like one; or a mapping of those by
            name, whose pixels are pooled.
        confidence: (rows, cols) from 0 to 1, such as `predict_proba().max(axis=2)`. Classes are then split by
            it, and doubtful pixels get more points, which narrows the intervals. A mapping for a mapping.
        random_state: The seed; None draws a new one.
        quantity: Whether the map is of a quantity, or of several as (rows, cols, quantities). One with
            values that are not whole is taken so without this.
    """
    quantity = quantity or any(
        map(_is_real_valued, class_map.values() if is_collection(class_map) else [class_map])
    )
    maps = Maps(class_map, confidence, quantity)
    ids, counts = survey(maps)
    if len(ids) == 1 and not quantity and any(map(_has_zeros, maps.maps)):
        warn(f"the map has only 0 and {ids[0]}, and 0 is never drawn; if it is a class, add 1 to the map")
    sample = sample_of(maps, ids, counts, n, random_state)
    return as_one_stratum(sample) if quantity else sample


def as_one_stratum(sample: Sample) -> Sample:
    """One from a map of a single class, marked as a quantity's."""
    return Sample(sample.pixels, np.full_like(sample.strata, WHOLE_MAP), {WHOLE_MAP: sample.sizes[1]})


def sample_of(maps: Maps, ids: NDArray[np.int64], counts: Counts, n: int, random_state: int | None) -> Sample:
    """`ids` and `counts` are the maps' `survey`."""
    n = check_integer("n", n, 1)
    seed = secrets.randbits(63) if random_state is None else check_integer("random_state", random_state, 0)
    design = plan_sample(counts, n)
    # A stratum's points are its pixels of lowest hash. Under 1 in 10^20 have too few below this bound.
    bounds = (4 * design.points + 64) / design.sizes * 2.0**64
    shortlists = []
    for pixels, classes, bins in maps.mapped():
        present, indices = distinct(classes)
        strata = design.stratum[np.searchsorted(ids, present)[indices], bins]
        is_low = hash_pixels(seed, CHECKS, pixels) <= bounds[strata]
        shortlists.append((pixels[is_low], strata[is_low]))
    pixels, strata = map(np.concatenate, zip(*shortlists, strict=True))
    order = np.lexsort((hash_pixels(seed, CHECKS, pixels), strata))
    chosen = np.flatnonzero(places_in_groups(strata, order) < design.points[strata])
    chosen = chosen[np.argsort(hash_pixels(seed, CHECKS + 1, pixels[chosen]))]
    names = np.arange(1, len(design.sizes) + 1) if maps.confidences else ids
    sizes = dict(zip(names.tolist(), design.sizes.tolist(), strict=True))
    return Sample(maps.layout.places(pixels[chosen]), names[strata[chosen]], sizes)
