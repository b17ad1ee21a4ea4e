"""Dubai with a pretrained backbone, beside a forest on the same features: python -m benchmarks.backbone"""

import argparse
import hashlib
import time
import warnings
from functools import cache, partial

import numpy as np

from benchmarks import surveys
from benchmarks.protocol import over_seeds, workers
from benchmarks.scenes import BACKBONE, available, load_collection
from benchmarks.tables import print_or_publish, slashed, table
from srland._multiscale.features.auxiliary.backbone import BackboneRequest, backbone_extra, fit_backbone
from srland._multiscale.features.auxiliary.measures import fit_measures
from srland._multiscale.features.auxiliary.network import Network
from srland._runtime.progress import silent
from srland._runtime.runner import Runner
from srland._runtime.threads import use_threads
from srland._scene.source import Source
from srland._stages.statistics import extra_statistics, gather_statistics


@cache
def remember_features():
    """In this process, a picture goes through the model once, however many seeds see it."""
    known = {}
    compute = Network.features

    def features(network, picture, **options):
        key = hashlib.sha256(picture.tobytes()).digest()
        if key not in known:
            known[key] = compute(network, picture, **options)
        return known[key]

    Network.features = features


def forest(cubes, truths, seed, n_jobs=1):
    """The filter bank, and the components of the features that srland takes, at every pixel."""
    network = Network(BACKBONE)

    def features_of(scenes, backbone=None):
        source = Source(scenes)
        with use_threads(n_jobs) as threads:
            runner = Runner(source.layout.tile_index, threads, silent)
            backbone = backbone or fit_backbone(
                BackboneRequest(network, None, "4GB"), source, gather_statistics(runner, source)
            )
            extra = backbone_extra(runner, source, backbone, network, 0, "4GB")
            return backbone, extra, fit_measures(extra.form, extra_statistics(runner, extra))

    backbone, extra, measures = features_of(cubes)
    overlays = {id(cubes[name]): overlay for name, overlay in zip(sorted(cubes), extra.overlays, strict=True)}

    def describe(cube, truth):
        problem, bank = surveys.filters(cube, truth)
        overlay = overlays.get(id(cube)) or features_of(cube, backbone)[1].overlays[0]
        whole = Source(cube).layout.frames[0]
        return problem, np.hstack([bank, measures.measure(overlay, whole)[problem.usable]])

    return surveys.forest(cubes, truths, seed, describe, n_jobs)


def trial(method, *arguments):
    remember_features()
    return surveys.trial(method, *arguments)


def seconds(method, cubes, truths):
    """On every core: from the pictures, through 100 answers, to every scene's probabilities."""
    start = time.perf_counter()
    _, chances = next(method(cubes, truths, 0, n_jobs=-1))
    for name, cube in cubes.items():
        chances(name, cube)
    return time.perf_counter() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="crop four scenes, and print only")
    quick = parser.parse_args().quick
    for _, *parts in available(["Dubai"], load_collection):
        compare(parts, quick)


def compare(parts, quick):
    if quick:
        parts = [{name: part[name][:96, :96] for name in list(part)[:4]} for part in parts]
    warnings.filterwarnings("ignore", ".*looks like a fill")
    methods = {"srland": (partial(surveys.ours, backbone=BACKBONE), 8), "Forest": (forest, 4)}
    rows = {name: [name] for name in methods}
    with workers() as pool:
        for name, (method, seeds) in methods.items():
            for unseen in [False] if quick else [False, True]:
                scores = over_seeds(pool, 1 if quick else seeds, trial, method, *parts, unseen)()
                rows[name].append(slashed(scores[:, :, 0].mean(axis=0)))
            print(*rows[name], sep=", ", flush=True)
    Network(BACKBONE)  # So that neither pays for the imports.
    for name, (method, _) in methods.items():
        rows[name].append(f"{seconds(method, *parts):.0f}")
    text = table(["Method", "Taught scenes", "Unseen scenes", "Seconds"], rows.values())
    print_or_publish(quick, "comparisons.md", "backbone", text)


if __name__ == "__main__":
    main()
