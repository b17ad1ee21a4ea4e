"""The map, its confidence or its unfamiliar ground, for just the pixels that a screen shows."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ..._learner.map_source import LayerName
from ..._runtime.threads import use_threads
from ..._runtime.tiling import Tiling, Window
from ..sheet.snapshot import Snapshot
from .pictures import as_png

# As the page asks for them.
LAYERS: dict[str, LayerName] = {"classes": "label", "confidence": "confidence", "unfamiliar": "unfamiliar"}
MOST_PIXELS = 2**23
_SQUARE = 64
# From doubt to certainty. The page's legend has the same stops.
_RAMP = np.array([[252, 253, 191], [254, 159, 109], [222, 73, 104], [140, 41, 129], [28, 16, 68]])


def map_values(
    snapshot: Snapshot, pixels: NDArray[np.int64], layer: LayerName, check: Callable[[], None]
) -> NDArray[Any]:
    """At a raster of the layout's pixels. `check` is called between squares, and may stop the work."""
    source = snapshot.unfamiliar_source if layer == "unfamiliar" else snapshot.map_source
    height = min(len(pixels), _SQUARE)
    squares = Tiling((len(pixels), pixels.shape[1]), (height, _SQUARE**2 // height)).windows
    out = np.empty(pixels.shape, np.int64 if layer == "label" else np.float32)

    def fill(index: int, _: int) -> None:
        check()
        square = squares[index]
        out[square.slices] = source.sample(layer, pixels[square.slices].ravel()).reshape(square.shape)

    with use_threads(source.resources.n_jobs) as threads:
        threads.map(fill, len(squares), 1)
    return out


def overlay(
    snapshot: Snapshot, position: int, view: Window, step: int, layer: LayerName, check: Callable[[], None]
) -> bytes:
    """A PNG of every `step`th pixel of the view."""
    is_on_scene = view == view.grown(0, snapshot.layout.frames[position].shape)
    if not is_on_scene or 0 in view.shape or np.prod(view.shape) > MOST_PIXELS * step**2:
        raise ValueError("the view is off the scene, or larger than any screen")
    if layer == "confidence" and not snapshot.has_confidence:
        raise ValueError("there is no confidence to show")
    rows, columns = np.ogrid[view.top : view.bottom : step, view.left : view.right : step]
    pixels = snapshot.layout.joined(position, rows, columns)
    values = map_values(snapshot, pixels, layer, check)
    if layer == "label":
        codes = snapshot.position_of(values) + 1
        colors = np.array([entry.rgb for entry in snapshot.contents.classes])
    else:
        if layer == "unfamiliar":  # Familiar ground stays clear. From 1 to 2, the rest has the doubtful half.
            values = np.where(values > 1, np.maximum(2 - values, 1e-3) / 2, 0)
        codes = np.ceil(255 * values.clip(0, 1))
        stops = np.linspace(0, 1, len(_RAMP))
        colors = np.transpose([np.interp(np.linspace(0, 1, 255), stops, channel) for channel in _RAMP.T])
    image = Image.fromarray(codes.astype(np.uint8))
    image.putpalette(bytes(3) + colors.astype(np.uint8).tobytes())
    return as_png(image, transparency=0)
