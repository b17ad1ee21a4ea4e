"""Surveys with a pretrained backbone, beside a forest on the same features: python -m benchmarks.backbone"""

import argparse
import hashlib
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import srland
from benchmarks import surveys
from benchmarks.protocol import over_seeds, workers
from benchmarks.scenes import BACKBONE, available, load_collection
from benchmarks.tables import print_or_publish, signed, table
from srland._multiscale.features.auxiliary.backbone import BackboneRequest, backbone_extra, fit_backbone
from srland._multiscale.features.auxiliary.measures import fit_measures
from srland._multiscale.features.auxiliary.network import Network
from srland._runtime.progress import silent
from srland._runtime.runner import Runner
from srland._runtime.threads import use_threads
from srland._scene.source import Source
from srland._stages.statistics import extra_statistics, gather_statistics

# The bands that it sees in each collection, where those are not the default.
BANDS = {
    "Dubai": None,
    "FLAIR": (0, 1, 2),
    "FLAIR, height as an extra": (0, 1, 2),
    "Roads": None,
    "LEVIR": [(0, 1, 2), (3, 4, 5)],
    "LEVIR, its first date only": (0, 1, 2),
    "NEON crowns": None,
}
MODELS = (BACKBONE, "facebook/dinov2-with-registers-small", "facebook/dinov2-base", "microsoft/resnet-50")
_compute = Network.features


def remember_features(folder):
    """A picture goes through the model once, however many seeds and processes see it."""

    def features(network, picture, **options):
        path = (
            Path(folder) / f"{hashlib.sha256(network.checksum.encode() + picture.tobytes()).hexdigest()}.npy"
        )
        if not path.exists():
            with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
                np.save(file, _compute(network, picture, **options))
            Path(file.name).replace(path)
        return np.load(path)

    Network.features = features


def features_of(network, scenes, bands, backbone=None):
    """How the scenes were shown to it, their features, and a function that gives their statistics."""
    source = Source(scenes)
    with use_threads(1) as threads:
        runner = Runner(source.layout.tile_index, threads, silent)
        request = BackboneRequest(network, bands, "4GB")
        backbone = backbone or fit_backbone(request, source, gather_statistics(runner, source))
        extra = backbone_extra(runner, source, backbone, network, 0, "4GB")
        return backbone, extra, partial(extra_statistics, runner, extra)


def forest(cubes, truths, seed, backbone_bands=None):
    """The filter bank, and the components of the features that srland takes."""
    network = Network(BACKBONE)
    backbone, extra, statistics = features_of(network, cubes, backbone_bands)
    measures = fit_measures(extra.form, statistics())

    def describe(cube, wanted):
        overlay = features_of(network, cube, None, backbone)[1].overlays[0]
        components = measures.measure(overlay, Source(cube).layout.frames[0])[wanted]
        return np.hstack([surveys.remembered_filters(cube, wanted), components])

    return surveys.forest(cubes, truths, seed, describe)


def as_embeddings(cubes, truths, seed):
    """The model's features of one plain pass, as an extra with a cell for each patch."""
    from rasterio import Affine

    network = Network(BACKBONE)
    side = network.stride
    scenes = {}
    for name, cube in cubes.items():
        picture = np.pad(cube, [(0, -length % side) for length in cube.shape[:2]] + [(0, 0)], "symmetric")
        grid = network.features(network.normalisation.apply((picture / 255).astype(np.float32)))
        raster = srland.Scene(grid, crs="EPSG:32640", transform=Affine.scale(side, -side))
        scenes[name] = srland.Scene(
            cube, crs="EPSG:32640", transform=Affine.scale(1, -1), extras={"more": raster}
        )
    return surveys.ours(scenes, truths, seed)


def trial(folder, method, *arguments):
    remember_features(folder)
    return surveys.trial(method, *arguments)


def warm(folder, model, cubes, bands, part):
    """Every other scene's features, so that two processes share that work and do not repeat it."""
    remember_features(folder)
    warnings.simplefilter("ignore", srland.SrlandWarning)
    network = Network(model)
    source = Source(cubes)
    with use_threads(1) as threads:
        statistics = gather_statistics(Runner(source.layout.tile_index, threads, silent), source)
    backbone = fit_backbone(BackboneRequest(network, bands, "4GB"), source, statistics)
    for cube in list(cubes.values())[part::2]:
        features_of(network, cube, None, backbone)


def collections(folder, quick):
    rows = []
    for name, *parts in available(["Dubai"] if quick else BANDS, load_collection):
        if quick:
            parts = [{key: part[key][:96, :96] for key in list(part)[:4]} for part in parts]
        ours = partial(surveys.ours, backbone=BACKBONE, backbone_bands=BANDS[name])
        rival = "," not in name and partial(forest, backbone_bands=BANDS[name])
        plans = [(ours, False, 8), (rival, False, 4), ("," not in name and ours, True, 4), (rival, True, 2)]
        with workers() as pool:
            over_seeds(pool, 2, warm, folder, BACKBONE, parts[0], BANDS[name])()
            runs = [
                method and over_seeds(pool, 1 if quick else seeds, trial, folder, method, *parts, unseen)
                for method, unseen, seeds in plans[: 2 if quick else None]
            ]
            rows.append([name, *map(surveys.iou_cell, runs)])
        print(*rows[-1], sep=", ", flush=True)
    header = ["Collection", "srland", "Forest", "srland, unseen scenes", "Forest, unseen scenes"]
    print_or_publish(quick, "comparisons.md", "backbone", table(header, rows))


def seconds(model, cube):
    """For a million pixels, on one core."""
    network = Network(model)
    start = time.process_time()
    features_of(network, cube, None)
    return (time.process_time() - start) * 1e6 / (cube.shape[0] * cube.shape[1])


def models(folder):
    loaded = {name: parts for name, *parts in available(["Dubai", "Roads"], load_collection)}
    cube = np.random.default_rng(0).integers(0, 255, (512, 512, 3), np.uint8)
    methods = {f"`{model}`": (model, partial(surveys.ours, backbone=model)) for model in MODELS}
    methods["The first one's features, as an extra"] = (None, as_embeddings)
    rows = []
    means = []
    for title, (model, method) in methods.items():
        with workers() as pool:
            for parts in loaded.values() if model else ():
                over_seeds(pool, 2, warm, folder, model, parts[0], None)()
            runs = [over_seeds(pool, 4, trial, folder, method, *parts, False) for parts in loaded.values()]
            means.append(np.array([surveys.mean_iou(run) for run in runs]))
        cells = map(signed, means[-1] - means[0]) if rows else ["–"] * len(runs)
        rows.append([title, *cells, f"{min(seconds(model, cube) for _ in range(2)):.0f}" if model else "–"])
        print(*rows[-1], sep=", ", flush=True)
    print_or_publish(False, "benchmarks.md", "models", table(["Model", *loaded, "Seconds"], rows))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="crop four scenes, and print only")
    parser.add_argument("--only", choices=("collections", "models"))
    parser.add_argument("--cache", help="a folder to keep the features in, for another run")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if arguments.only != "models":
            collections(arguments.cache or folder, arguments.quick)
        if arguments.only != "collections" and not arguments.quick:
            models(arguments.cache or folder)


if __name__ == "__main__":
    main()
