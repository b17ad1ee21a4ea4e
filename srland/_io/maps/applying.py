"""One scene's map from a classifier to its files, unless it is there already, and a summary of it."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..._multiscale.portable.classifier import Classifier
from ..._multiscale.predict.scoring import Scoring
from ..._scene.scene import Scene, metadata
from ..cell_areas import Tally, cell_areas, pixel_areas_of
from .manifest import Manifest
from .raster import Blocks, Raster, classifier_raster
from .sieve import MinArea, sieved
from .writing import write_raster

Summary = dict[str, Any]


def _source(scene: Scene, scored: Scoring) -> str:
    """All of a scene that its maps depend on: its values and its place."""
    place = [scene.crs and str(scene.crs), scene.transform and tuple(scene.transform)]
    swath = metadata(scene).swath
    centres = swath and hashlib.sha256(swath.centres.data).hexdigest()
    return hashlib.sha256(repr((scored.checksum, scored.shape, place, centres)).encode()).hexdigest()


def _watched(raster: Raster, watch: Callable[..., object]) -> Raster:
    def blocks() -> Blocks:
        for block in raster.blocks():
            watch(*block)
            yield block

    return raster._replace(blocks=blocks)


def _write(
    classifier: Classifier, scene: Scene, scored: Scoring, paths: list[Path], least: MinArea | None
) -> Summary:
    ground, tally, sums = pixel_areas_of(scene), Tally(), list[float]()
    classes = _watched(
        sieved(classifier_raster(classifier, scored), least, scene),
        lambda window, values: tally.add(values, cell_areas(ground, window)),
    )
    confidence = _watched(
        classifier_raster(classifier, scored, True),
        lambda _, values: sums.append(float(values.sum(dtype=np.float64))),
    )
    write_raster(paths[0], classes, scene, classifier.class_names)
    if len(paths) > 1:
        write_raster(paths[1], confidence, scene, {})
    else:
        for _ in confidence.blocks():
            pass
    ids, total = classifier.classes_.tolist(), tally.pixels.total()
    return {
        "mean_confidence": round(sum(sums) / total, 6) if total else None,
        "pixels": {str(it): tally.pixels[it] for it in ids},
        "area": {str(it): float(f"{tally.areas.get(it, 0):.9g}") for it in ids},
        "area_unit": "ha" if ground else "pixels",
    }


def apply_to(
    classifier: Classifier,
    file: Path,
    scene: Scene,
    scored: Scoring,
    outputs: dict[Path, Manifest],
    least: MinArea | None,
) -> tuple[Summary, bool]:
    """`outputs` are the map and any confidence map. The flag says whether they had to be made."""
    source = _source(scene, scored)
    merged = f" least {least.pixels(scene)}" if least else ""
    sources = dict(zip(outputs, (source + merged, f"{source} confidence"), strict=False))
    summary, *others = (manifest.finished(path, sources[path]) for path, manifest in outputs.items())
    if summary and all(others):
        return summary, False
    for path, manifest in outputs.items():
        manifest.check_free(path, file)
    for path, manifest in outputs.items():
        manifest.note(path, file)
    summary = _write(classifier, scene, scored, list(outputs), least)
    for path, manifest in outputs.items():
        manifest.note(path, file, sources[path], summary)
    return summary, True
