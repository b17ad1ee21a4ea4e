"""Which three bands of a scene make its picture, and how they are stretched."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._runtime.tiling import Window
from .layout import by_position
from .scene import RGB, Scene, distinct_dates, is_series, metadata, only_bands, read_block, with_metadata


def spectra_at(scene: Scene, pixels: NDArray[np.int64], height: int = 1) -> NDArray[np.float64]:
    """(count, bands), with NaN for no-data. Each Dask chunk, or strip this high, is read at most once."""
    spectra = np.empty((len(pixels), scene.shape[2]))
    tiles = pixels // getattr(scene.data, "chunksize", (height, scene.shape[1]))[:2]
    for _, indices in by_position(tiles @ [scene.shape[1], 1]):
        top, left = pixels[indices].min(axis=0).tolist()
        bottom, right = (pixels[indices].max(axis=0) + 1).tolist()
        block = read_block(scene, Window(top, bottom, left, right))
        spectra[indices] = block.pick(tuple((pixels[indices] - (top, left)).T)).doubles(0, 1)
    return spectra


def are_usable(scene: Scene, pixels: NDArray[np.int64]) -> NDArray[np.bool_]:
    """`scene.mask` at these. Only a pixel with some of its bands, or very many, need the whole scene read."""
    if len(pixels) * scene.shape[2] < 2**24:
        good = slice(None) if scene.good_bands is None else scene.good_bands
        finite = np.isfinite(spectra_at(scene, pixels, 32))[:, good]
        if (finite.all(axis=1) == finite.any(axis=1)).all():
            return np.asarray(finite.any(axis=1))
    return scene.mask[tuple(pixels.T)]


def _stated_colors(scene: Scene) -> list[int] | None:
    """GDAL calls any three bytes red, green and blue unless it is told otherwise, so names come first."""
    for texts, are_colors in ((metadata(scene).band_names, False), (metadata(scene).colors, True)):
        names = [text.strip().lower() for text in texts or ()]
        if set(RGB) <= set(names):
            bands = [names.index(color) for color in RGB]
            if scene.wavelengths is None or (are_colors and (np.diff(scene.wavelengths[bands]) < 0).all()):
                return bands
    return None


def _sample_spectra(scene: Scene) -> NDArray[np.float64]:
    rows, columns, _ = scene.shape
    grid = np.stack(np.meshgrid(np.linspace(0, rows - 1, 24), np.linspace(0, columns - 1, 24)), axis=2)
    return spectra_at(scene, grid.reshape(-1, 2).astype(np.int64))


def _live_bands(scene: Scene) -> NDArray[np.intp]:
    """Those that vary, if there are three."""
    sample = _sample_spectra(scene)
    finite = np.isfinite(sample)
    high = sample.max(axis=0, where=finite, initial=-np.inf)
    low = sample.min(axis=0, where=finite, initial=np.inf)
    options = np.flatnonzero(high > low), np.flatnonzero(finite.any(axis=0))
    return max(options, key=lambda bands: min(len(bands), 3)) if finite.any() else np.arange(scene.shape[2])


def _bands_of_series(scene: Scene) -> list[int]:
    """Of its clearest date; or if a date has too few, of three clear ones."""
    clear = np.isfinite(_sample_spectra(scene)).mean(axis=0)
    best_day = max(distinct_dates(scene), key=lambda day: clear[scene.dates == day].mean())
    if np.count_nonzero(scene.dates == best_day) < 3:
        clearest = np.flatnonzero(clear >= 0.98 * clear.max())
        return clearest[np.linspace(0, len(clearest) - 1, 3).round().astype(int)].tolist()
    return bands_of_date(scene, best_day)


def bands_of_date(scene: Scene, day: np.datetime64) -> list[int]:
    """`default_bands` among those of one date of a series."""
    bands = np.flatnonzero(scene.dates == day)
    image = with_metadata(replace(only_bands(scene, bands), dates=None), timeline=None)
    return bands[default_bands(image)].tolist()


def default_bands(scene: Scene) -> list[int]:
    """The file's own red, green and blue; or else by wavelength, in false colour if it has near infrared.

    With neither, three bands are taken to be a photograph's, and more to run from blue to infrared.
    """
    if is_series(scene):
        return _bands_of_series(scene)
    if stated := _stated_colors(scene):
        return stated
    live = _live_bands(scene)
    if scene.wavelengths is not None:
        lengths = scene.wavelengths[live] * (1000 if scene.wavelengths.max() < 100 else 1)
        wanted = [850, 660, 550] if lengths.max() > 750 else [640, 550, 460]
        chosen = np.abs(lengths[:, None] - wanted).argmin(axis=0)
        if len(set(chosen)) == 3:
            return live[chosen].tolist()
        live = live[np.argsort(lengths, kind="stable")]
    if len(live) <= 4:
        return np.resize(live if len(live) < 4 and scene.wavelengths is None else live[::-1], 3).tolist()
    shares = np.array([0.6, 0.25, 0.1] if len(live) > 12 else [0.65, 0.45, 0.2])
    return live[((len(live) - 1) * shares).round().astype(int)].tolist()


def is_photograph(scene: Scene, bands: Sequence[int]) -> bool:
    """Whether these bands are bytes that were made to be shown together."""
    natural = _stated_colors(scene) or (default_bands(scene) if scene.shape[2] == 3 else None)
    return scene.data.dtype == np.uint8 and list(bands) == natural


def stretch_limits(values: NDArray[np.float64], clipped: float = 2, keep_colors: bool = False) -> Any:
    """For (rows, cols, 3): the low and high values that leave out this percentage at each end.

    With `keep_colors`, bytes stay as they are, unless they are dark or a harder stretch than usual is asked.
    """
    usable = values[np.isfinite(values).all(axis=2)]
    if not len(usable):
        return 0, 1
    low, high = np.percentile(usable, [clipped, 100 - clipped], axis=0)
    if not keep_colors:
        return low, high
    return (low.min(), high.max()) if clipped > 2 else (0, 255 if high.max() >= 128 else high.max())


def stretched(values: NDArray[np.float64], low: Any, high: Any) -> NDArray[np.float64]:
    """Red, green, blue and opacity; no-data is clear."""
    colors = np.clip((values - low) / np.where(high > low, high - low, 1), 0, 1)
    return np.dstack([np.nan_to_num(colors), np.isfinite(values).all(axis=2)])
