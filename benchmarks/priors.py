"""What each kind of prior gains, and what it costs: python -m benchmarks.priors"""

import argparse
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import srland
from benchmarks import old_maps
from benchmarks.protocol import over_seeds, workers
from benchmarks.scenes import LARGE_BATCH, available, halves, load, load_collection
from benchmarks.tables import print_or_publish, signed, slashed, table

SURVEYS = ("Dubai", "FLAIR", "TerraMesh", "Carolina")
LIBRARY_SCENES = ("Jasper", "Houston", "Indian Pines")
SCORED = 200_000  # annotated pixels, at random


def old_map(make, cubes, truths, seed):
    return old_maps.old_maps(make, truths, seed)


def points(count, wrong, cubes, truths, seed):
    """At random, with this share given a class at random."""
    generator = np.random.default_rng(seed)
    places, labels = annotated(truths, generator, count)
    labels = np.where(
        generator.random(len(labels)) < wrong, generator.choice(np.unique(labels), len(labels)), labels
    )
    return srland.FieldAnswers(places, labels, {})


PRIORS = {
    "None": None,
    "Made-up old map": partial(old_map, old_maps.made_up),
    "Outdated": partial(old_map, old_maps.outdated),
    "Two classes confused": partial(old_map, old_maps.confused),
    "Two classes swapped": partial(old_map, old_maps.swapped),
    "Pure noise": partial(old_map, old_maps.noise),
    "200 doubtful points": partial(points, 200, 0.25),
    "2,000 doubtful points": partial(points, 2000, 0.25),
}


def annotated(truths, generator, count):
    """So many places of a collection, and their classes."""
    places = [
        np.insert(np.argwhere(truth), 0, position, axis=1) for position, truth in enumerate(truths.values())
    ]
    labels = np.concatenate([truth[truth > 0] for truth in truths.values()])
    chosen = np.sort(generator.choice(len(labels), min(count, len(labels)), replace=False))
    return np.concatenate(places)[chosen], labels[chosen].astype(np.int64)


def campaign(cubes, truths, prior, budgets, seed):
    """The learner at each budget."""
    warnings.simplefilter("ignore", srland.SrlandWarning)  # Many of these priors deserve one.
    learner = srland.MultiscaleLand(random_state=seed, n_jobs=1).fit(cubes, prior=prior)
    listed = list(truths.values())
    candidates = {name: truth > 0 for name, truth in truths.items()}
    for asked in range(0, max(budgets) + 1, LARGE_BATCH):
        if asked:
            places = learner.query(LARGE_BATCH, candidates)
            learner.teach(places, [listed[scene][row, column] for scene, row, column in places])
        if asked in budgets:
            yield learner


def mean_ious(cubes, truths, prior, budgets, seed):
    places, labels = annotated(truths, np.random.default_rng(0), SCORED)
    results = []
    for learner in campaign(cubes, truths, prior, budgets, seed):
        if not len(learner.classes_):
            results.append(np.nan)
            continue
        source = learner._map_source()
        mapped = source.sample("label", source.layout.pixels(places))
        results.append(srland.score(mapped[None], labels[None]).mean_iou)
    return results


def map_trial(make, cubes, truths, seed):
    return mean_ious(cubes, truths, make and make(cubes, truths, seed), (0, 30, 100), seed)


def split(cubes, truths, seed):
    """The taught scenes' cubes and truths, and then the unseen ones'."""
    for names in halves(cubes, seed):
        yield [{name: part[name] for name in names} for part in (cubes, truths)]


def classifier_trial(cubes, truths, seed):
    taught, unseen = split(cubes, truths, seed)
    (learner,) = campaign(*taught, None, [100], seed)
    return [mean_ious(*unseen, prior, (20, 50, 100), seed) for prior in (None, learner.classifier())]


def library_trial(cubes, truths, folder, seed):
    """Three spectra of each class, from the scene itself."""
    (cube,), (truth,) = cubes.values(), truths.values()
    generator = np.random.default_rng(seed)
    labels = np.unique(truth[truth > 0]).repeat(3)
    rows = [[label, *generator.choice(cube[truth == label])] for label in labels]
    path = folder / f"library{seed}.csv"
    header = ",".join(["class", *map(str, range(400, 400 + cube.shape[2]))])
    np.savetxt(path, rows, "%.9g", ",", header=header, comments="")
    return [mean_ious(cubes, truths, prior, (0, 10, 30, 100), seed) for prior in (None, path)]


def job_seconds(cubes, truths, prior):
    start = time.process_time()
    (learner,) = campaign(cubes, truths, prior, [100], 0)
    dict(learner.predict())
    return time.process_time() - start


def time_ratios(cubes, truths, rounds):
    """Each job against one with no prior, taking turns. All map the unseen half."""
    taught, unseen = split(cubes, truths, 0)
    (learner,) = campaign(*taught, None, [100], 0)
    priors = [None, PRIORS["Made-up old map"](*unseen, 0), learner.classifier()]
    priors.append(PRIORS["200 doubtful points"](*unseen, 0))
    seconds = np.min([[job_seconds(*unseen, prior) for prior in priors] for _ in range(rounds)], axis=0)
    return [f"{ratio:.2f}" for ratio in seconds[1:] / seconds[0]]


def load_survey(name):
    return load_collection(name) if name != "Carolina" else load_alone(name)


def load_alone(name):
    return [{name: part} for part in load(name)]


def start_and_gains(helped, afresh):
    """One cell: the score with no answers, and the gain at each later budget."""
    return f"{helped[0]:.3f}, {signed(helped[1:] - afresh[1:])}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="crop the scenes, and print only")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--only", choices=("maps", "answers", "time"))
    arguments = parser.parse_args()
    seeds = 1 if arguments.quick else arguments.seeds
    publish = partial(print_or_publish, arguments.quick, "benchmarks.md")
    surveys = {
        name: parts for name, *parts in available(["TerraMesh"] if arguments.quick else SURVEYS, load_survey)
    }
    if arguments.quick:
        for parts in surveys.values():
            parts[:] = [{name: array[:48, :48] for name, array in part.items()} for part in parts]
    collections = {name: parts for name, parts in surveys.items() if len(parts[0]) > 1}

    with workers() as pool, tempfile.TemporaryDirectory() as folder:
        if arguments.only in (None, "maps"):
            runs = {
                title: [over_seeds(pool, seeds, map_trial, make, *parts) for parts in surveys.values()]
                for title, make in list(PRIORS.items())[:: 6 if arguments.quick else 1]
            }
            means = {title: [run().mean(axis=0) for run in row] for title, row in runs.items()}
            afresh = means.pop("None")
            print("With no prior:", *(slashed(mean[1:]) for mean in afresh), sep="  ")
            rows = [[title, *map(start_and_gains, row, afresh)] for title, row in means.items()]
            publish("priors: maps", table(["Prior", *surveys], rows))
        if arguments.only in (None, "answers"):
            rows = []
            for name, parts in collections.items():
                afresh, helped = over_seeds(pool, 2 * seeds, classifier_trial, *parts)().mean(axis=0)
                rows.append([name, "Classifier", "20 / 50 / 100", slashed(afresh), signed(helped - afresh)])
            for name, *parts in available(LIBRARY_SCENES[: 1 if arguments.quick else None], load_alone):
                run = over_seeds(pool, 2 * seeds, library_trial, *parts, Path(folder))
                afresh, helped = run().mean(axis=0)
                cells = [slashed(afresh[1:]), start_and_gains(helped, afresh)]
                rows.append([name, "Library", "10 / 30 / 100", *cells])
            publish("priors: answers", table(["Scenes", "Prior", "New answers", "Afresh", "With it"], rows))
    if arguments.only in (None, "time"):
        rows = [
            [name, *time_ratios(*parts, 1 if arguments.quick else 3)] for name, parts in collections.items()
        ]
        publish("priors: time", table(["Collection", "Old map", "Classifier", "200 points"], rows))


if __name__ == "__main__":
    main()
