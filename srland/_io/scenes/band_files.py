"""Images that come as several files: which are their bands, their cloud flags, and their other layers."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ..._scene.dates import date_in
from ..._scene.scene import Scene, with_metadata
from ..._scene.stacks import finest_of, on_grid
from ..remote import Address
from .formats import product_file
from .products.steps import ProductFile, flagged_by, one_band
from .rasters import open_raster
from .request import Request

_DOCUMENTS = (".json", ".geojson", ".xml", ".txt")
Image = tuple[str, str]  # a folder, and what the names of the image's files start with


def _is_image(files: list[ProductFile]) -> bool:
    """Two names alone, as in `lake_red` and `lake_snow`, do not show that one is about the other."""
    bands = [file for file in files if file.is_band]
    is_known = any(file.product or file.band == "" or file.is_clear for file in files)
    return len(bands) >= (1 if is_known else 2)


def by_image(paths: list[Path]) -> dict[Image, dict[Path, ProductFile]]:
    """The files of each image that has a band among these."""
    images = defaultdict[Image, dict[Path, ProductFile]](dict)
    for path in paths:
        if file := product_file(path):
            folder = str(path.absolute()).removesuffix(path.name)
            images[re.sub(r"R\d\dm.$", "", folder), file.image][path] = file
    return {image: files for image, files in images.items() if _is_image([*files.values()])}


def has_several_images(paths: list[Path]) -> bool:
    """Whether they are the band files of several images, each with its date in its name."""
    names = {file.image for file in map(product_file, paths) if file and file.product and file.is_band}
    return len(names) > 1 and all(date_in(name) is not None for name in names)


def other_layers(paths: list[Path]) -> set[Path]:
    """Those that only say something about the bands among them."""
    images = by_image(paths).values()
    layers = {path for files in images for path, file in files.items() if not file.is_band}
    folders = {path.parent for files in images if len(files) > 1 for path in files}
    documents = (path for path in paths if path.suffix.lower() in _DOCUMENTS and path.parent in folders)
    return layers | {path for path in documents if not product_file(path)}


def files_beside(path: Path) -> dict[Path, ProductFile]:
    """Those of the same image in its folder. A server is not asked what it holds."""
    file = product_file(path)
    if file is None or isinstance(path, Address) or not path.exists():
        return {}
    others = {other: product_file(other) for other in path.parent.iterdir() if file.image in other.name}
    return {other: about for other, about in others.items() if about and about.image == file.image}


def open_file(request: Request, files: dict[Path, ProductFile]) -> Scene:
    """With what its name tells of it, and masked by the flags among its image's `files` or beside it."""
    path = request.path
    file = product_file(path)
    if not (file and file.is_band) or request.labels or request.plain or request.variable:
        return open_raster(request)
    files = files | files_beside(path) if request.clouds else {}
    in_order = sorted(files.items(), key=lambda pair: not pair[1].is_preferred)
    flags = [(other, about.is_clear) for other, about in in_order if about.is_clear]
    scene = open_raster(replace(request, clouds=request.clouds and not flags))
    if file.product:
        scene = with_metadata(one_band(scene, file), product=f"{file.product} band files")
    if not flags:
        return scene
    other, is_clear = flags[0]
    layer = open_raster(Request(other, labels=True))
    return flagged_by(on_grid(str(path), scene, finest_of([scene, layer])), other, layer, is_clear)


def _are_bands(bands: dict[Path, ProductFile]) -> bool:
    """With no provider's name to tell, each must have one band, and all the same ground."""
    if any(file.product for file in bands.values()):
        return True
    scenes = []
    for path in bands:
        with suppress(OSError, ValueError):  # It is told when the scene is opened.
            scenes.append(open_raster(Request(path)))
    is_placed = all(scene.transform is not None for scene in scenes)
    if not is_placed and any(re.search(r"^(b|band)\W?\d", str(file.band).lower()) for file in bands.values()):
        return False  # B1 and B2 may as well be plots.
    with suppress(ValueError):
        return all(on_grid("", scene, finest_of(scenes)).shape[2] == 1 for scene in scenes)
    return False


def grouped(paths: list[Path]) -> dict[Path, list[Path]]:
    """The files of each scene, bands first, by a path that suits its name."""
    images = by_image(paths)
    folders = [folder for folder, _ in images]
    groups = dict[Path, tuple[Path, list[Path]]]()  # by their first files
    taken = set[Path]()
    for (folder, name), files in images.items():
        bands = {path: file for path, file in files.items() if file.is_band}
        layers = [path for path in files if path not in bands]
        taken.update(files)
        if len(bands) > 1 and all(file.band for file in bands.values()) and _are_bands(bands):
            title = Path(folder) if folders.count(folder) == 1 or not name else Path(folder, f"{name}.tif")
            groups[next(iter(bands))] = title, [*bands, *layers]
        else:
            groups |= {band: (band, [band, *layers]) for band in bands}
    return dict(groups.get(path, (path, [path])) for path in paths if path in groups or path not in taken)
