"""How far cross-validation lies from a map's accuracy: python -m benchmarks.cross_validation"""

import argparse

import numpy as np

import srland
from benchmarks import scenes
from benchmarks.protocol import over_seeds, workers
from benchmarks.tables import print_or_publish, spanned, table

BUDGET = 100


def trial(name, seed):
    """For queries and then for random answers: the map's overall accuracy, and what cross-validation says."""
    is_collection = name in scenes.COLLECTIONS
    cubes, truths = scenes.load_collection(name) if is_collection else scenes.load(name)
    listed = list(truths.values()) if is_collection else [truths]
    candidates = {key: truth > 0 for key, truth in truths.items()} if is_collection else truths > 0

    def oracle(places):
        return [listed[place[0] if is_collection else 0][*place[-2:]] for place in places]

    def figures(learner):
        accuracy = srland.score(learner.predict(), truths).overall_accuracy
        return accuracy, srland.cross_validate(learner).overall_accuracy

    learner = srland.MultiscaleLand(random_state=seed, n_jobs=1)
    srland.classify(cubes, oracle, BUDGET, learner=learner, candidates=candidates, batch_size=5)
    queried = figures(learner)
    usable = learner.predict().values() if is_collection else [learner.predict()]
    annotated = [
        np.argwhere((truth > 0) & (mapped > 0)) for truth, mapped in zip(listed, usable, strict=True)
    ]
    places = np.vstack([np.insert(pixels, 0, position, axis=1) for position, pixels in enumerate(annotated)])
    places = np.random.default_rng(seed).choice(places, BUDGET, replace=False)[:, 0 if is_collection else 1 :]
    return *queried, *figures(learner.fit(cubes).teach(places, oracle(places)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    names = ["Indian Pines"]
    if not quick:
        names = [name for name, *_ in scenes.available((*scenes.BUDGETS, *scenes.LARGE))]
        names += [name for name, *_ in scenes.available(scenes.COLLECTIONS, scenes.load_collection)]
    with workers() as pool:
        results = {name: over_seeds(pool, 1 if quick else 3, trial, name) for name in names}
        means = {name: result().mean(axis=0) for name, result in results.items()}
    rows = []
    pairs = np.transpose(list(means.values())).reshape(2, 2, -1)
    for answers, (of_map, crossed) in zip(("Queries", "Random"), pairs, strict=True):
        rows.append([answers, f"{of_map.mean():.2f}", f"{crossed.mean():.2f}", spanned(of_map - crossed)])
    header = ["Answers", "The map", "Cross-validated", "The gap"]
    print_or_publish(quick, "benchmarks.md", "cross-validation", table(header, rows))


if __name__ == "__main__":
    main()
