"""Maps as pictures with a legend."""

from pathlib import Path

import numpy as np

from ...._figures import detached_figure, draw_class_map
from ...._scene.scene import Scene
from ..raster import Raster


def write_png(draft: Path, raster: Raster, scene: Scene | None, names: dict[int, str]) -> None:
    from .... import plot

    step = -(-max(raster.shape) // 2000)
    image = np.zeros([-(-side // step) for side in raster.shape], raster.dtype)
    for window, block in raster.blocks():
        part = block[-window.top % step :: step, -window.left % step :: step]
        top, left = -(-window.top // step), -(-window.left // step)
        image[top : top + part.shape[0], left : left + part.shape[1]] = part
    axes = detached_figure((8, 6)).subplots()
    if raster.layer in ("value", "unfamiliar"):
        figure = plot.quantity_map(image, names.get(1, raster.layer), scene=scene, ax=axes)
    elif raster.classes is None:
        figure = plot.confidence(image, scene=scene, ax=axes)
    else:
        figure = draw_class_map(image, names, scene, axes, raster.color)
    axes.set_axis_off()
    figure.savefig(draft, format="png", dpi=max(120, max(image.shape) // 5), bbox_inches="tight")
