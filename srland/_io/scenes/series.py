"""Files of several dates: each one's date, its clouds as gaps, and which files are of the same ground."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._checks import warn
from ..._scene.block import is_no_data
from ..._scene.cubes import derived
from ..._scene.dates import date_in, dated_names, recurring_names, undated
from ..._scene.geo.coordinates import apply
from ..._scene.scene import Scene
from .paths import name_files, name_of


def with_dates(scene: Scene, path: Path) -> Scene:
    """From its bands' names; or else as its reader found them; or else from its own name or its folder's."""
    if scene._band_names and not scene._is_series and (found := dated_names(scene._band_names)):
        return replace(scene, dates=found[0], _band_names=found[1])
    days = (date_in(it.name) for it in (path.absolute(), path.absolute().parent))
    day = next((it for it in days if it is not None), None)
    return (
        scene
        if scene.dates is not None or day is None
        else replace(scene, dates=np.full(scene.shape[2], day))
    )


def with_band_names(parts: list[Scene], files: list[Any]) -> list[Scene]:
    """Where the order within a date cannot tell a series' bands, those with no name take their file's."""
    bare = [it._band_names is None and it.wavelengths is None for it in parts]
    if any(len(it._days) != 1 for it in parts) or not any(bare):
        return parts
    days, named = np.array([it._days[0] for it in parts]), []
    if (n_days := len(np.unique(days))) == 1 or (all(bare) and n_days == len(parts)):
        return parts
    for part, is_bare, name in zip(
        parts, bare, recurring_names(days, list(map(name_of, files))), strict=True
    ):
        own = tuple(f"{name} {at + 1}" for at in range(part.shape[2])) if part.shape[2] > 1 else (name,)
        named.append(replace(part, _band_names=own) if is_bare else part)
    return named


def warn_of_units(parts: list[Scene], files: list[Any]) -> None:
    kinds = {it.data.dtype.kind == "f": at for at, it in enumerate(parts) if it._product == "Sentinel-2"}
    if len(kinds) > 1:
        warn(
            f"{files[kinds[True]]} is read as reflectance, but {files[kinds[False]]} has no MTD_MSIL file "
            "and is read as stored, about 10,000 times higher; use one kind of product throughout"
        )


def _masked(nodata: Any, values: NDArray[Any], *valid: NDArray[Any]) -> NDArray[Any]:
    is_empty = np.zeros(values.shape, bool) if nodata is None else is_no_data(values, nodata)
    for flags in valid:
        is_empty |= flags[:, :, :1] == 0
    return np.where(is_empty, np.float32(np.nan), values)


def with_gaps(scene: Scene, with_nodata: bool = False) -> Scene:
    """What its masks leave out is NaN in its own bands, and so costs the other files of a stack nothing."""
    if not (scene._valid or with_nodata):
        return scene
    kind = np.promote_types(scene.data.dtype, np.float32)
    data = derived([scene.data, *scene._valid], partial(_masked, scene.nodata), scene.shape[2], kind)
    return replace(scene, data=data, nodata=None, _valid=())


def _is_same_ground(scene: Scene, other: Scene) -> bool:
    """Whether each holds most of the other. Neighbouring tiles of Sentinel-2 and Landsat overlap by less."""
    if scene.transform is None or other.transform is None:
        return scene.shape[:2] == other.shape[:2]
    rows, columns, _ = scene.shape
    corners = np.sort(apply(~other.transform, *apply(scene.transform, [0, columns], [0, rows]))[::-1], axis=1)
    shared = np.diff(corners.clip(0, np.array(other.shape[:2])[:, None])).prod()
    return scene.crs == other.crs and bool(
        shared > 0.6 * max(np.diff(corners).prod(), np.prod(other.shape[:2]))
    )


def _stands_for(files: list[Path], is_alone: bool) -> Path:
    """A path whose name suits the series: its folder's, or the words that its files' names share."""
    folder, words = files[0].absolute().parent, [re.findall(r"[^\W_]+", undated(name_of(it))) for it in files]
    folder = folder.parent if len({it.parent for it in files}) > 1 else folder
    shared = [word for word in words[0] if all(word in own for own in words)]
    return folder if is_alone and ":" not in folder.name else folder / ("_".join(shared) or name_of(files[0]))


def name_series(scenes: dict[Path, Scene | None]) -> dict[str, list[Path]]:
    """Files of one date each, of the same ground and in one folder, are a series. Any other is by itself."""
    folders, groups = dict[str, list[list[Path]]](), list[tuple[str | None, list[Path]]]()
    for path, scene in scenes.items():
        if scene is None or len(scene._days) != 1:
            groups.append((None, [path]))
            continue
        own = folders.setdefault(folder := undated(str(path.absolute().parent)), [])
        home = next((it for it in own if (first := scenes[it[0]]) and _is_same_ground(scene, first)), None)
        if home is None:
            own.append(home := [])
            groups.append((folder, home))
        home.append(path)
    titles = [files[0] if at is None else _stands_for(files, len(folders[at]) == 1) for at, files in groups]
    return dict(zip(name_files(titles), (files for _, files in groups), strict=True))
