"""Files of several dates: which of their bands are the same, and which files are of the same ground."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ..._scene.dates import date_in, recurring_names, undated
from ..._scene.geo.coordinates import apply
from ..._scene.scene import Scene, distinct_dates, metadata, with_metadata
from .formats import product_file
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


def with_file_bands(images: list[Scene], files: list[Any]) -> list[Scene]:
    """Bands with no name take the one that their files' names end in, if each has its own."""
    names = [file.band for file in map(product_file, files) if file and file.band]
    are_bare = all(image.shape[2] == 1 and _has_bare_bands(image) for image in images)
    if not (are_bare and 1 < len(images) == len(set(names))):
        return images
    return [with_metadata(image, band_names=(name,)) for image, name in zip(images, names, strict=True)]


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


def _series_folder(files: list[Path]) -> str:
    """That of an image's files, or the one above if it is the image's own, and named for its date."""
    folder = files[0].absolute().parent
    day = date_in(folder.name)
    is_own = len(files) > 1 and day is not None and day == date_in(files[0].name, folder.name)
    return undated(str(folder.parent if is_own else folder))


def _likeness(path: Path, files: list[Path]) -> int:
    """The most words that its name shares with one of theirs. None are counted if it is of another kind."""
    if date_in(path.name, path.absolute().parent.name) is None and path.suffix != files[0].suffix:
        return 0
    words, *others = (set(re.findall(r"[^\W_]+", undated(file.name))) for file in (path, *files))
    return 1 + max(len(words & other) for other in others)


def name_series(images: list[tuple[Path, list[Path], Scene | None]]) -> dict[str, list[Path]]:
    """Images of one date each, of the same ground and in one folder, are a series. Any other is by itself.

    Each has its title, its files, and its first file's scene. One that does not open joins the series whose
    names are most like its own, so that none is read without one of its dates.
    """
    by_folder = dict[str, list[tuple[Scene, list[Path]]]]()  # each series' first scene, and its files
    groups = list[tuple[Path | str, list[Path]]]()  # with an image's title, or a series' folder
    for title, members, scene in sorted(images, key=lambda image: image[2] is None):
        folder = _series_folder(members)
        siblings = by_folder.setdefault(folder, [])
        if scene is None and (
            best := max((_likeness(members[0], files) for _, files in siblings), default=0)
        ):
            for files in [files for _, files in siblings if _likeness(members[0], files) == best]:
                files.extend(members)
        elif scene is None or len(distinct_dates(scene)) != 1:
            groups.append((title, members))
        else:
            files = next((files for first, files in siblings if _is_same_ground(scene, first)), [])
            if not files:
                siblings.append((scene, files))
                groups.append((folder, files))
            files.extend(members)
    titles = [
        place if isinstance(place, Path) else _stands_for(files, len(by_folder[place]) == 1)
        for place, files in groups
    ]
    return dict(zip(name_files(titles), (files for _, files in groups), strict=True))
