"""Collections, and the classifier on unseen scenes: python -m benchmarks.surveys"""

import argparse
import warnings

import numpy as np

import srland
from benchmarks.comparison.filter_forest import MarginForest, filter_bank
from benchmarks.comparison.problem import Problem
from benchmarks.protocol import calibration_gap, over_seeds, workers
from benchmarks.scenes import COLLECTION_BUDGETS, COLLECTIONS, LARGE_BATCH, available, load_collection
from benchmarks.tables import print_or_publish, slashed, table

HEADER = ["Collection", "Method", "Mean IoU", "Its deviation", "Overall", "Calibration error"]


def ours(cubes, truths, seed, n_jobs=1, **options):
    """At each budget, the classes so far and a function from a scene to their probabilities."""
    learner = srland.MultiscaleLand(random_state=seed, n_jobs=n_jobs, **options).fit(cubes)
    listed = list(truths.values())
    candidates = {name: truth > 0 for name, truth in truths.items()}

    def chances(name, cube):
        return learner.predict_proba()[name] if name in cubes else classifier.predict_proba(cube)

    for asked in range(LARGE_BATCH, max(COLLECTION_BUDGETS) + 1, LARGE_BATCH):
        places = learner.query(LARGE_BATCH, candidates)
        learner.teach(places, [listed[scene][row, column] for scene, row, column in places])
        if asked in COLLECTION_BUDGETS:
            classifier = learner.classifier()
            yield learner.classes_, chances


def filters(cube, truth):
    """In the cube's own units, since no scene may be scaled by its own statistics."""
    problem = Problem(cube, truth, 0)
    problem.spectra = cube[problem.usable]
    return problem, filter_bank(problem).astype(np.float32)


def forest(cubes, truths, seed, describe=filters, n_jobs=1):
    """The same for the forest. Its first five answers are at random."""
    problems, features = zip(*map(describe, cubes.values(), truths.values()), strict=True)
    labels = np.concatenate([problem.labels for problem in problems])
    generator = np.random.default_rng(seed)
    method = MarginForest(np.concatenate(features), np.flatnonzero(labels), generator)

    def chances(_, cube):
        problem, filtered = describe(cube, np.zeros(cube.shape[:2], int))
        return problem.image(model.predict_proba(filtered))

    for budget in COLLECTION_BUDGETS:
        method.ask_until(budget, labels)
        model = method.forest(n_jobs)
        yield model.classes_, chances


def trial(method, cubes, truths, unseen, seed):
    """Mean IoU, overall accuracy and calibration error at each budget."""
    warnings.filterwarnings("ignore", ".*looks like a fill")  # Dubai has pure black and white.
    names = list(cubes)
    taught, scored = (names[seed % 2 :: 2], names[1 - seed % 2 :: 2]) if unseen else (names, names)
    taught_cubes = {name: cubes[name] for name in taught}
    taught_truths = {name: truths[name] for name in taught}
    known = np.setdiff1d(np.concatenate([np.unique(truths[name]) for name in taught]), 0)
    counted = {name: np.isin(truths[name], known) for name in scored}
    truth = np.concatenate([truths[name][counted[name]] for name in scored])
    results = []
    for classes, chances in method(taught_cubes, taught_truths, seed):
        probabilities = np.concatenate([chances(name, cubes[name])[counted[name]] for name in scored])
        mapped = classes[probabilities.argmax(axis=1)]
        result = srland.score(mapped[None], truth[None])
        error = calibration_gap(probabilities.max(axis=1), mapped == truth)
        results.append((result.mean_iou, result.overall_accuracy, error))
    return results


def row(name, method, results):
    means = results.mean(axis=0).T
    spread = results[:, :, 0].std(axis=0)
    return [name, method, slashed(means[0]), slashed(spread), *map(slashed, means[1:])]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="crop the scenes, and print only")
    parser.add_argument("--seeds", type=int, help="8 for srland, and 3 or 4 for the slow forest, by default")
    arguments = parser.parse_args()
    names, seeds = (COLLECTIONS[-1:], 1) if arguments.quick else (COLLECTIONS, arguments.seeds)
    with workers() as pool:
        for title, unseen in (("collections", False), ("unseen scenes", True)):
            rows = []
            methods = [("srland", ours, 8), ("Forest", forest, 4 if unseen else 3)]
            for name, *parts in available(names, load_collection):
                if arguments.quick:
                    parts = [{key: array[:48, :48] for key, array in part.items()} for part in parts]
                runs = {
                    method: over_seeds(pool, seeds or usual, trial, function, *parts, unseen)
                    for method, function, usual in methods[: 1 if arguments.quick and unseen else 2]
                }
                rows += [row(name, method, run()) for method, run in runs.items()]
            print_or_publish(arguments.quick, "benchmarks.md", title, table(HEADER, rows))


if __name__ == "__main__":
    main()
