"""A scene as a file holds it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._runtime.tiling import Window, strips
from .block import Block
from .cubes import derived
from .dates import DAY, band_keys
from .geo.swath import Swath

RGB = ("red", "green", "blue")
_TAKEN = ("spectra", "texture", "context", "backbone")  # The weights are reported under these too.


@dataclass(frozen=True, eq=False)
class Scene:
    """A cube, and what is known about it. Get one from `read_scene`; `fit` accepts it.

    Attributes:
        data: (rows, cols, bands), the values as stored. Slice it or pass it to `np.asarray` to read it.
        wavelengths: One for each band, as the file gives them, or None.
        wavelength_units: Their unit, as the file names it, or None.
        crs: A `rasterio.crs.CRS`, or None.
        transform: An `affine.Affine` from (column, row) to map coordinates, or None.
        nodata: Each band's no-data value, NaN where it has none; or None.
        good_bands: False for each band that the file marks as bad, which `fit` then ignores; or None.
        dates: Each band's date, as NumPy's datetime64 in days; or None. Text such as "2024-05-31" will do.
        extras: Other rasters of the same ground, such as heights, by name. Each is an array with the cube's
            rows and columns; or a `Scene` or `DataArray` on any grid; or None where a scene has none.
        categorical: The names of the extras that hold classes, not quantities. None judges by their values.
    """

    data: Any
    wavelengths: NDArray[np.float64] | None = field(default=None, kw_only=True, repr=False)
    wavelength_units: str | None = field(default=None, kw_only=True, repr=False)
    crs: Any = field(default=None, kw_only=True)
    transform: Any = field(default=None, kw_only=True, repr=False)
    nodata: NDArray[np.float64] | None = field(default=None, kw_only=True, repr=False)
    good_bands: NDArray[np.bool_] | None = field(default=None, kw_only=True, repr=False)
    dates: Any = field(default=None, kw_only=True, repr=False)
    extras: Mapping[str, Any] = field(default_factory=dict, kw_only=True, repr=False)
    categorical: Sequence[str] | None = field(default=None, kw_only=True, repr=False)
    _timeline: Any = field(default=None, kw_only=True, repr=False)  # if its dates are the steps of one
    _valid: tuple[Any, ...] = field(default=(), kw_only=True, repr=False)  # rasters that are 0 on no-data
    _given: tuple[Path, ...] = field(default=(), kw_only=True, repr=False)  # the paths that it was opened by
    _files: tuple[Path, ...] = field(default=(), kw_only=True, repr=False)
    _class_names: dict[int, str] = field(default_factory=dict, kw_only=True, repr=False)
    _swath: Swath | None = field(default=None, kw_only=True, repr=False)  # in place of a transform
    _product: str | None = field(default=None, kw_only=True, repr=False)
    _band_names: tuple[str, ...] | None = field(default=None, kw_only=True, repr=False)
    _colors: tuple[str, ...] | None = field(default=None, kw_only=True, repr=False)  # each band's, as in RGB
    # How an earlier release read it otherwise, for when a model does not match.
    _corrections: tuple[str, ...] = field(default=(), kw_only=True, repr=False)
    # The same files as an earlier release read them, such as without their product's bad bands and no-data.
    _plain: Callable[[], "Scene"] | None = field(default=None, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        if self.dates is not None:
            given = np.asarray(self.dates)
            if given.dtype.kind in "biuf" or np.isnat(dates := given.astype("datetime64").astype(DAY)).any():
                raise ValueError('dates must all be dates, or text such as "2024-05-31"')
            object.__setattr__(self, "dates", dates)
        self._check_extras()

    def _check_extras(self) -> None:
        extras = {} if self.extras is None else self.extras
        if not isinstance(extras, Mapping) or not all(isinstance(it, str) and it for it in extras):
            raise TypeError('extras must be a mapping by name, as in {"height": array}')
        if taken := [it for it in extras if it in _TAKEN]:
            raise ValueError(f"an extra cannot be called {taken[0]!r}, which names one of srland's own views")
        object.__setattr__(self, "extras", dict(extras))
        if isinstance(self.categorical, str):
            object.__setattr__(self, "categorical", (self.categorical,))
        if unknown := [it for it in self.categorical or () if it not in extras]:
            raise ValueError(f"{unknown[0]!r} is said to be categorical, but no extra has that name")

    @property
    def shape(self) -> tuple[int, int, int]:
        rows, columns, bands = self.data.shape
        return int(rows), int(columns), int(bands)

    @cached_property
    def mask(self) -> NDArray[np.bool_]:
        """(rows, cols), True where a pixel is usable. The first use reads the whole scene.

        A band that is bad, constant or wholly no-data costs no pixel.
        """
        rows, columns, bands = self.shape
        windows = strips((rows, columns), 8 * bands)
        low, high, count = np.full(bands, np.inf), np.full(bands, -np.inf), np.zeros(bands, np.int64)
        for window in windows:
            values = self._read(window).doubles(0, window.shape[0])
            finite = np.isfinite(values)
            low = np.minimum(low, values.min(axis=0, where=finite, initial=np.inf))
            high = np.maximum(high, values.max(axis=0, where=finite, initial=-np.inf))
            count += finite.sum(axis=0)
        live = np.flatnonzero(low < high if (low < high).any() else count == count.max())
        mask = np.ones((rows, columns), bool)
        for window in windows if (count[live] < mask.size).any() else ():
            values = self._read(window).doubles(0, window.shape[0], live)
            mask[window.slices] = np.isfinite(values).all(axis=1).reshape(window.shape)
        return mask

    @cached_property
    def _days(self) -> NDArray[np.datetime64]:
        """Its different dates, in order."""
        return np.empty(0, DAY) if self.dates is None else np.unique(self.dates)

    @property
    def _is_series(self) -> bool:
        return len(self._days) > 1 or self._timeline is not None

    @cached_property
    def _band_keys(self) -> list[Any]:
        return band_keys(self.dates, self._band_names, self.wavelengths)

    def _of_bands(self, bands: NDArray[np.intp], data: Any) -> "Scene":
        """With other values, whose bands are like these of its own."""
        names = ("wavelengths", "nodata", "good_bands", "dates", "_band_names", "_colors")
        listed = {name: np.asarray(it)[bands] for name in names if (it := getattr(self, name)) is not None}
        details: Any = {name: tuple(it.tolist()) if name[0] == "_" else it for name, it in listed.items()}
        return replace(self, data=data, **details)

    def _only_bands(self, bands: NDArray[np.intp]) -> "Scene":
        pick = partial(np.take, indices=bands, axis=2)
        return self._of_bands(bands, derived([self.data], pick, len(bands), self.data.dtype))

    def _read(self, window: Window) -> Block:
        return self._block(window, self.data[window.slices])

    def _block(self, window: Window, values: Any) -> Block:
        values = (
            values.compute() if hasattr(values, "__dask_graph__") else values
        )  # NumPy would drop its mask.
        block = Block(np.asanyarray(values), None, self.nodata, self.good_bands)
        for valid in self._valid:
            block = block.masked(np.asarray(valid[window.slices])[:, :, 0] != 0)
        return block


class Metadata(NamedTuple):
    """What a scene's files say of it, beyond the public fields."""

    swath: Swath | None
    band_names: tuple[str, ...] | None
    colors: tuple[str, ...] | None
    timeline: Any
    class_names: dict[int, str]
    product: str | None
    opened_by: tuple[Path, ...]
    files: tuple[Path, ...]
    corrections: tuple[str, ...]
    plain: Callable[[], Scene] | None
    valid: tuple[Any, ...]


_FIELDS = {name: f"_{name}" for name in Metadata._fields} | {"opened_by": "_given"}


def metadata(scene: Scene) -> Metadata:
    return Metadata(*(getattr(scene, private) for private in _FIELDS.values()))


def with_metadata(scene: Scene, **changes: Any) -> Scene:
    return replace(scene, **{_FIELDS[name]: value for name, value in changes.items()})


def distinct_dates(scene: Scene) -> NDArray[np.datetime64]:
    return scene._days


def is_series(scene: Scene) -> bool:
    return scene._is_series


def band_keys_of(scene: Scene) -> list[Any]:
    """What tells each band from the others of its date."""
    return scene._band_keys


def read_block(scene: Scene, window: Window) -> Block:
    return scene._read(window)
