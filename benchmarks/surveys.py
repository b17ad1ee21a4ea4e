"""Collections, and the classifier on unseen scenes: python -m benchmarks.surveys"""

import argparse
import hashlib
import warnings
from functools import partial

import numpy as np

import srland
from benchmarks.comparison.filter_forest import MarginForest, filter_bank
from benchmarks.comparison.problem import Problem
from benchmarks.protocol import calibration_gap, over_seeds, workers
from benchmarks.scenes import COLLECTION_BUDGETS, LARGE_BATCH, SURVEYS, available, halves, load_collection
from benchmarks.tables import DOCS, print_or_publish, publish, slashed, table

HEADER = ["Collection", "Mean IoU", "Its deviation", "Overall", "Calibration error", "The forest's mean IoU"]
_BANKS = {}


def lattice(shape):
    """The pixels that are scored: all, or in a scene of 400 × 400 or more, every fourth row and column."""
    step = 4 if shape[0] * shape[1] >= 400**2 else 1
    is_on = np.zeros(shape[:2], bool)
    is_on[step // 2 :: step, step // 2 :: step] = True
    return is_on


def ours(cubes, truths, seed, n_jobs=1, **options):
    """At each budget, the classes so far and a function that gives their probabilities in a scene."""
    learner = srland.MultiscaleLand(random_state=seed, n_jobs=n_jobs, **options).fit(cubes)
    listed = list(truths.values())
    candidates = {name: truth > 0 for name, truth in truths.items()}

    def chances(name, cube, wanted):
        if name not in cubes:
            return learner.classifier().predict_proba(cube)[wanted]
        source = learner._map_source()
        places = np.insert(np.argwhere(wanted), 0, list(cubes).index(name), axis=1)
        return source.sample("probability", source.layout.pixels(places))

    for asked in range(LARGE_BATCH, max(COLLECTION_BUDGETS) + 1, LARGE_BATCH):
        places = learner.query(LARGE_BATCH, candidates)
        learner.teach(places, [listed[scene][row, column] for scene, row, column in places])
        if asked in COLLECTION_BUDGETS:
            yield learner.classes_, chances


def filters(cube, wanted):
    """Of these pixels, in the cube's own units, since no scene may be scaled by its own statistics.

    Of many bands, at most 16 are filtered, and all are given as they are.
    """
    some = cube[:, :, :: -(-cube.shape[2] // 16)]
    problem = Problem(some, np.zeros(cube.shape[:2], int), 0)
    problem.spectra = some[problem.usable]
    bank = filter_bank(problem)[wanted[problem.usable]].astype(np.float32)
    return bank if some.shape == cube.shape else np.hstack([bank, cube[wanted]], dtype=np.float32)


def remembered_filters(cube, wanted):
    """A process filters a scene once, however many seeds see it."""
    key = hashlib.sha256(cube.tobytes()).digest()
    is_kept = lattice(cube.shape) & np.isfinite(cube).all(axis=2)
    if key not in _BANKS:
        _BANKS[key] = filters(cube, is_kept)
    return _BANKS[key][wanted[is_kept]]


def forest(cubes, truths, seed, describe=remembered_filters, n_jobs=1):
    """The same for the forest, which asks among the scored pixels. Its first five answers are at random."""
    pools = {name: (truth > 0) & lattice(truth.shape) for name, truth in truths.items()}
    features = np.concatenate([describe(cubes[name], pool) for name, pool in pools.items()])
    labels = np.concatenate([truths[name][pool] for name, pool in pools.items()]).astype(int)
    method = MarginForest(features, np.arange(len(labels)), np.random.default_rng(seed))

    def chances(_, cube, wanted):
        return model.predict_proba(describe(cube, wanted))

    for budget in COLLECTION_BUDGETS:
        method.ask_until(budget, labels)
        model = method.forest(n_jobs)
        yield model.classes_, chances


def trial(method, cubes, truths, unseen, seed):
    """Mean IoU, overall accuracy and calibration error at each budget."""
    warnings.simplefilter("ignore", srland.SrlandWarning)  # Dubai has pure black, and unseen scenes drift.
    taught, scored = halves(cubes, seed) if unseen else (list(cubes), list(cubes))
    taught_cubes = {name: cubes[name] for name in taught}
    taught_truths = {name: truths[name] for name in taught}
    known = np.setdiff1d(np.concatenate([np.unique(truths[name]) for name in taught]), 0)
    counted = {name: np.isin(truths[name], known) & lattice(truths[name].shape) for name in scored}
    counted = {name: wanted for name, wanted in counted.items() if wanted.any()}
    truth = np.concatenate([truths[name][wanted] for name, wanted in counted.items()])
    results = []
    for classes, chances in method(taught_cubes, taught_truths, seed):
        probabilities = np.concatenate(
            [chances(name, cubes[name], wanted) for name, wanted in counted.items()]
        )
        mapped = classes[probabilities.argmax(axis=1)]
        result = srland.score(mapped[None], truth[None])
        error = calibration_gap(probabilities.max(axis=1), mapped == truth)
        results.append((result.mean_iou, result.overall_accuracy, error))
    return results


def mean_iou(run):
    """At each budget, over the seeds."""
    return run()[:, :, 0].mean(axis=0)


def iou_cell(run):
    """It is empty for a method that was not run."""
    return slashed(mean_iou(run)) if run else "–"


def suits_forest(cubes):
    return all(isinstance(cube, np.ndarray) for cube in cubes.values())


def headline(rows):
    """The first budget's mean IoU, rounded, of each collection that the forest maps too."""
    rows = sorted((row for row in rows if row[-1] != "–"), key=lambda row: row[1], reverse=True)
    lines = [
        [method, *(f"{float(row[column].split()[0]):.2f}" for row in rows)]
        for method, column in (("srland", 1), ("A forest on filters", -1))
    ]
    return table(["", *(row[0] for row in rows)], lines)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="crop the scenes, and print only")
    parser.add_argument("--seeds", type=int, help="by default 8, or 4 for unseen scenes; the forest has half")
    arguments = parser.parse_args()
    for title, unseen in (("collections", False), ("unseen scenes", True)):
        seeds = 1 if arguments.quick else arguments.seeds or (4 if unseen else 8)
        rows = []
        for name, *parts in available(["TerraMesh"] if arguments.quick else SURVEYS, load_collection):
            if arguments.quick:
                parts = [{key: array[:48, :48] for key, array in part.items()} for part in parts]
            with workers() as pool:
                start = partial(over_seeds, pool)
                results = start(seeds, trial, ours, *parts, unseen)
                has_rival = suits_forest(parts[0]) and not (arguments.quick and unseen)
                rival = has_rival and start(-(-seeds // 2), trial, forest, *parts, unseen)
                results = results()
                iou, overall, error = map(slashed, results.mean(axis=0).T)
                rows.append(
                    [name, iou, slashed(results[:, :, 0].std(axis=0)), overall, error, iou_cell(rival)]
                )
            print(*rows[-1], sep=", ", flush=True)
        print_or_publish(arguments.quick, "benchmarks.md", title, table(HEADER, rows))
        if not (arguments.quick or unseen):
            publish("README.md", "headline", headline(rows), DOCS.parent)


if __name__ == "__main__":
    main()
