"""A pretrained model's features as one more extra: of which picture, in which windows, and how they join."""

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._checks import check_whole, warn
from ...._kernels.jit import Doubles, Floats
from ...._runtime.budget import require_memory, tile_room
from ...._runtime.layer import Piece
from ...._runtime.runner import Runner, Tile
from ...._runtime.tile_index import TileIndex, stacked
from ...._runtime.tiling import Shape, Tiling, Window, bounding
from ...._scene.bands import BandSet
from ...._scene.colors import default_bands, is_photograph, stretch_limits
from ...._scene.cubes import LazyCube
from ...._scene.extras import Extra, ExtraForm
from ...._scene.geo.overlay import Overlay
from ...._scene.scene import Scene
from ...._scene.source import Source
from ...._stages.statistics import Statistics
from .extras import BACKBONE
from .model_files import Normalisation, plain_normalisation
from .network import Network

LEVEL = 2  # Its cells are finer than any patch, and follow the edges in the scene.
_SIDE = 560  # pixels of a window
_OVERLAP = 112
_WINDOW_BYTES = 80_000_000  # that a small transformer works in
KEPT_BYTES = 12  # for each pixel, by a model of up to about 768 features


class Backbone(NamedTuple):
    """As the description keeps it."""

    name: str
    checksum: str
    bands: NDArray[np.intp]  # red, green and blue
    low: Doubles  # the values that are black, and white, in each
    high: Doubles
    normalisation: Normalisation | None = None  # None before classifier version 5


class BackboneRequest(NamedTuple):
    """As a fit is asked for it."""

    network: Network
    bands: Any  # None chooses them as pictures do
    memory_limit: int | str


def check_bands(bands: Any, count: int | None = None) -> NDArray[np.intp]:
    chosen = check_whole("backbone_bands", bands)
    if chosen.shape != (3,) or chosen.min() < 0 or (count and chosen.max() >= count):
        among = f" to {count - 1}" if count else ""
        raise ValueError(
            f"backbone_bands is {bands!r} but must be three bands from 0{among}: red, green, blue"
        )
    return chosen.astype(np.intp)


def fit_backbone(request: BackboneRequest, source: Source, statistics: Statistics) -> Backbone:
    """Every scene is stretched alike."""
    network, bands, _ = request
    lead = next(part.scene for part in source.parts if part.blend is None)
    chosen = check_bands(default_bands(lead) if bands is None else bands, source.bands)
    empty = chosen[statistics.finite[chosen] == 0]
    if len(empty):
        raise ValueError(
            f"band {empty[0]} has no data; choose others with backbone_bands, or --backbone-bands"
        )
    keep_colors = is_photograph(lead, chosen.tolist())
    limits = stretch_limits(statistics.sample[None, :, chosen], keep_colors=keep_colors)
    low, high = (np.resize(limit, 3).astype(np.float64) for limit in limits)
    high = np.where(high > low, high, low + 1)
    return Backbone(network.name, network.checksum, chosen, low, high, network.normalisation)


def _earlier_normalisation(network: Network) -> Normalisation:
    """For a classifier that does not hold it. Such a one also takes a model's last tokens for its patches."""
    if not network.processor:
        warn(
            f"the backbone {network.name!r} has no preprocessor_config.json, so ImageNet's normalisation is "
            "assumed; if it had one when the classifier was made, put that back, or the map will differ"
        )
    if network.n_trailing:
        warn(f"this classifier learnt from misplaced features of {network.name!r}; fit again for better maps")
    return plain_normalisation(network.processor)


def _spans(pixels: int, stride: int) -> list[tuple[int, int]]:
    """The windows along one side of a scene, in patches: as few as overlap enough, and as small."""
    patches = -(-pixels // stride)
    side = _SIDE // stride
    overlap = _OVERLAP // stride
    count = max(1, -(-(patches - overlap) // (side - overlap)))
    size = -(-(patches + (count - 1) * overlap) // count)
    starts = np.linspace(0, patches - size, count).round().astype(int).tolist()
    return [(start, start + size) for start in starts]


def _windows(shape: Shape, stride: int) -> list[Window]:
    spans = product(_spans(shape[0], stride), _spans(shape[1], stride))
    return [Window(*down, *across) for down, across in spans]


def _windows_over(shape: Shape, stride: int, pixels: Window | None) -> list[Window]:
    """Those that the features of these pixels are blended from, or else all."""
    windows = _windows(shape, stride)
    if pixels is None:
        return windows
    patches = Window(*(side // stride + more for side, more in zip(pixels, (-1, 2, -1, 2), strict=True)))
    return [window for window in windows if window.overlap(patches).size]


def backbone_pixels(frame: Window, stride: int, pixels: Window) -> Window:
    """All that the model is shown for the features of these pixels."""
    patches = bounding(_windows_over(frame.shape, stride, pixels))
    return Window(*(side * stride for side in patches)).overlap(frame)


def _picture(backbone: Backbone, source: Source, frame: Window, wanted: Window) -> Floats:
    """Beyond its last row and column the scene is mirrored."""
    block = source.read(wanted.lowered(frame.top).overlap(frame))
    values = np.stack([block.doubles(row, row + 1)[:, backbone.bands] for row in range(block.shape[0])])
    with np.errstate(over="ignore"):
        colors = np.clip((values - backbone.low) / (backbone.high - backbone.low), 0, 1)
    colors[~np.isfinite(values).all(axis=2)] = np.nan
    more = np.subtract(wanted.shape, block.shape).tolist()
    return np.pad(colors.astype(np.float32), [(0, more[0]), (0, more[1]), (0, 0)], "symmetric")


def _window_tile(
    backbone: Backbone,
    network: Network,
    normalisation: Normalisation,
    source: Source,
    windows: list[list[Window]],
    tile_index: TileIndex,
    tile: Tile,
) -> Piece:
    """`tile_index` has a row for each window. A patch with no data has no features."""
    number = tile_index.frame_number(tile.core)
    stride = network.stride
    window = windows[number][tile.core.top - tile.frame.top]
    in_pixels = Window(*(side * stride for side in window))
    picture = _picture(backbone, source, source.layout.tile_index.frames[number], in_pixels)
    is_seen = np.isfinite(picture[:, :, 0]).reshape(window.shape[0], stride, -1, stride).any(axis=(1, 3))
    features = np.full((*window.shape, network.depth), np.nan, np.float16)
    if is_seen.any():
        grid = network.features(normalisation.apply(picture), backbone.normalisation is None)
        features[is_seen] = grid[is_seen].clip(-6e4, 6e4)
    return {"features": features}


def _blend(windows: list[Window], bounds: Any, pieces: Sequence[Piece], depth: int, window: Window) -> Any:
    sums = np.zeros((*window.shape, depth), np.float32)
    total = np.zeros((*window.shape, 1), np.float32)
    top, bottom, left, right = bounds
    meets = (top < window.bottom) & (bottom > window.top) & (left < window.right) & (right > window.left)
    for index in np.flatnonzero(meets).tolist():
        seen = windows[index]
        shared = seen.overlap(window)
        down, across = (np.sin(np.pi * (np.arange(side) + 0.5) / side) ** 2 for side in seen.shape)
        weights = np.outer(down, across).astype(np.float32)[shared.within(seen)][:, :, None]
        sums[shared.within(window)] += weights * pieces[index]["features"][shared.within(seen)]
        total[shared.within(window)] += weights
    return sums / total


def _blended(windows: list[Window], pieces: Sequence[Piece], shape: tuple[int, int, int]) -> LazyCube:
    """A scene's features. Each window fades out towards its sides, so that no seam shows."""
    read = partial(_blend, windows, np.array(windows).T, pieces, shape[2])
    return LazyCube(shape, np.float32, read)


def backbone_extra(
    runner: Runner,
    source: Source,
    backbone: Backbone,
    network: Network,
    level: int,
    limit: int | str,
    pixels: Window | None = None,
) -> Extra:
    """The features, laid over the cells of a level. The model runs on this machine, even under Dask.

    With `pixels`, the features of any others cannot be read.
    """
    frames = source.layout.tile_index.frames
    windows = [_windows_over(frame.shape, network.stride, pixels) for frame in frames]
    largest = max(of_scene[0].size for of_scene in windows) * network.stride**2
    cost = int(largest * (source.pixel_bytes + _WINDOW_BYTES / _SIDE**2))
    require_memory(limit, cost, "that is what the backbone takes for one window")
    shapes = [(len(of_scene), 1) for of_scene in windows]
    tops = [frame.top for frame in stacked(shapes)]
    tile_index = TileIndex([Tiling(shape, (1, 1)) for shape in shapes], tops)
    room = min(tile_room(limit, cost), 2 * runner.threads.count) if network.device == "cpu" else 1
    local = Runner(tile_index, runner.threads, runner.report, room, runner.store, fewest_side_by_side=2)
    normalisation = backbone.normalisation or _earlier_normalisation(network)
    features_of = partial(_window_tile, backbone, network, normalisation, source, windows, tile_index)
    with network.keeping_threads():
        pieces = iter(local.keep("backbone", features_of))
    overlays: list[Overlay | None] = []
    for frame, of_scene in zip(frames, windows, strict=True):
        rows, columns = (-(-side // network.stride) for side in frame.shape)
        raster = Scene(_blended(of_scene, [next(pieces) for _ in of_scene], (rows, columns, network.depth)))
        overlays.append(Overlay.scaled(raster, frame.shrunk(level).shape, 2**level / network.stride))
    return Extra(ExtraForm(BACKBONE, BandSet(network.depth, None, None), False), overlays)
