"""Answers, masks and truths as rasters."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...._scene.geo.coordinates import is_on_earth, is_placed, own_crs
from ...._scene.geo.regridding import needs_resampling
from ...footprints import outline
from ...scenes.labels import LabelRaster
from ...survey import paired_files
from ...text import name_key
from ..entries import OFF, Entry, Reading, Stray


def _positions(raster: LabelRaster, reading: Reading) -> list[int]:
    """Of the scene at hand, or else of those that the raster's coordinates may reach."""
    footprints = reading.survey.footprints
    if reading.position is not None or not (is_placed(raster.scene) and footprints.placed):
        return [reading.at]
    reading.cover(footprints.placed)
    crs = own_crs(raster.scene) if footprints.on_earth and is_on_earth(raster.scene) else None
    near = footprints.near(outline(raster.scene), [0], crs)
    return [at for at in reading.survey.layout.order if at in near]


def read_raster(path: Path, reading: Reading) -> Iterator[Entry]:
    raster, found = LabelRaster(path, reading.layer or reading.variable), set[int]()
    scenes = {at: reading.survey.scenes[at] for at in _positions(raster, reading)}
    if reading.areas is not None:
        for at, scene in scenes.items():
            reading.about(at).area[...] |= raster.values_on(scene) != 0
        return
    for at, scene in scenes.items():
        labels = raster.labels_on(scene, keep_specks=True)
        for value in np.unique(labels[labels > 0]).tolist():
            found.add(value)
            yield Entry(str(path), at, np.flatnonzero(labels == value), value, is_area=True)
    is_cut = all(needs_resampling(raster.scene, it) for it in scenes.values())
    beyond = raster.classes_beyond(found) if is_cut else []
    for value in beyond:
        reading.strays.append(
            Stray(str(path), value, OFF, f"class {value} lies wholly off the scene's pixels")
        )
    if beyond and not found:
        reading.causes.append(f"{path}: it may be for another area, or have the wrong coordinate system")
    for value, name in raster.class_names(next(iter(scenes.values()), None)).items():
        earlier = reading.class_names.setdefault(value, name)
        if name_key(earlier) != name_key(name):
            reading.problems.append(f"{path} calls class {value} {name!r}, and an earlier raster {earlier!r}")


def truth_files(path: Path, reading: Reading) -> Iterator[tuple[LabelRaster, list[int]]]:
    """Each raster at a path, with the positions of the scenes that it is about."""
    for file, position in paired_files(path, reading.survey, lambda _: True, only_images=True):
        raster = LabelRaster(file, reading.variable)
        yield raster, _positions(raster, replace(reading, file=file, position=position))


def read_truths(path: Path, reading: Reading) -> dict[int, NDArray[np.int64]]:
    """By the position of each scene that has one."""
    truths = dict[int, NDArray[np.int64]]()
    for raster, positions in truth_files(path, reading):
        for at in positions:
            labels = raster.labels_on(reading.survey.scenes[at])
            earlier = truths.get(at, labels)
            if ((earlier != labels) & (earlier > 0) & (labels > 0)).any():
                raise ValueError(
                    f"{raster.path} and an earlier file give {reading.survey.layout.title(at)} different "
                    "truths"
                )
            truths[at] = np.maximum(earlier, labels)
        for at in positions[:1]:
            raster.class_names(reading.survey.scenes[at])
    return truths
