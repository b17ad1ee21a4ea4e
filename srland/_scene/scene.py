"""A scene as a file holds it, and the functions that read and change what is not public of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._runtime.tiling import Window, strips
from .block import Block
from .cf.variables import Variable
from .cubes import derived, is_dask
from .dates import DAY, dates_in, occurrences, recurring_names
from .geo.swath import Swath
from .timeline import Timeline

RGB = ("red", "green", "blue")
_VIEW_NAMES = ("spectra", "texture", "context", "backbone")  # The weights are reported under these too.


class Dimension(NamedTuple):
    """The rows or the columns of a labelled array."""

    name: str
    role: str | None  # "row" if it runs north or south, "column" if east or west
    values: Any  # of its coordinate, or None


class Sensor(NamedTuple):
    """One whose bands correspond to other sensors'. Its reflectance is value × scale + offset."""

    name: str
    scale: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True, eq=False)
class Metadata:
    """What is known of a scene beyond its public fields."""

    swath: Swath | None = None  # in place of a transform
    dimensions: tuple[Dimension, ...] = ()  # of its rows and columns, if they have names
    coordinates: tuple[Variable, ...] = ()  # that an array of xarray's has along those, or along no axis
    band_names: tuple[str, ...] | None = None
    packing: tuple[
        tuple[float, float], ...
    ] = ()  # each band's scale and offset, if declared. See packing.py.
    colors: tuple[str, ...] | None = None  # each band's, as in RGB
    timeline: Timeline | None = None  # if its dates are the steps of one
    merged: "Scene | None" = None  # the series of which it is composites, if any step has several dates
    class_names: dict[int, str] = field(default_factory=dict)
    product: str | None = None
    sensor: Sensor | None = None
    opened_by: tuple[Path, ...] = ()  # the paths that the user gave
    files: tuple[Path, ...] = ()
    valid: tuple[Any, ...] = ()  # masks: cubes of one band that are 0 on no-data
    # How an earlier release read it otherwise, for when a model does not match.
    corrections: tuple[str, ...] = ()
    # Reads the same files as an earlier release did, such as without their product's bad bands and no-data.
    plain: Callable[[], "Scene"] | None = None
    # The same for a release that took every listed layer for a band, and kept each sensor's bands apart.
    as_listed: Callable[[], "Scene"] | None = None
    # The same for a release that took no notice of scales and offsets, if they have changed its values.
    as_stored: Callable[[], "Scene"] | None = None
    # Read a series in the wavelengths and units of each other sensor that it may hold.
    as_other_sensors: tuple[Callable[[], "Scene"], ...] = ()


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
    _metadata: Metadata = field(default_factory=Metadata, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        if self.wavelengths is not None:
            wavelengths = np.asarray(self.wavelengths)
            is_float = wavelengths.dtype.kind == "f"
            object.__setattr__(self, "wavelengths", wavelengths if is_float else wavelengths.astype(float))
        if self.good_bands is not None:
            object.__setattr__(self, "good_bands", np.asarray(self.good_bands, bool))
        if self.dates is not None:
            object.__setattr__(self, "dates", _checked_dates(np.asarray(self.dates)))
        object.__setattr__(self, "extras", _checked_extras({} if self.extras is None else self.extras))
        if isinstance(self.categorical, str):
            object.__setattr__(self, "categorical", (self.categorical,))
        if unknown := [name for name in self.categorical or () if name not in self.extras]:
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
        low, high = np.full(bands, np.inf), np.full(bands, -np.inf)
        count = np.zeros(bands, np.int64)
        for window in windows:
            values = read_block(self, window).doubles(0, window.shape[0])
            finite = np.isfinite(values)
            low = np.minimum(low, values.min(axis=0, where=finite, initial=np.inf))
            high = np.maximum(high, values.max(axis=0, where=finite, initial=-np.inf))
            count += finite.sum(axis=0)
        live = np.flatnonzero(low < high if (low < high).any() else count == count.max())
        mask = np.ones((rows, columns), bool)
        if (count[live] < mask.size).any():
            for window in windows:
                values = read_block(self, window).doubles(0, window.shape[0], live)
                mask[window.slices] = np.isfinite(values).all(axis=1).reshape(window.shape)
        return mask

    @cached_property
    def _distinct_dates(self) -> NDArray[np.datetime64]:
        return np.empty(0, DAY) if self.dates is None else np.unique(self.dates)


def _checked_dates(values: NDArray[Any]) -> NDArray[np.datetime64]:
    dates = None if values.dtype.kind in "biuf" else values.astype("datetime64").astype(DAY)
    if dates is None or np.isnat(dates).any():
        raise ValueError('dates must all be dates, or text such as "2024-05-31"')
    return dates


def _checked_extras(extras: Any) -> dict[str, Any]:
    if not isinstance(extras, Mapping) or not all(isinstance(name, str) and name for name in extras):
        raise TypeError('extras must be a mapping by name, as in {"height": array}')
    if taken := [name for name in extras if name in _VIEW_NAMES]:
        raise ValueError(f"an extra cannot be called {taken[0]!r}, which names one of srland's own views")
    return dict(extras)


def metadata(scene: Scene) -> Metadata:
    return scene._metadata


def with_metadata(scene: Scene, **changes: Any) -> Scene:
    return replace(scene, _metadata=replace(scene._metadata, **changes))


def without_readings(scene: Scene) -> Scene:
    """Without the other forms of its values, for a task that is sent to a cluster."""
    return with_metadata(scene, swath=None, plain=None, merged=None, as_stored=None)


def with_place(scene: Scene, crs: Any = None, transform: Any = None, swath: Swath | None = None) -> Scene:
    """On a map grid, as a swath, or nowhere."""
    return with_metadata(replace(scene, crs=crs, transform=transform), swath=swath)


def with_masks(scene: Scene, *masks: Any) -> Scene:
    return with_metadata(scene, valid=(*metadata(scene).valid, *masks))


def with_files(scene: Scene, *files: Path) -> Scene:
    return with_metadata(scene, files=(*metadata(scene).files, *files))


def with_correction(scene: Scene, note: str) -> Scene:
    return with_metadata(scene, corrections=(*metadata(scene).corrections, note))


def with_date(scene: Scene, day: np.datetime64 | None) -> Scene:
    """With this date for every band. None changes nothing."""
    return scene if day is None else replace(scene, dates=np.full(scene.shape[2], day))


def with_dates_of_names(scene: Scene) -> Scene:
    """With the dates that its bands' names hold, if they all hold one and it is not yet a series."""
    names = metadata(scene).band_names
    if not names or is_series(scene) or (dates := dates_in(names)) is None:
        return scene
    return with_metadata(replace(scene, dates=dates), band_names=recurring_names(dates, names))


def map_cubes(scene: Scene, function: Callable[[Any], Any]) -> Scene:
    """With what `function` makes of its values, and then of each of its masks."""
    data, *masks = map(function, (scene.data, *metadata(scene).valid))
    return with_metadata(replace(scene, data=data), valid=tuple(masks))


def with_bands_like(scene: Scene, bands: NDArray[np.intp], data: Any) -> Scene:
    """With other values, whose bands are like these of its own."""

    def picked(values: Any) -> Any:
        return None if values is None else np.asarray(values)[bands]

    def picked_texts(texts: tuple[str, ...] | None) -> tuple[str, ...] | None:
        return None if texts is None else tuple(texts[band] for band in bands)

    packing = metadata(scene).packing
    lists = {name: picked(getattr(scene, name)) for name in ("wavelengths", "nodata", "good_bands", "dates")}
    return with_metadata(
        replace(scene, data=data, **lists),
        band_names=picked_texts(metadata(scene).band_names),
        colors=picked_texts(metadata(scene).colors),
        packing=tuple(packing[band] for band in bands) if len(packing) == scene.shape[2] else (),
    )


def only_bands(scene: Scene, bands: NDArray[np.intp]) -> Scene:
    pick = partial(np.take, indices=bands, axis=2)
    return with_bands_like(scene, bands, derived([scene.data], pick, len(bands), scene.data.dtype))


def distinct_dates(scene: Scene) -> NDArray[np.datetime64]:
    """In order."""
    return scene._distinct_dates


def is_series(scene: Scene) -> bool:
    return len(distinct_dates(scene)) > 1 or metadata(scene).timeline is not None


def band_keys_of(scene: Scene) -> list[Any]:
    """What is the same for one band on every date: its wavelength, its name, or its place within the date."""
    if scene.wavelengths is not None:
        return np.round(scene.wavelengths, 4).tolist()
    return list(metadata(scene).band_names or occurrences(scene.dates.tolist()))


def as_block(scene: Scene, window: Window, values: Any) -> Block:
    """The scene's values in a window, with all that declares their no-data."""
    if is_dask(values):
        values = values.compute()  # NumPy would drop its mask.
    block = Block(np.asanyarray(values), None, scene.nodata, scene.good_bands)
    for mask in metadata(scene).valid:
        block = block.masked(np.asarray(mask[window.slices])[:, :, 0] != 0)
    return block


def read_block(scene: Scene, window: Window) -> Block:
    return as_block(scene, window, scene.data[window.slices])
