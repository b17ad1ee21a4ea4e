"""One new scene's map from its source to its files, unless it is there already, and a summary of it."""

import hashlib
from collections import deque
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._learner.map_source import MapSource
from ..._runtime.atomic import Guard
from ..._scene.scene import Scene, metadata
from ..cell_areas import Tally, cell_areas, pixel_areas_of
from ..file_stamps import Stamp, check_unchanged
from .files import write_raster
from .manifest import Manifest, Origin
from .raster import Blocks, source_raster
from .sieve import MinArea, sieved

Summary = dict[str, Any]
Outputs = dict[Path, Manifest]  # a scene's map and any confidence map, with the manifests of their folders


class NewScene(NamedTuple):
    scene: Scene
    files: list[Path]  # as the user gave them
    stamps: dict[Path, Stamp]  # of all that it is read from, when it was opened


def _scene_digest(scene: Scene, checksum: int) -> str:
    """Of all that a scene's maps depend on: the checksum of its values, and its place."""
    place = [scene.crs and str(scene.crs), scene.transform and tuple(scene.transform)]
    swath = metadata(scene).swath
    centres = swath and hashlib.sha256(swath.centres.data).hexdigest()
    return hashlib.sha256(repr((checksum, scene.shape[:2], place, centres)).encode()).hexdigest()


def _write(source: MapSource, scene: Scene, guards: dict[Path, Guard], min_area: MinArea | None) -> Summary:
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

    paths = list(guards)
    write_raster(paths[0], labels._replace(blocks=tallied), scene, source.legend.names, guards[paths[0]])
    if len(paths) > 1:
        write_raster(paths[1], confidence._replace(blocks=summed), scene, {}, guards[paths[1]])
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
    source: MapSource, new: NewScene, checksum: int, outputs: Outputs, min_area: MinArea | None
) -> tuple[Summary, bool]:
    """`checksum` is of the scene's values. The flag says whether the maps had to be made."""
    check_unchanged(new.stamps)
    digest = _scene_digest(new.scene, checksum)
    of_map = f"{digest} least {min_area.pixels(new.scene)}" if min_area else digest
    sources = zip(outputs, (of_map, f"{digest} confidence"), strict=False)
    origins = {path: Origin(new.files, made_from) for path, made_from in sources}
    summary, *others = (manifest.finished(path, origins[path]) for path, manifest in outputs.items())
    if summary and all(others):
        return summary, False
    for path, manifest in outputs.items():
        manifest.check_free(path, origins[path])

    def claim(path: Path, draft: Path) -> AbstractContextManager[None]:
        check_unchanged(new.stamps)
        return outputs[path].claim(path, origins[path], draft)

    summary = _write(source, new.scene, {path: partial(claim, path) for path in outputs}, min_area)
    for path, manifest in outputs.items():
        manifest.finish(path, summary)
    return summary, True
