"""One new scene's map from its source to its files, unless it is there already, and a summary of it."""

import hashlib
from collections import Counter, deque
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._learner.map_source import LayerName, MapSource
from ..._runtime.atomic import Guard
from ..._scene.scene import Scene, metadata
from ..cell_areas import Tally, cell_areas, pixel_areas_of
from ..file_stamps import Stamp, check_unchanged
from .files import write_raster
from .manifest import Manifest, Origin
from .raster import Blocks, source_raster
from .sieve import MinArea, sieved

Summary = dict[str, Any]
Outputs = dict[Path, tuple[LayerName, Manifest]]  # a scene's maps, with the manifests of their folders
Guards = dict[LayerName, tuple[Path, Guard]]


class NewScene(NamedTuple):
    scene: Scene
    files: list[Path]  # as the user gave them
    stamps: dict[Path, Stamp]  # of all that it is read from, when it was opened


class UnfamiliarGround(NamedTuple):
    """Of a new scene. Each is work, which a finished map is spared."""

    source: Callable[[], MapSource]
    share: Callable[[], float]


def _scene_digest(scene: Scene, checksum: int) -> str:
    """Of all that a scene's maps depend on: the checksum of its values, and its place."""
    place = [scene.crs and str(scene.crs), scene.transform and tuple(scene.transform)]
    swath = metadata(scene).swath
    centres = swath and hashlib.sha256(swath.centres.data).hexdigest()
    return hashlib.sha256(repr((checksum, scene.shape[:2], place, centres)).encode()).hexdigest()


def _write_values(source: MapSource, scene: Scene, guards: Guards) -> Summary:
    """The mean is by area, where pixels differ in that."""
    raster = source_raster(source, "value")
    names = raster.axis.labels if raster.axis else [source.legend.names.get(1, "value")]
    pixel_areas = pixel_areas_of(scene)
    sums = np.zeros(len(names))
    totals = Counter[str]()

    def summed() -> Blocks:
        for window, block in raster.blocks():
            values = np.atleast_3d(block)
            is_mapped = np.isfinite(values[:, :, 0])
            weights = np.broadcast_to(cell_areas(pixel_areas, window), window.shape)[is_mapped]
            sums[:] += weights @ values[is_mapped]
            totals.update(pixels=len(weights), area=weights.sum())
            yield window, block

    for layer, (path, guard) in guards.items():
        written = raster._replace(blocks=summed) if layer == "value" else source_raster(source, layer)
        write_raster(path, written, scene, source.legend.names, guard)
    means = [float(f"{total / totals['area']:.6g}") if totals["area"] else None for total in sums]
    return {"mean": dict(zip(names, means, strict=True)), "pixels": totals["pixels"]}


def _write(source: MapSource, scene: Scene, guards: Guards, min_area: MinArea | None) -> Summary:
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

    counted = {"label": labels._replace(blocks=tallied), "confidence": confidence._replace(blocks=summed)}
    for layer, (path, guard) in guards.items():
        raster = counted.get(layer) or source_raster(source, layer)
        write_raster(path, raster, scene, source.legend.names, guard)
    if "confidence" not in guards:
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
    source: MapSource,
    unfamiliar: UnfamiliarGround,
    new: NewScene,
    checksum: int,
    outputs: Outputs,
    min_area: MinArea | None,
) -> tuple[Summary, bool]:
    """`checksum` is of the scene's values. The flag says whether the maps had to be made."""
    check_unchanged(new.stamps)
    digest = _scene_digest(new.scene, checksum)
    of_map = f"{digest} least {min_area.pixels(new.scene)}" if min_area else digest
    sources = {layer: f"{digest} {layer}" for layer, _ in outputs.values()} | {"label": of_map}
    origins = {path: Origin(new.files, sources[layer]) for path, (layer, _) in outputs.items()}
    summary, *others = (manifest.finished(path, origins[path]) for path, (_, manifest) in outputs.items())
    if summary and all(others):
        return summary | {"unfamiliar": summary.get("unfamiliar")}, False  # An earlier release noted none.
    for path, (_, manifest) in outputs.items():
        manifest.check_free(path, origins[path])

    def claim(path: Path, draft: Path) -> AbstractContextManager[None]:
        check_unchanged(new.stamps)
        return outputs[path][1].claim(path, origins[path], draft)

    guards: Guards = {layer: (path, partial(claim, path)) for path, (layer, _) in outputs.items()}
    unfamiliar_file = guards.pop("unfamiliar", None)
    if "value" in guards:
        summary = _write_values(source, new.scene, guards)
        has_data = summary["pixels"] > 0
    else:
        summary = _write(source, new.scene, guards, min_area)
        has_data = any(summary["pixels"].values())
    summary["unfamiliar"] = round(unfamiliar.share(), 4) if has_data else None
    if unfamiliar_file:
        path, guard = unfamiliar_file
        write_raster(path, source_raster(unfamiliar.source(), "unfamiliar"), new.scene, {}, guard)
    for path, (_, manifest) in outputs.items():
        manifest.finish(path, summary)
    return summary, True
