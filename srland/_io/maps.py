"""Write a class map or a confidence map, a block at a time."""

import csv
import io
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from .._checks import check_labels, check_shape
from .._colors import class_color
from .._learner.base import Learner
from .._learner.campaign import Campaign
from .._runtime.atomic import PathLike, atomic, check_writable
from .._runtime.tiling import Shape, Window, strips
from .._scene.scene import Scene
from .._scene.source import as_scene
from .envi import DATA_TYPES, map_lines
from .gdal import opened, ranges, rasterio
from .reading import read_scene
from .text import as_cell, tidy

Blocks = Iterator[tuple[Window, NDArray[Any]]]

_GEOTIFF = (".tif", ".tiff", ".gtif")
_ENVI = (".hdr", ".img", ".dat", ".bsq")
_MOST_TABLED = 65535  # Colour tables and name lists go by value.


class Raster(NamedTuple):
    shape: Shape
    classes: list[int] | None  # None for a map of real values
    blocks: Callable[[], Blocks]

    @property
    def dtype(self) -> np.dtype[Any]:
        return (
            np.dtype(np.float32) if self.classes is None else np.min_scalar_type(max(self.classes, default=0))
        )

    @property
    def table_size(self) -> int:
        """The entries of a table by value, or 0 if it can have none."""
        top = max(self.classes or [0])
        return top + 1 if self.classes is not None and top <= _MOST_TABLED else 0


def raster_of(values: Any, confidence: bool = False) -> Raster:
    if isinstance(values, Learner):
        campaign = Campaign(values)
        classes, tiles = (
            campaign.classes(),
            partial(campaign.map_tiles, "confidence" if confidence else "classes"),
        )
        return Raster(campaign.shape, None if confidence else classes, tiles)
    values = values if hasattr(values, "dtype") else np.asarray(values)
    if len(values.shape) != 2 or 0 in values.shape or values.dtype.kind not in "iuf":
        raise ValueError(
            f"the map is {values.dtype} of shape {values.shape} but must be (rows, cols) of numbers"
        )
    shape = (int(values.shape[0]), int(values.shape[1]))

    def blocks() -> Blocks:
        for window in strips(shape, 8):
            yield window, np.nan_to_num(np.ma.filled(np.asanyarray(values[window.slices]), 0))

    if values.dtype.kind == "f":
        return Raster(shape, None, blocks)
    found = check_labels(
        "the map's values", np.unique(np.concatenate([np.unique(block) for _, block in blocks()]))
    )
    return Raster(shape, found[found > 0].tolist(), blocks)


def map_files(path: PathLike) -> list[Path]:
    """The map's file, then any that goes beside it. Raises if they could not be written."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix in _GEOTIFF:
        rasterio()
        files = [path, path.with_name(f"{path.name}.aux.xml")]
    elif suffix in _ENVI:
        earlier = [file for ending in _ENVI[1:] if (file := path.with_suffix(ending)).exists()]
        data = (
            (earlier[0] if earlier and path.exists() else path.with_suffix(".img"))
            if suffix == ".hdr"
            else path
        )
        files = [data, path if suffix == ".hdr" else path.with_suffix(".hdr")]
        for header in (files[1], Path(f"{data}.hdr")):
            if header.is_file() and b"srland" not in header.read_bytes()[:100]:
                raise FileExistsError(f"{header} is the header of another image, so it is not overwritten")
    elif suffix in (".npy", ".png"):
        files = [path, path.with_suffix(".classes.csv")] if suffix == ".npy" else [path]
    else:
        raise ValueError(f"cannot write a map to {path}: its name must end in .tif, .hdr, .img, .png or .npy")
    for file in files:
        check_writable(file)
    if (
        suffix == ".npy"
        and files[1].exists()
        and not files[1].read_bytes().startswith("\ufeffvalue,name".encode())
    ):
        raise FileExistsError(f"{files[1]} is where the class names go, but it holds something else")
    if suffix != ".png" and _is_cube(path):
        raise FileExistsError(f"{path} is a scene or an input, not a map, so it is not overwritten")
    return files


def _is_cube(path: Path) -> bool:
    try:
        return read_scene(path).shape[2] > 1
    except (ValueError, OSError):
        return False


def check_apart(outputs: list[Path], inputs: list[Path]) -> None:
    """No output may replace an input or another output."""
    for at, output in enumerate(outputs):
        for other in inputs + outputs[:at]:
            if output.resolve() == other.resolve() or (
                output.exists() and other.exists() and output.samefile(other)
            ):
                role = "an input" if other in inputs else "named twice as an output"
                raise FileExistsError(f"{output} is {role}, so it is not overwritten; choose another name")


def _geotiff(draft: Path, raster: Raster, scene: Scene | None, names: dict[int, str]) -> str | None:
    profile = {
        "driver": "GTiff",
        "count": 1,
        "nodata": 0,
        "tiled": True,
        "compress": "deflate",
        "bigtiff": "if_safer",
    }
    if scene is not None and scene.transform is not None:
        profile |= {"crs": scene.crs, "transform": scene.transform}
    written = []
    with opened(
        draft, "w", height=raster.shape[0], width=raster.shape[1], dtype=raster.dtype, **profile
    ) as dataset:
        if raster.table_size:
            dataset.write_colormap(
                1, {0: (0, 0, 0, 0)} | {it: (*class_color(it), 255) for it in raster.classes or []}
            )
        dataset.update_tags(1, **{f"CLASS_{value}": name for value, name in names.items()})
        for window, block in raster.blocks():
            values = np.ascontiguousarray(block, raster.dtype)
            dataset.write(values, 1, window=ranges(window))
            written.append((window, zlib.crc32(values.data)))
    # GDAL only logs a write that fails as the file closes, so read it back.
    with opened(draft) as dataset:
        if any(zlib.crc32(dataset.read(1, window=ranges(window))) != digest for window, digest in written):
            raise OSError("what was written does not read back; the disk may be full")
    if not names or not raster.table_size:
        return None
    # A GeoTIFF has no standard place for class names; a GIS reads them from this file beside it.
    root = ElementTree.Element("PAMDataset")
    categories = ElementTree.SubElement(
        ElementTree.SubElement(root, "PAMRasterBand", band="1"), "CategoryNames"
    )
    for value in range(raster.table_size):
        ElementTree.SubElement(categories, "Category").text = names.get(value, "")
    return ElementTree.tostring(root, "unicode")


def _raw(file: Any, raster: Raster) -> None:
    start, dtype = file.tell(), raster.dtype.newbyteorder("<")
    for window, block in raster.blocks():
        for row, values in enumerate(block.astype(dtype), window.top):
            file.seek(start + (row * raster.shape[1] + window.left) * dtype.itemsize)
            file.write(values.tobytes())


def _envi(draft: Path, raster: Raster, scene: Scene | None, names: dict[int, str]) -> str:
    code = next(code for code, kind in DATA_TYPES.items() if np.dtype(kind) == raster.dtype)
    header = (
        f"ENVI\ndescription = {{srland map}}\nsamples = {raster.shape[1]}\nlines = {raster.shape[0]}\nbands "
        "= 1\n"
        f"header offset = 0\nfile type = ENVI {'Classification' if raster.table_size else 'Standard'}\n"
        f"data type = {code}\ninterleave = bsq\nbyte order = 0\ndata ignore value = 0\n{map_lines(scene)}"
    )
    if raster.table_size:
        # The format has no escapes, so a comma or a brace in a name would end it.
        safe = str.maketrans(",{}", ";()")
        titles = [names.get(value, f"Class {value}").translate(safe) for value in range(1, raster.table_size)]
        colors = [", ".join(map(str, class_color(value))) for value in range(raster.table_size)]
        header += f"classes = {raster.table_size}\n"
        for key, items in (("class lookup", colors), ("class names", ["Unclassified", *titles])):
            header += f"{key} = {{" + ",\n ".join(items) + "}\n"
    with open(draft, "wb") as file:
        _raw(file, raster)
    return header


def _npy(draft: Path, raster: Raster, scene: Scene | None, names: dict[int, str]) -> str | None:
    with open(draft, "wb") as file:
        header = {"descr": raster.dtype.newbyteorder("<").str, "fortran_order": False, "shape": raster.shape}
        np.lib.format.write_array_header_1_0(file, header)
        _raw(file, raster)
    if not names:
        return None
    text = io.StringIO()
    csv.writer(text).writerows(
        [("value", "name"), *((value, as_cell(name)) for value, name in names.items())]
    )
    return "\ufeff" + text.getvalue()


def _png(draft: Path, raster: Raster, scene: Scene | None, names: dict[int, str]) -> None:
    from .. import plot

    step = -(-max(raster.shape) // 2000)
    image = np.zeros([-(-side // step) for side in raster.shape], raster.dtype)
    for window, block in raster.blocks():
        part = block[-window.top % step :: step, -window.left % step :: step]
        top, left = -(-window.top // step), -(-window.left // step)
        image[top : top + part.shape[0], left : left + part.shape[1]] = part
    axes = plot._detached((8, 6)).subplots()
    figure = (
        plot.confidence(image, ax=axes) if raster.classes is None else plot.class_map(image, names, ax=axes)
    )
    axes.set_axis_off()
    figure.savefig(draft, format="png", dpi=max(120, max(image.shape) // 5), bbox_inches="tight")


def write_raster(path: PathLike, raster: Raster, scene: Scene | None, class_names: Mapping[int, str]) -> None:
    files = map_files(path)
    if scene is not None:
        check_shape("the map", raster.shape, scene.shape[:2])
        check_apart(files, list(scene._files))
    names = {int(value): tidy(str(name)) for value, name in sorted(class_names.items()) if value}
    suffix = Path(path).suffix.lower()
    writer = (
        _geotiff if suffix in _GEOTIFF else _envi if suffix in _ENVI else _npy if suffix == ".npy" else _png
    )
    with ExitStack() as drafts:
        beside = writer(drafts.enter_context(atomic(files[0])), raster, scene, names)
        if beside is not None:
            drafts.enter_context(atomic(files[1])).write_bytes(beside.encode())
    if beside is None and len(files) > 1:
        files[1].unlink(missing_ok=True)  # It described the map that was there before.
    for ending in (".ovr", ".msk") if suffix in _GEOTIFF + _ENVI else ():
        Path(f"{files[0]}{ending}").unlink(missing_ok=True)  # A GIS would show the old map from these.


def write_map(
    path: PathLike, class_map: Any, scene: Any = None, *, class_names: Mapping[int, str] | None = None
) -> None:
    """Write a map as GeoTIFF (.tif), ENVI classification (.hdr, .img), PNG with a legend, or .npy.

    `class_map` is (rows, cols) of integers, or a taught learner, whose map is then never held whole. An array
    of floats, such as a confidence, is written as float32. 0 is no-data. `scene` gives the map its place on
    Earth.
    """
    if class_names is not None and not isinstance(class_names, Mapping):
        raise TypeError("class_names must map each class id to its name, as in {1: 'forest'}")
    write_raster(path, raster_of(class_map), None if scene is None else as_scene(scene), class_names or {})
