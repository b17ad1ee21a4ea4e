"""`srland apply`."""

import json
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

from .._io.maps.applying import Summary, apply_to
from .._io.maps.folders import map_paths
from .._io.maps.manifest import Manifest, digest_of
from .._io.maps.writing import check_apart, map_files
from .._io.scenes.collections import named_paths, read_scene
from .._io.scenes.formats import WITH_CLOUDS
from .._io.scenes.formats.envi import listing_once
from .._io.scenes.paths import expand
from .._multiscale.portable.classifier import (
    Classifier,
    check_ready,
    description_of,
    load_classifier,
    scoring,
)
from .._runtime.progress import reporting
from .._scene.extras import files_of
from .._scene.layout import some_names
from .._scene.scene import Scene, metadata
from .._wording import aligned
from .inputs import add_extras, chunked, least_area, on_terminal, read_area, scene_options
from .messages import ERRORS, say


@contextmanager
def _going_on(name: str, failures: dict[str, str]) -> Iterator[None]:
    """An error is told and noted, and stops only this scene. Each warning says whose it is."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: say("warning", f"{name}: {message}")
        try:
            yield
        except ERRORS as error:
            failures[name] = " ".join(str(error).split())
            say("error", f"{name}: {error}")


def _outputs(arguments: Namespace, names: list[str], inputs: list[Path]) -> dict[str, dict[Path, Manifest]]:
    """Each scene's map and any confidence map, with the manifests of their folders."""
    kinds = [map_paths(it, names) for it in (arguments.output, arguments.confidence) if it]
    with listing_once():
        check_apart([file for paths in kinds for path in paths for file in map_files(path)], inputs)
    digest = digest_of(arguments.classifier)
    manifests = {it: Manifest(it, digest) for it in {path.parent for paths in kinds for path in paths}}
    return {
        name: {it: manifests[it.parent] for it in paths} for name, *paths in zip(names, *kinds, strict=True)
    }


def _table(classifier: Classifier, rows: list[Summary]) -> Iterator[str]:
    unit = "ha" if all(it["area_unit"] == "ha" for it in rows) else "pixels"
    areas = [list(it["area" if unit == "ha" else "pixels"].values()) for it in rows]
    digits = 0 if unit == "pixels" else max(0, 4 - len(str(int(max(map(sum, areas))))))
    lines = [
        [
            "scene",
            "confidence",
            *(classifier.class_names.get(it, f"class {it}") for it in classifier.class_colors),
        ]
    ]
    for row, own in zip(rows, areas, strict=True):
        sure = "no data" if row["mean_confidence"] is None else f"{row['mean_confidence']:.3f}"
        lines.append([row["scene"], sure, *(f"{it:,.{digits}f}" for it in own)])
    yield f"mean confidence and mapped areas in {unit}; the least sure come first, and most need answers"
    yield from aligned(lines)


def run(arguments: Namespace) -> None:
    limits: dict[str, Any] = {name: getattr(arguments, name) for name in ("memory_limit", "scratch_dir")}
    least = least_area(arguments)
    classifier = load_classifier(
        arguments.classifier, backbone=arguments.backbone, n_jobs=arguments.jobs, **limits
    )
    check_ready(classifier, [name for name, _ in arguments.extra])
    scenes, failures = dict[str, Scene](), dict[str, str]()
    with listing_once():
        as_series = (bands := description_of(classifier).bands).dates is not None
        paths = named_paths(
            arguments.scene, as_series, variable=arguments.variable, band_axis=arguments.band_axis
        )
        options = scene_options(arguments)
        if bands.timeline and not (arguments.every or arguments.season):  # --bands count within its steps.
            options |= {"every": bands.timeline.every, "season": bands.timeline.season}
        for name, files in paths.items():
            with _going_on(name, failures):
                scenes[name] = read_scene(files, **options)
    scenes = scenes and add_extras(arguments, scenes)
    if (
        as_series
        and not arguments.mask_clouds
        and any(metadata(it).product in WITH_CLOUDS for it in scenes.values())
    ):
        say("warning", "the dates' clouds are read as ground; to mask them, give --mask-clouds")
    inputs = [
        arguments.classifier,
        *chain(*paths.values()),
        *(file for it in scenes.values() for file in files_of(it)),
    ]
    outputs = _outputs(
        arguments, list(paths), inputs + expand([arguments.mask] if arguments.mask else [], False)
    )
    masks, rows, total = (scenes and read_area(arguments.mask, arguments, scenes)) or {}, [], len(scenes)
    for number, name in enumerate(list(scenes), 1):
        scene, path = scenes.pop(name), next(iter(outputs[name]))
        with _going_on(name, failures):
            cube = chunked(scene) if arguments.scheduler else scene
            with (
                reporting(on_terminal()) as report,
                scoring(classifier, cube, masks.get(name), "the scene", report) as scored,
            ):
                summary, is_new = apply_to(classifier, paths[name][0], scene, scored, outputs[name], least)
            rows.append({"scene": name, "map": str(path), **summary})
            print(
                f"{number} of {total}: {'wrote' if is_new else 'kept the finished'} {path}", file=sys.stderr
            )
    if stale := [str(it) for name in failures for it in outputs[name] if it.exists()]:
        say("warning", f"{some_names(stale)} stays from before, and may be out of date")
    rows.sort(key=lambda it: (it["mean_confidence"] is None, it["mean_confidence"], it["scene"]))
    if arguments.json:
        failed = [{"scene": name, "error": error} for name, error in failures.items()]
        print(json.dumps({"scenes": rows, "failed": failed, "class_names": classifier.class_names}, indent=2))
    elif rows:
        print(*_table(classifier, rows), sep="\n")
    if failures:
        raise ValueError(
            f"{len(failures)} of the {len(paths)} scenes could not be mapped: {some_names(failures)}"
        )
