"""What the pictures of `plot` and of the commands are drawn with."""

import math
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._checks import check_labels, warn
from ._colors import Palette
from ._optional import require
from ._preview import MOST_SIDE, flips
from ._runtime.atomic import check_writable
from ._runtime.tiling import Window
from ._scene.alignment import aligned
from ._scene.collection import as_scene

MOST_ON_SHEET = 200  # queries
_MOST_IN_LEGEND = 60  # classes
_MOST_PANELS = 36


def matplotlib_module(module: str) -> Any:
    return require(f"matplotlib.{module}", "plot", "drawing")


def detached_figure(size: tuple[float, float]) -> Any:
    """A figure that pyplot does not know of, and so needs no display and no closing."""
    return matplotlib_module("figure").Figure(figsize=size, layout="constrained")


def check_picture_path(flag: str, path: Path, suffixes: tuple[str, ...] = (".png", ".pdf")) -> Path:
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"{flag} must be a {', '.join(suffixes[:-1])} or {suffixes[-1]} file")
    matplotlib_module("figure")
    return check_writable(path)


def axes_or_new(ax: Any) -> Any:
    return matplotlib_module("pyplot").subplots(layout="constrained")[1] if ax is None else ax


def new_panels(figure: Any, count: int) -> list[Any]:
    """Axes for so many quantities, in rows. The figure is sized to hold them."""
    columns = math.ceil(math.sqrt(count))
    rows = math.ceil(count / columns)
    figure.set_size_inches(1 + 4.2 * columns, 0.6 + 3.8 * rows)
    return [figure.add_subplot(rows, columns, number + 1) for number in range(count)]


def panels(ax: Any, name: Any, count: int) -> list[tuple[Any, str, dict[str, Any]]]:
    """For each quantity its axes, its title and that text's options. `ax` and `name` are one, or a list."""
    if not 0 < count <= _MOST_PANELS:
        raise ValueError(f"the last axis has {count} quantities, but a picture holds 1 to {_MOST_PANELS}")
    names = [name] if isinstance(name, str) else list(map(str, name or [""] * count))
    if len(names) != count or (ax is not None and np.size(ax) != count):
        raise ValueError(f"name and ax must each have one entry for each quantity, and there are {count}")
    if ax is None:
        ax = new_panels(matplotlib_module("pyplot").figure(layout="constrained"), count)
    titles, style = as_written(names)
    return [(panel, title, style) for panel, title in zip(np.ravel(ax), titles, strict=True)]


def unit_color(value: int, colors: Palette) -> tuple[float, ...]:
    return tuple(part / 255 for part in colors(value))


def show_image(ax: Any, image: Any, window: Window, scene: Any, **options: Any) -> Any:
    """An image, perhaps thinned, on axes that count the scene's own columns and rows, with north upwards."""
    extent = (window.left - 0.5, window.right - 0.5, window.bottom - 0.5, window.top - 0.5)
    shown = ax.imshow(image, extent=extent, interpolation="nearest", **options)
    rows, columns = flips(None if scene is None else as_scene(scene))
    ax.yaxis.set_inverted(not rows)
    ax.xaxis.set_inverted(columns)
    return shown


def thinned(name: str, raster: Any) -> tuple[Any, Window]:
    if np.ndim(raster) != 2:
        raise ValueError(f"{name} has shape {np.shape(raster)} but must be (rows, cols)")
    rows, columns = np.shape(raster)
    step = -(-max(rows, columns) // (2 * MOST_SIDE))
    return np.asanyarray(raster)[::step, ::step], Window(0, rows, 0, columns)


@lru_cache(64)
def _fonts_for(letters: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """The installed font families that have these letters, and the letters that none has."""
    fonts = matplotlib_module("font_manager")
    families = []
    known = {entry.fname for entry in fonts.fontManager.ttflist}
    # Matplotlib lists the system's fonts once, and so misses any that were installed since.
    for file in [*sorted(known), *sorted(set(fonts.findSystemFonts()) - known)]:
        with suppress(OSError, RuntimeError):  # Some are only bitmaps.
            font = fonts.get_font(file)
            covered = {letter for letter in letters if font.get_char_index(ord(letter))}
            if covered and "lastresort" not in font.family_name.lower().replace(" ", ""):
                if file not in known:
                    fonts.fontManager.addfont(file)
                families.append(font.family_name)
                letters -= covered
    return families, letters


def as_written(texts: list[str]) -> tuple[list[str], dict[str, Any]]:
    """The texts, and Matplotlib's options for them. A letter that no font has is spelt as its number."""
    fonts = matplotlib_module("font_manager")
    usual = fonts.FontProperties()
    font = fonts.get_font(fonts.findfont(usual))
    letters = filter(str.isprintable, "".join(texts))
    others = frozenset(letter for letter in letters if not font.get_char_index(ord(letter)))
    families, lacking = _fonts_for(others) if others else ([], others)
    if lacking:
        warn(
            f"no installed font has the letters {''.join(sorted(lacking)[:10])}, so the picture gives their "
            "numbers; install one, such as Noto"
        )
    spelt = [text.translate({ord(char): f"<U+{ord(char):04X}>" for char in lacking}) for text in texts]
    return spelt, {"parse_math": False, "fontfamily": [*usual.get_family(), *families]}


def add_legend(ax: Any, classes: list[int], names: Mapping[int, str] | None, colors: Palette) -> None:
    classes = classes[:_MOST_IN_LEGEND]
    if not classes:
        return
    patches = [matplotlib_module("patches").Patch(color=unit_color(value, colors)) for value in classes]
    place = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0, "frameon": False}
    legend = ax.legend(patches, ["-"] * len(patches), ncols=-(-len(patches) // 20), fontsize="small", **place)
    titles, style = as_written([f"{value}  {(names or {}).get(value, '')}".strip() for value in classes])
    # Set afterwards, because Matplotlib would hide a name that starts with _.
    for text, title in zip(legend.get_texts(), titles, strict=True):
        text.set(text=title, **style)


def draw_rings(ax: Any, xs: ArrayLike, ys: ArrayLike, size: float) -> None:
    for color, width in (("black", 2.4), ("yellow", 1.1)):
        ax.scatter(xs, ys, s=size, facecolors="none", edgecolors=color, linewidths=width)


def draw_class_map(
    classes: ArrayLike, class_names: Mapping[int, str] | None, scene: Any, ax: Any, colors: Palette
) -> Any:
    scene = None if scene is None else as_scene(scene)
    values, window = thinned("the map", aligned("the map", classes, scene))
    present, indices = np.unique(check_labels("the map's values", values), return_inverse=True)
    shades = np.array([(*unit_color(value, colors), value > 0) for value in present.tolist()], np.float32)
    ax = axes_or_new(ax)
    show_image(ax, shades[indices.reshape(values.shape)], window, scene)
    add_legend(ax, present[present > 0].tolist(), class_names, colors)
    return ax.figure
