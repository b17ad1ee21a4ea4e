"""Time and accuracy beside a tuned forest and a linear model, in turns: python -m benchmarks.rivals"""

import argparse
import time
import warnings
from functools import partial

import numpy as np

import srland
from benchmarks.job import warm_up, whole_job
from benchmarks.scenes import available, load, load_collection, mirrored
from benchmarks.tables import print_or_publish, table
from benchmarks.yardsticks import Forest, LinearModel, blurs, rival_map

HEADER = ["Job", "srland", "Forest", "Linear model", "Against the forest"]
SEEDS = 5
AERIAL = "Aerial, 4 bands"


def load_scene(name):
    """The aerial scene is FLAIR's first two tiles side by side, without their height."""
    if name != AERIAL:
        return load(name)
    cubes, truths = (np.hstack(list(part.values())[:2]) for part in load_collection("FLAIR"))
    return np.ascontiguousarray(cubes[:, :, :4]), truths


def row(job, truth, seeds, *makers):
    """Each maker takes a seed, and gives a function that makes the map. Only that function is timed."""
    seconds, accuracy = np.empty((2, seeds, len(makers)))
    for seed, index in np.ndindex(seconds.shape):
        make_map = makers[index](seed)
        start = time.perf_counter()
        class_map = make_map()
        seconds[seed, index] = time.perf_counter() - start
        accuracy[seed, index] = (class_map == truth)[truth > 0].mean()
    seconds = np.median(seconds, axis=0)
    cells = [
        f"{spent:.2f} s, {right:.3f}" for spent, right in zip(seconds, accuracy.mean(axis=0), strict=True)
    ]
    return [job, *cells, *["–"] * (3 - len(cells)), f"{seconds[1] / seconds[0]:.1f}×"]


def whole_jobs(name, cube, truth, seeds):
    def at_once(seed):
        return partial(whole_job, srland.MultiscaleLand(random_state=seed), cube, truth)

    def in_fives(seed):
        options = {"learner": srland.MultiscaleLand(random_state=seed), "candidates": truth > 0}
        return partial(srland.classify, cube, lambda pixels: truth[*pixels.T], 100, batch_size=5, **options)

    def rival(kind, asks=False):
        return lambda seed: partial(rival_map, kind, cube, truth, seed, asks)

    yield row(f"{name}, at once", truth, seeds, at_once, rival(Forest), rival(LinearModel))
    yield row(f"{name}, five at a time", truth, seeds, in_fives, rival(Forest, asks=True))


def new_scenes(name, cubes, truths, seeds):
    """Each is taught on the even scenes, and then maps the odd ones."""
    taught, unseen = list(cubes)[::2], list(cubes)[1::2]

    def joined(arrays):
        return np.concatenate([array.ravel() for array in arrays])

    def classifier(seed):
        learner = srland.MultiscaleLand(random_state=seed).fit({scene: cubes[scene] for scene in taught})
        places = learner.query(100, {scene: truths[scene] > 0 for scene in taught})
        learner.teach(places, [truths[taught[scene]][down, across] for scene, down, across in places])
        predict = learner.classifier().predict
        return lambda: joined(predict(cubes[scene]) for scene in unseen)

    features = np.hstack([blurs(cubes[scene]) for scene in taught])
    labels = joined(truths[scene] for scene in taught)

    def rival(kind, seed):
        asked = np.random.default_rng(seed).choice(np.flatnonzero(labels), 100, replace=False)
        predict = kind(features[:, asked], labels[asked]).predict
        return lambda: joined(predict(blurs(cubes[scene])) for scene in unseen)

    makers = classifier, partial(rival, Forest), partial(rival, LinearModel)
    return row(f"{name}, {len(unseen)} new scenes", joined(truths[scene] for scene in unseen), seeds, *makers)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="on a small scene, and print only")
    quick = parser.parse_args().quick
    warnings.simplefilter("ignore", srland.SrlandWarning)  # Dubai has pure black, and unseen scenes drift.
    warnings.filterwarnings("ignore", "The number of unique classes")  # as the forest starts, with 15 labels
    warm_up(srland.MultiscaleLand())
    scenes = available(["Flevoland, dB", AERIAL], load_scene)
    collections = available(["Dubai"], load_collection)
    if quick:
        cube, truth = mirrored(100, 4)
        scenes = [("Indian Pines", cube, truth)]
        collections = [("Indian Pines", *(dict(enumerate(np.split(part, 2))) for part in (cube, truth)))]
    seeds = 1 if quick else SEEDS
    rows = [line for scene in scenes for line in whole_jobs(*scene, seeds)]
    rows += [new_scenes(*collection, seeds) for collection in collections]
    print_or_publish(quick, "benchmarks.md", "rivals", table(HEADER, rows))


if __name__ == "__main__":
    main()
