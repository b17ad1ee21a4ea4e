"""A window of a cube, with all that declares its no-data."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._runtime.tiling import Shape


def is_no_data(values: NDArray[Any], nodata: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Compare in the values' own precision, since a header's decimal seldom equals a float32 exactly."""
    if values.dtype.kind != "f":
        return values == nodata
    with np.errstate(over="ignore"):
        is_equal = values == nodata.astype(values.dtype)
    # The extreme float32 is written to any number of digits.
    extreme = (np.abs(nodata) >= 3.4e38) & (np.abs(nodata) < 3.41e38)
    return is_equal | (extreme & (np.abs(values) >= np.float64(3.399e38))) if extreme.any() else is_equal


class Blend(NamedTuple):
    """Other bands, each a `share` of the way from a near band to a far one. A share of NaN gives no-data."""

    near: NDArray[np.intp]
    far: NDArray[np.intp]
    share: NDArray[np.float64]

    def apply(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """Where the far band has no data, the near one serves alone."""
        near = values.take(self.near, axis=1)
        if self.share.any():
            with np.errstate(invalid="ignore", over="ignore"):
                steps = values.take(self.far, axis=1) - near
                near += self.share * np.nan_to_num(steps, copy=False, posinf=0, neginf=0)
        return near


class Block(NamedTuple):
    values: NDArray[Any]  # (rows, cols, bands) as stored, perhaps a masked array
    mask: NDArray[np.bool_] | None = None
    nodata: NDArray[np.float64] | None = None  # by band
    good_bands: NDArray[np.bool_] | None = None
    blend: Blend | None = None  # if it is to be read as other bands than its own

    @property
    def shape(self) -> Shape:
        return self.values.shape[0], self.values.shape[1]

    def masked(self, mask: NDArray[np.bool_] | None) -> "Block":
        return self if mask is None else self._replace(mask=mask if self.mask is None else mask & self.mask)

    def rows(self, rows: slice) -> "Block":
        return self._replace(values=self.values[rows], mask=None if self.mask is None else self.mask[rows])

    def pick(self, chosen: Any) -> "Block":
        """The pixels chosen by a boolean raster or by (rows, columns), as a block of one row."""
        mask = None if self.mask is None else self.mask[chosen][None]
        return self._replace(values=self.values[chosen][None], mask=mask)

    def doubles(self, start: int, stop: int, bands: NDArray[np.intp] | None = None) -> NDArray[np.float64]:
        """A copy of these rows as (pixels, bands) in float64, with NaN for all that is declared no-data."""
        stored = self.values[start:stop]
        values = np.ascontiguousarray(np.ma.getdata(stored))
        with np.errstate(invalid="ignore"):  # A signalling NaN is no-data like any other.
            out = values.astype(np.float64)
        if np.ma.is_masked(stored):
            out[np.ma.getmaskarray(stored)] = np.nan
        if self.nodata is not None:
            out[is_no_data(values, self.nodata)] = np.nan
        if self.mask is not None:
            out[~self.mask[start:stop]] = np.nan
        if self.good_bands is not None:
            out[:, :, ~self.good_bands] = np.nan
        out = out.reshape(-1, out.shape[2])
        out = out if self.blend is None else self.blend.apply(out)
        return out if bands is None or len(bands) == out.shape[1] else out.take(bands, axis=1)
