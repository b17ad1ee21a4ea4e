"""`srland apply`."""

import json
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from itertools import chain
from pathlib import Path
from typing import Any

from .._io.answers.masks import read_areas
from .._io.file_stamps import stamps_of, within
from .._io.maps.files import check_apart, check_real_values, map_files
from .._io.maps.folders import map_paths
from .._io.maps.manifest import Manifest, digest_of
from .._io.maps.new_maps import NewScene, Outputs, Summary, UnfamiliarGround, write_unless_finished
from .._io.scenes.collections import named_paths, read_scene
from .._io.scenes.formats import WITH_CLOUDS
from .._io.scenes.formats.envi import listing_once
from .._io.scenes.paths import expand
from .._io.survey import Survey
from .._multiscale.portable.base import Application, saved_kind
from .._multiscale.portable.classifier import Classifier, load_classifier
from .._multiscale.portable.predictor import Predictor, load_predictor
from .._runtime.progress import reporting
from .._scene.bands import BandSet
from .._scene.extras import files_of
from .._scene.scene import Scene, metadata
from .._wording import aligned, some_names
from .inputs import add_extras, chunked, least_area, machine_options, named_layers, on_terminal, scene_options
from .main import ERRORS, say


@contextmanager
def _going_on(failures: dict[str, str], name: str) -> Iterator[None]:
    """An error is told and noted, and stops only this scene. Each warning says whose it is."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: say("warning", f"{name}: {message}")
        try:
            yield
        except ERRORS as error:
            failures[name] = " ".join(str(error).split())
            say("error", f"{name}: {error}")


def _outputs(arguments: Namespace, digest: str, names: list[str], inputs: list[Path]) -> dict[str, Outputs]:
    layers = named_layers(arguments)
    kinds = [map_paths(output, names) for output in layers.values()]
    with listing_once():
        check_apart([file for paths in kinds for path in paths for file in map_files(path)], inputs)
    folders = {path.parent for paths in kinds for path in paths}
    manifests = {folder: Manifest(folder, digest) for folder in folders}
    return {
        name: {path: (layer, manifests[path.parent]) for layer, path in zip(layers, paths, strict=True)}
        for name, *paths in zip(names, *kinds, strict=True)
    }


def _unfamiliar(summary: Summary) -> str:
    return "-" if summary["unfamiliar"] is None else f"{summary['unfamiliar']:.0%}"


def _table(classifier: Classifier, summaries: list[Summary]) -> Iterator[str]:
    unit = "ha" if all(summary["area_unit"] == "ha" for summary in summaries) else "pixels"
    areas = [list(summary["area" if unit == "ha" else "pixels"].values()) for summary in summaries]
    digits = 0 if unit == "pixels" else max(0, 4 - len(str(int(max(map(sum, areas))))))
    names = [classifier.class_names.get(label, f"class {label}") for label in classifier.class_colors]
    lines = [["scene", "confidence", "unfamiliar", *names]]
    for summary, of_scene in zip(summaries, areas, strict=True):
        confidence = "no data" if summary["mean_confidence"] is None else f"{summary['mean_confidence']:.3f}"
        cells = (f"{area:,.{digits}f}" for area in of_scene)
        lines.append([summary["scene"], confidence, _unfamiliar(summary), *cells])
    yield f"mean confidence, share like no answer, and areas in {unit}; the least sure most need answers"
    yield from aligned(lines)


def _table_of_means(summaries: list[Summary]) -> Iterator[str]:
    lines = [["scene", "pixels", "unfamiliar", *summaries[0]["mean"]]]
    for summary in summaries:
        means = ("no data" if mean is None else f"{mean:.6g}" for mean in summary["mean"].values())
        lines.append([summary["scene"], f"{summary['pixels']:,}", _unfamiliar(summary), *means])
    yield "mapped pixels, share like no plot, and mean; to check one, use `srland sample` and `srland assess`"
    yield from aligned(lines)


def _load(arguments: Namespace) -> Classifier | Predictor:
    """With the flags that do not suit it refused."""
    path = arguments.classifier
    arguments.quantity = saved_kind(path) == "predictor"
    load = load_predictor if arguments.quantity else load_classifier
    portable = load(path, backbone=arguments.backbone, **machine_options(arguments))
    for flag in ("confidence", "probabilities", "min-area") if arguments.quantity else ("interval",):
        if getattr(arguments, flag.replace("-", "_")):
            kind = "predictor of quantities" if arguments.quantity else "classifier"
            raise ValueError(f"{path} is a {kind}, which takes no --{flag}")
    if arguments.quantity:
        check_real_values(arguments.output, Application(portable).has_bands)
        check_real_values(arguments.interval, has_bands=True)
    return portable


def _open_scenes(
    arguments: Namespace, bands: BandSet, failures: dict[str, str]
) -> tuple[dict[str, list[Path]], dict[str, NewScene]]:
    """Each scene's files, and those scenes that open, with their extras."""
    going_on = partial(_going_on, failures)
    as_series = bands.dates is not None
    options = scene_options(arguments)
    if bands.timeline and not (arguments.every or arguments.season):  # --bands count within its steps.
        options |= {"every": bands.timeline.every, "season": bands.timeline.season}
    scenes = dict[str, Scene]()
    with listing_once():
        paths = named_paths(
            arguments.scene, as_series, variable=arguments.variable, band_axis=arguments.band_axis
        )
        stamps = {name: stamps_of(files) for name, files in paths.items()}
        for name, files in paths.items():
            with going_on(name):
                scenes[name] = read_scene(files, **options)
    if scenes:
        scenes = add_extras(arguments, scenes, going_on)
    could_mask = any(metadata(scene).product in WITH_CLOUDS for scene in scenes.values())
    if as_series and could_mask and not arguments.mask_clouds:
        say("warning", "the dates' clouds are read as ground; to mask them, give --mask-clouds")
    shared_stamps = cache(lambda file: stamps_of(within([file])))  # Scenes may share an extra.
    for name, scene in scenes.items():
        for file in files_of(scene):
            stamps[name] = shared_stamps(file) | stamps[name]
    return paths, {name: NewScene(scene, paths[name], stamps[name]) for name, scene in scenes.items()}


def _print_results(
    arguments: Namespace, portable: Classifier | Predictor, summaries: list[Summary], failures: dict[str, str]
) -> None:
    failed = [{"scene": name, "error": error} for name, error in failures.items()]
    results: dict[str, Any] = {"scenes": summaries, "failed": failed}
    table = _table_of_means(summaries)
    if isinstance(portable, Classifier):
        summaries.sort(key=lambda row: (row["mean_confidence"] is None, row["mean_confidence"], row["scene"]))
        results["class_names"] = portable.class_names
        table = _table(portable, summaries)
    if arguments.json:
        print(json.dumps(results, indent=2))
    elif summaries:
        print(*table, sep="\n")


def run(arguments: Namespace) -> None:
    min_area = least_area(arguments)
    portable = _load(arguments)
    digest = digest_of(arguments.classifier)
    application = Application(portable)
    application.check_ready([name for name, _ in arguments.extra])
    failures = dict[str, str]()
    paths, new_scenes = _open_scenes(arguments, application.bands, failures)
    inputs = [arguments.classifier, *chain(*paths.values())]
    inputs += [file for new in new_scenes.values() for file in files_of(new.scene)]
    if arguments.mask:
        inputs += expand([arguments.mask], False)
    outputs = _outputs(arguments, digest, list(paths), inputs)
    masks: Any = {}
    if arguments.mask and new_scenes:
        survey = Survey({name: new.scene for name, new in new_scenes.items()}, partial(_going_on, failures))
        masks = read_areas(arguments.mask, survey, arguments.raster_variable)

    summaries = []
    names = [name for name in new_scenes if name not in failures]
    for number, name in enumerate(names, 1):
        new = new_scenes.pop(name)
        map_path = next(iter(outputs[name]))
        with _going_on(failures, name):
            cube = chunked(new.scene) if arguments.scheduler else new.scene
            with reporting(on_terminal()) as report:
                source = application.map_source(cube, masks.get(name), report)
                unfamiliar = UnfamiliarGround(
                    partial(application.unfamiliar_source, source),
                    partial(application.unfamiliar_share, source),
                )
                summary, is_new = write_unless_finished(
                    source, unfamiliar, new, source.checksum(), outputs[name], min_area
                )
            summaries.append({"scene": name, "map": str(map_path), **summary})
            verb = "wrote" if is_new else "kept the finished"
            print(f"{number} of {len(names)}: {verb} {map_path}", file=sys.stderr)
    if stale := [str(path) for name in failures for path in outputs[name] if path.exists()]:
        say("warning", f"{some_names(stale)} stays from before, and may be out of date")
    _print_results(arguments, portable, summaries, failures)
    if failures:
        raise ValueError(
            f"{len(failures)} of the {len(paths)} scenes could not be mapped: {some_names(failures)}"
        )
