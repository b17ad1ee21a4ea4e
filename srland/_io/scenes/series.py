"""Files of several dates: which of their bands are the same, and which files are of the same ground."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ..._checks import warn
from ..._scene.dates import recurring_names, undated
from ..._scene.geo.coordinates import apply
from ..._scene.scene import Scene, distinct_dates, metadata, with_metadata
from .paths import name_files, name_of


def _has_bare_bands(image: Scene) -> bool:
    return metadata(image).band_names is None and image.wavelengths is None


def with_band_names(images: list[Scene], files: list[Any]) -> list[Scene]:
    """Where the order within a date cannot tell a series' bands, those with no name take their file's."""
    if any(len(distinct_dates(image)) != 1 for image in images) or not any(map(_has_bare_bands, images)):
        return images
    days = np.array([image.dates[0] for image in images])
    n_days = len(np.unique(days))
    if n_days == 1 or (n_days == len(images) and all(map(_has_bare_bands, images))):
        return images
    named = []
    for image, name in zip(images, recurring_names(days, list(map(name_of, files))), strict=True):
        count = image.shape[2]
        names = tuple(f"{name} {band + 1}" for band in range(count)) if count > 1 else (name,)
        named.append(with_metadata(image, band_names=names) if _has_bare_bands(image) else image)
    return named


def warn_of_units(rasters: list[Scene], files: list[Any]) -> None:
    by_scaling = {
        raster.data.dtype.kind == "f": file
        for raster, file in zip(rasters, files, strict=True)
        if metadata(raster).product == "Sentinel-2"
    }
    if len(by_scaling) > 1:
        warn(
            f"{by_scaling[True]} is read as reflectance, but {by_scaling[False]} has no MTD_MSIL file "
            "and is read as stored, about 10,000 times higher; use one kind of product throughout"
        )


def _is_same_ground(scene: Scene, other: Scene) -> bool:
    """Whether each holds most of the other. Neighbouring tiles of Sentinel-2 and Landsat overlap by less."""
    if scene.transform is None or other.transform is None:
        return scene.shape[:2] == other.shape[:2]
    rows, columns, _ = scene.shape
    corners = np.sort(apply(~other.transform, *apply(scene.transform, [0, columns], [0, rows]))[::-1], axis=1)
    shared = np.diff(corners.clip(0, np.array(other.shape[:2])[:, None])).prod()
    larger = max(np.diff(corners).prod(), np.prod(other.shape[:2]))
    return scene.crs == other.crs and bool(shared > 0.6 * larger)


def _stands_for(files: list[Path], is_alone: bool) -> Path:
    """A path whose name suits the series: its folder's, or the words that its files' names share."""
    folder = files[0].absolute().parent
    if len({file.parent for file in files}) > 1:
        folder = folder.parent
    if is_alone and ":" not in folder.name:
        return folder
    word_lists = [re.findall(r"[^\W_]+", undated(name_of(file))) for file in files]
    shared = [word for word in word_lists[0] if all(word in words for words in word_lists)]
    return folder / ("_".join(shared) or name_of(files[0]))


def name_series(scenes: dict[Path, Scene | None]) -> dict[str, list[Path]]:
    """Files of one date each, of the same ground and in one folder, are a series. Any other is by itself."""
    by_folder = dict[str, list[tuple[Scene, list[Path]]]]()  # each series' first scene, and its files
    groups = list[tuple[str | None, list[Path]]]()
    for path, scene in scenes.items():
        if scene is None or len(distinct_dates(scene)) != 1:
            groups.append((None, [path]))
            continue
        folder = undated(str(path.absolute().parent))
        siblings = by_folder.setdefault(folder, [])
        files = next((files for first, files in siblings if _is_same_ground(scene, first)), [])
        if not files:
            siblings.append((scene, files))
            groups.append((folder, files))
        files.append(path)
    titles = [
        files[0] if folder is None else _stands_for(files, len(by_folder[folder]) == 1)
        for folder, files in groups
    ]
    return dict(zip(name_files(titles), (files for _, files in groups), strict=True))
