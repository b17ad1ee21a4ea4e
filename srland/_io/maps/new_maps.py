"""One new scene's map from its source to its files, unless it is there already, and a summary of it."""

import hashlib
from collections import deque
from pathlib import Path
from typing import Any

import numpy as np

from ..._learner.map_source import MapSource
from ..._scene.scene import Scene, metadata
from ..cell_areas import Tally, cell_areas, pixel_areas_of
from .files import write_raster
from .manifest import Manifest
from .raster import Blocks, source_raster
from .sieve import MinArea, sieved

Summary = dict[str, Any]
Outputs = dict[Path, Manifest]  # a scene's map and any confidence map, with the manifests of their folders


def scene_digest(scene: Scene, checksum: int) -> str:
    """Of all that a scene's maps depend on: the checksum of its values, and its place."""
    place = [scene.crs and str(scene.crs), scene.transform and tuple(scene.transform)]
    swath = metadata(scene).swath
    centres = swath and hashlib.sha256(swath.centres.data).hexdigest()
    return hashlib.sha256(repr((checksum, scene.shape[:2], place, centres)).encode()).hexdigest()


def _write(source: MapSource, scene: Scene, paths: list[Path], min_area: MinArea | None) -> Summary:
    pixel_areas = pixel_areas_of(scene)
    tally = Tally()
    sums = list[float]()
    labels = sieved(source_raster(source, "label"), min_area, scene)
    confidence = source_raster(source, "confidence")

    def tallied() -> Blocks:
        for window, values in labels.blocks():
            tally.add(values, cell_areas(pixel_areas, window))
            yield window, values

    def summed() -> Blocks:
        for window, values in confidence.blocks():
            sums.append(float(values.sum(dtype=np.float64)))
            yield window, values

    write_raster(paths[0], labels._replace(blocks=tallied), scene, source.legend.names)
    if len(paths) > 1:
        write_raster(paths[1], confidence._replace(blocks=summed), scene, {})
    else:
        deque(summed(), maxlen=0)
    classes = source.legend.classes
    total = tally.pixels.total()
    return {
        "mean_confidence": round(sum(sums) / total, 6) if total else None,
        "pixels": {str(label): tally.pixels[label] for label in classes},
        "area": {str(label): float(f"{tally.areas.get(label, 0):.9g}") for label in classes},
        "area_unit": "ha" if pixel_areas else "pixels",
    }


def write_unless_finished(
    source: MapSource, file: Path, scene: Scene, digest: str, outputs: Outputs, min_area: MinArea | None
) -> tuple[Summary, bool]:
    """The flag says whether the maps had to be made."""
    of_map = f"{digest} least {min_area.pixels(scene)}" if min_area else digest
    made_from = dict(zip(outputs, (of_map, f"{digest} confidence"), strict=False))
    summary, *others = (manifest.finished(path, made_from[path]) for path, manifest in outputs.items())
    if summary and all(others):
        return summary, False
    for path, manifest in outputs.items():
        manifest.check_free(path, file)
    for path, manifest in outputs.items():
        manifest.note(path, file)
    summary = _write(source, scene, list(outputs), min_area)
    for path, manifest in outputs.items():
        manifest.note(path, file, made_from[path], summary)
    return summary, True
