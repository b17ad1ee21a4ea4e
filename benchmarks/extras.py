"""Extra rasters, and a pretrained backbone: python -m benchmarks.extras"""

import argparse
import tempfile
import warnings
from functools import partial

import numpy as np
from scipy import ndimage

import srland
from benchmarks import surveys
from benchmarks.backbone import remember_features
from benchmarks.protocol import campaign, over_seeds, workers
from benchmarks.scenes import (
    BACKBONE,
    BUDGETS,
    LARGE,
    LARGE_BATCH,
    available,
    data_file,
    load,
    load_collection,
)
from benchmarks.tables import print_or_publish, signed, slashed, table

HEIGHTS = np.array([0, 0, 9, 0, 14, 3, 0])  # metres, for Potsdam's classes


def made_up(truth, seed=0):
    """Extras for Potsdam, by their titles."""
    generator = np.random.default_rng(seed)
    height = HEIGHTS[truth] + generator.normal(0, 1.5, truth.shape)
    hills = ndimage.gaussian_filter(generator.normal(size=truth.shape), 40)
    is_left = np.arange(truth.shape[1]) < truth.shape[1] / 2
    return {
        "Height": height,
        "Height, on hills of 20 m": height + hills * (20 / hills.std()),
        "Height, of the left half only": np.where(is_left, height, np.nan),
        "Height, of only two kinds": np.array([0, 0, 9, 0, 9, 9, 0])[truth] + height - HEIGHTS[truth],
        "Codes for pairs of classes": np.array([5, 40, 7, 23, 40, 7, 23])[truth],
        "Noise, 1 band": generator.normal(size=truth.shape),
        "Noise, 64 bands": generator.normal(size=(*truth.shape, 64)),
    }


def stacked(cube, extras):
    """As bands. A gap takes the mean, or it would cost its pixel."""
    filled = [np.where(np.isnan(extra), np.nanmean(extra), extra) for extra in extras.values()]
    bands = np.ma.dstack([cube, *filled])
    bands[np.ma.getmaskarray(cube).all(axis=2)] = np.ma.masked
    return bands


def beside(cube, extras):
    return srland.Scene(cube, extras=extras)


def trial(scene, truth, budgets, batch, seed, folder=None, **options):
    """Overall accuracy at each budget, and then the weight that is not the scene's own."""
    warnings.filterwarnings("ignore", ".*looks like a fill")
    learner = srland.MultiscaleLand(random_state=seed, n_jobs=1, **options)
    if folder:
        remember_features(folder)
    accuracies = [
        srland.score(taught.predict(), truth).overall_accuracy
        for taught in campaign(learner, scene, truth, budgets, batch)
    ]
    return [*accuracies, sum(list(learner.weight_shares().values())[3:])]


def potsdam(pool, seeds):
    for _, cube, truth in available(["Potsdam"]):

        def run(scene, truth=truth):
            results = over_seeds(pool, seeds, trial, scene, truth, BUDGETS["Potsdam"], LARGE_BATCH)
            return results().mean(axis=0)

        alone = run(cube)[:2]
        for title, values in made_up(truth).items():
            as_bands, as_extra = (run(join(cube, {"extra": values})) for join in (stacked, beside))
            yield [title, signed(as_bands[:2] - alone), signed(as_extra[:2] - alone), f"{as_extra[2]:.0%}"]


def mean_ious(pool, seeds, scenes, truths):
    """At each budget, of the taught scenes and then of unseen ones."""
    start = partial(over_seeds, pool, seeds, surveys.trial, surveys.ours, scenes, truths)
    return np.array([surveys.mean_iou(start(unseen)) for unseen in (False, True)])


def terramesh(pool, seeds):
    for _, cubes, truths in available(["TerraMesh"], load_collection):
        files = {name: np.load(data_file(f"collections/terramesh/{name}.npz")) for name in cubes}
        extras = {name: {key: file[key] for key in ("height", "radar")} for name, file in files.items()}
        alone = mean_ious(pool, seeds, cubes, truths)
        for title, join in {"Stacked": stacked, "As extras": beside}.items():
            scenes = {name: join(cubes[name], extras[name]) for name in cubes}
            yield [title, *map(signed, mean_ious(pool, seeds, scenes, truths) - alone)]


def scenes_with_backbone(pool, seeds):
    for name, cube, truth in available([*BUDGETS, *LARGE], load):
        budgets, batch = (BUDGETS[name], 1) if name in BUDGETS else ((50, 100), LARGE_BATCH)
        count = seeds if name in BUDGETS else -(-seeds // 2)
        with tempfile.TemporaryDirectory() as folder:
            start = partial(over_seeds, pool, count, trial, cube, truth, budgets, batch)
            runs = [start(), start(backbone=BACKBONE, folder=folder)]
            plain, helped = (run().mean(axis=0) for run in runs)
        yield [name, slashed(budgets, 0), signed(helped[:2] - plain[:2]), f"{helped[2]:.0%}"]


PARTS = {
    "potsdam": (potsdam, ["Extra", "Stacked as bands", "As an extra", "Its weight"]),
    "terramesh": (terramesh, ["Height and radar", "Taught scenes", "Unseen scenes"]),
    "backbone": (scenes_with_backbone, ["Scene", "Labels", "Gain", "Its weight"]),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--quick", action="store_true", help="Potsdam with one seed, and print only")
    arguments = parser.parse_args()
    with workers() as pool:
        for name in ["potsdam"] if arguments.quick else arguments.parts:
            rows, header = PARTS[name]
            text = table(header, rows(pool, 1 if arguments.quick else arguments.seeds))
            print_or_publish(arguments.quick, "benchmarks.md", f"extras: {name}", text)


if __name__ == "__main__":
    main()
