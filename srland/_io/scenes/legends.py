"""Masks as annotation tools export them: in colours, and with a legend in a text file near by."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._checks import warn
from ..._scene.geo.coordinates import is_placed
from ..._scene.scene import Scene, metadata, with_metadata
from ..._wording import tidy
from ..gdal import opened
from ..text import decode
from .class_names import NO_CLASS
from .formats.pictures import palette_of

_GREY = 0x010101
LOSSY = (".jpg", ".jpeg")
_VOID = 0xE0E0C0  # what Pascal VOC draws round each object
_PICTURES = (".png", ".bmp", ".gif", ".webp", *LOSSY)
# CVAT's two, DeepGlobe's, LabelMe's two and Roboflow's.
_LEGENDS = (
    "labelmap.txt", "label_colors.txt", "class_dict.csv", "class_names.txt", "label_names.txt", "_classes.csv"
)  # fmt: skip
_COLOR = re.compile(r"(?<![^\s:,])(\d{1,3})[, ]+(\d{1,3})[, ]+(\d{1,3})(?![^\s:,])")
_MOST_CLASSES = 32  # So many colours make up most of a mask, but not of a photograph.
_MOST_PIXELS = 2**27  # Such a mask is read whole.
_JPEG_ERROR = 24  # in each of red, green and blue


class MaskLegend(NamedTuple):
    path: Path
    names: dict[int, str]  # by their values
    colors: dict[int, list[int]]  # likewise


def _read_legend(path: Path) -> MaskLegend:
    """A line has a name, and either a colour or a value, or else counts from 0."""
    legend = MaskLegend(path, {}, {})
    lines = map(tidy, decode(path.read_bytes(), path).splitlines())
    for line in (line for line in lines if line and not line.startswith("#") and line != "__ignore__"):
        if color := _COLOR.search(line):
            name = (line[: color.start()] or line[color.end() :]).strip(' :,"_')
            name = re.sub(r"^\d+, ?", "", name)  # an id before it
            is_class = not re.fullmatch(f"{NO_CLASS}|void", name)
            if is_class or 0 not in legend.names:
                value = max(legend.names, default=0) + 1 if is_class else 0
                legend.names[value] = name if is_class else "background"
                legend.colors[value] = list(map(int, color.groups()))
        elif numbered := re.fullmatch(r"(\d+), ?(.+)", line):
            legend.names[int(numbered[1])] = numbered[2]
        elif path.suffix == ".txt":
            legend.names[len(legend.names)] = line.strip("_")
    return legend


def _legend_near(path: Path) -> MaskLegend | None:
    files = (folder / name for folder in path.absolute().parents[:3] for name in _LEGENDS)
    return next((_read_legend(file) for file in files if file.is_file()), None)


def _packed(colors: NDArray[Any]) -> NDArray[np.int32]:
    return colors[..., :3] @ np.array([2**16, 2**8, 1], np.int32)


def _by_legend(path: Path, codes: NDArray[Any], counts: NDArray[Any], legend: MaskLegend) -> NDArray[Any]:
    """The value of each of these colours, of which there are so many pixels."""
    colors = codes[:, None] >> [16, 8, 0] & 255
    errors = np.array([np.abs(colors - color).max(axis=1) for color in legend.colors.values()])
    is_listed = errors.min(axis=0) <= (_JPEG_ERROR if path.suffix.lower() in LOSSY else 0)
    if (unlisted := counts * ~(is_listed | np.isin(codes, (0, _VOID)))).any():
        warn(
            f"{path}: {unlisted.sum()} pixels are left out, since their colours, such as "
            f"#{codes[unlisted.argmax()]:06x}, are not in {legend.path}; soft edges or compression make those"
        )
    return np.where(is_listed, np.array(list(legend.colors))[errors.argmin(axis=0)], 0)


def _from_colors(path: Path, raster: Scene, colors: NDArray[Any], legend: MaskLegend | None) -> Scene:
    """With no legend a class's value is its grey, or its colour as 0xRRGGBB. A photograph stays as it is."""
    image = _packed(colors)
    if raster.nodata is not None:
        image[(np.asarray(raster.data) == raster.nodata).all(axis=2)] = -1
    for mask in metadata(raster).valid:
        image[np.asarray(mask)[:, :, 0] == 0] = -1
    codes, counts = np.unique(image[image >= 0], return_counts=True)
    is_flat = np.sort(counts)[-_MOST_CLASSES:].sum() >= counts.sum() / 2 and len(codes) <= image.size / 2
    is_lossy = path.suffix.lower() in LOSSY
    if legend and legend.colors and (is_flat or is_lossy):
        values = _by_legend(path, codes, counts, legend)
        names = legend.names
    elif is_lossy or not is_flat:
        return raster
    elif not (codes % _GREY).any():
        values = codes // _GREY
        names = {}
    else:
        values = np.where(codes == _VOID, 0, codes)
        if codes[0:1].any() and counts[codes == 255 * _GREY].sum() > image.size / 2:
            warn(f"{path} is mostly white and has no black, so white is read as not annotated")
            values[-1] = 0
        names = {code: f"#{code:06x}" for code in values.tolist() if code}
    classes = np.append(0, values).astype(np.int32)[np.searchsorted(codes, image, "right")]
    labels = replace(raster, data=classes[:, :, None], nodata=None, wavelengths=None, good_bands=None)
    return with_metadata(labels, class_names=names, valid=(), colors=None, band_names=None)


def _from_indices(path: Path, raster: Scene, legend: MaskLegend | None) -> Scene:
    """A legend that fits neither its palette nor its values is about other pictures."""
    with opened(path.absolute()) as dataset:
        palette = palette_of(dataset)
    is_void = palette is not None and _packed(palette[255:]).tolist() == [_VOID]
    if not (legend or is_void):
        return raster
    indices = np.asarray(raster.data)
    used = np.setdiff1d(indices, [0, 255]).tolist()
    if legend and legend.colors and palette is not None:
        colors = palette.take(indices[:, :, 0], axis=0, mode="clip")
        listed = _packed(np.array([*legend.colors.values()]))
        if np.isin(_packed(colors), listed[listed > 0]).any():
            return _from_colors(path, raster, colors, legend)
    elif legend and next(iter(legend.names), None) == 0 and used and set(used) <= set(legend.names):
        raster = with_metadata(raster, class_names=legend.names)
        is_void = 255 not in legend.names
    return replace(raster, data=np.where(indices == 255, 0, indices)) if is_void else raster


def with_legend(path: Path, raster: Scene) -> Scene:
    """One band of named classes, if it is such a mask."""
    rows, columns, bands = raster.shape
    if raster.data.dtype != np.uint8 or rows * columns > _MOST_PIXELS or not path.is_file():
        return raster
    is_picture = path.suffix.lower() in _PICTURES
    if bands == 3 or (bands == 4 and is_picture):
        colors = np.asarray(raster.data)
        is_opaque = (colors[:, :, 3:] > 127).all(axis=2, keepdims=True)
        return _from_colors(path, raster, colors * is_opaque, _legend_near(path))
    has_names = metadata(raster).class_names or Path(f"{path}.aux.xml").exists()
    if bands == 1 and is_picture and not (has_names or is_placed(raster)):
        return _from_indices(path, raster, _legend_near(path))
    return raster
