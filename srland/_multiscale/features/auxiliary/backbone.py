"""A pretrained model's features as one more extra: in which windows they are computed, and how they join."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...._checks import warn
from ...._kernels.jit import Doubles, Floats
from ...._runtime.budget import require_memory, tile_room
from ...._runtime.layer import Piece
from ...._runtime.runner import Runner, Tile
from ...._runtime.tile_index import TileIndex, stacked
from ...._runtime.tiling import Shape, Tiling, Window, bounding
from ...._scene.bands import BandSet
from ...._scene.cubes import LazyCube
from ...._scene.extras import Extra, ExtraForm
from ...._scene.geo.overlay import Overlay
from ...._scene.scene import Scene
from ...._scene.source import Source
from ...._stages.statistics import Statistics
from .extras import BACKBONE
from .model_files import Normalisation, plain_normalisation
from .network import Network
from .pictures import Triples, black_and_white, choose_bands

LEVEL = 2  # Its cells are finer than any patch, and follow the edges in the scene.
_SIDE = 560  # pixels of a window
_OVERLAP = 112
_WINDOW_BYTES = 80_000_000  # that a small transformer works in
_PICTURE_BYTES = 72  # for each pixel of each further picture, while it is stretched
_MOST_PASSES = 3  # that several pictures share
KEPT_BYTES = 12  # for each pixel of each picture, by a model of up to about 768 features


class Backbone(NamedTuple):
    """As the description keeps it."""

    name: str
    checksum: str
    bands: Triples
    low: Doubles  # the values that are black, and white, in each
    high: Doubles
    normalisation: Normalisation | None = None  # None before classifier version 5
    n_passes: int = 1  # over each picture: see `_averaged`


class BackboneRequest(NamedTuple):
    """As a fit is asked for it."""

    network: Network
    bands: Any  # None chooses them as pictures do
    memory_limit: int | str


def fit_backbone(request: BackboneRequest, source: Source, statistics: Statistics) -> Backbone:
    network = request.network
    triples = choose_bands(source, statistics, request.bands)
    low, high = black_and_white(source, statistics, triples)
    n_passes = max(1, _MOST_PASSES // len(triples))
    return Backbone(network.name, network.checksum, triples, low, high, network.normalisation, n_passes)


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


def _pictures(backbone: Backbone, source: Source, frame: Window, wanted: Window) -> Floats:
    """(pictures, rows, cols, 3). Beyond its last row and column the scene is mirrored."""
    block = source.read(wanted.lowered(frame.top).overlap(frame))
    values = np.stack([block.doubles(row, row + 1)[:, backbone.bands] for row in range(block.shape[0])])
    with np.errstate(over="ignore"):
        colors = np.clip((values - backbone.low) / (backbone.high - backbone.low), 0, 1)
    colors = np.ma.masked_where(~np.isfinite(values), colors)
    # A colour may be a date that is under cloud. Earlier classifiers learnt with such a pixel left blank.
    fill = colors.mean(axis=3, keepdims=True).filled(np.nan) if backbone.normalisation else np.nan
    colors = np.where(colors.mask, fill, colors.data)
    colors[np.isnan(colors).any(axis=3)] = np.nan
    colors = np.moveaxis(colors.astype(np.float32), 2, 0)
    more = np.subtract(wanted.shape, block.shape).tolist()
    return np.pad(colors, [(0, 0), (0, more[0]), (0, more[1]), (0, 0)], "symmetric")


def _shifted_back(grid: Floats, axis: int, share: float) -> Floats:
    """From patches that start this share of one later, and are one fewer."""
    ends = np.concatenate([grid.take([0], axis), grid, grid.take([-1], axis)], axis)
    return (share * np.delete(ends, -1, axis) + (1 - share) * np.delete(ends, 0, axis)).astype(np.float32)


def _averaged(features_of: Callable[[Floats], Floats], picture: Floats, stride: int, n_passes: int) -> Floats:
    """A feature depends on which way is up, and on where the patch's sides fall. Ground does on neither.

    So each further pass turns the picture a quarter, and shifts it by part of a patch.
    """
    total = features_of(picture)
    for turn in range(1, n_passes):
        shifts = (round(stride * part / n_passes) for part in (turn, n_passes - turn))
        down, across = (shift * (side > stride) for shift, side in zip(shifts, picture.shape, strict=False))
        rows, columns = (slice(shift, shift - stride) if shift else slice(None) for shift in (down, across))
        grid = np.rot90(features_of(np.rot90(picture[rows, columns], turn)), -turn)
        for axis, shift in enumerate((down, across)):
            if shift:
                grid = _shifted_back(grid, axis, shift / stride)
        total = total + grid
    return total / np.float32(n_passes)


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
    pictures = _pictures(backbone, source, source.layout.tile_index.frames[number], in_pixels)
    features_of = partial(network.features, takes_last_tokens=backbone.normalisation is None)
    features = np.full((*window.shape, len(pictures), network.depth), np.nan, np.float16)
    for index, picture in enumerate(pictures):
        is_seen = np.isfinite(picture[:, :, 0]).reshape(window.shape[0], stride, -1, stride).any(axis=(1, 3))
        if is_seen.any():
            grid = _averaged(features_of, normalisation.apply(picture), stride, backbone.n_passes)
            features[is_seen, index] = grid[is_seen].clip(-6e4, 6e4)
    return {"features": features.reshape(*window.shape, -1)}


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
    pixel_bytes = source.pixel_bytes + _WINDOW_BYTES / _SIDE**2 + _PICTURE_BYTES * (len(backbone.bands) - 1)
    cost = int(largest * pixel_bytes)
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
    depth = len(backbone.bands) * network.depth
    overlays: list[Overlay | None] = []
    for frame, of_scene in zip(frames, windows, strict=True):
        rows, columns = (-(-side // network.stride) for side in frame.shape)
        raster = Scene(_blended(of_scene, [next(pieces) for _ in of_scene], (rows, columns, depth)))
        overlays.append(Overlay.scaled(raster, frame.shrunk(level).shape, 2**level / network.stride))
    return Extra(ExtraForm(BACKBONE, BandSet(depth, None, None), False), overlays)
