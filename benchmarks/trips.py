"""Three days in the field, planned and not: python -m benchmarks.trips"""

import argparse
from functools import partial
from unittest.mock import patch

import numpy as np
from scipy import ndimage

import srland
from benchmarks.job import race
from benchmarks.protocol import over_seeds, workers
from benchmarks.scenes import available, load, mirrored
from benchmarks.tables import publish, table
from srland._learner.campaign import Campaign
from srland._multiscale.active import trips
from srland._trips.terrain import Terrain

SCENES = ("Flevoland, dB", "Indian Pines", "Carolina", "Pavia", "Vaihingen")
DAYS = 3
DAY, STOP = 3.0, 0.05  # in the time that it takes to walk a side
FAN = ((-55, -28), (-14, 14), (28, 55))  # degrees from due east, out and back
ROAD_SPEED = 5  # times a walk's


def setting(truth):
    """The start, and the pace at which a side takes 1."""
    return np.array([truth.shape[0] // 2, 0]), truth.size**-0.5


def loop_length(start, stops):
    return np.hypot(*np.diff(np.vstack([start, *stops, start]), axis=0).T).sum()


def best_queries(learner, truth, _):
    """The best queries in order, each put where it adds least, until one does not fit."""
    start, pace = setting(truth)
    stops = []
    for pixel in learner.query(60, truth > 0):
        insertions = [[*stops[:leg], pixel, *stops[leg:]] for leg in range(len(stops) + 1)]
        tried = min(insertions, key=partial(loop_length, start))
        if pace * loop_length(start, tried) + STOP * len(tried) > DAY:
            break
        stops = tried
    return np.array(stops)


def transects(learner, truth, day):
    """A fan of three loops, with as many evenly spaced stops as fit, each at the nearest annotated pixel."""
    start, pace = setting(truth)
    rows, columns = truth.shape
    nearest = ndimage.distance_transform_edt(truth == 0, return_distances=False, return_indices=True)
    angles = np.radians(FAN[day])
    ways = np.stack([np.sin(angles), np.cos(angles)], axis=1)
    lengths = 0.9 * np.minimum(rows / 2 / np.abs(ways[:, 0]), columns / ways[:, 1])
    corners = np.vstack([start, start + ways * lengths[:, None], start])
    along = np.append(0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T)))
    phase = np.random.default_rng([learner.random_state, day]).random()
    for count in range(int(DAY / STOP), 0, -1):
        distances = (np.arange(count) + phase) / count * along[-1]
        stops = nearest[:, *(np.interp(distances, along, axis).astype(int) for axis in corners.T)].T
        if pace * loop_length(start, stops) + STOP * count <= DAY:
            return stops


def planned(learner, truth, _, pace=None):
    start, usual = setting(truth)
    pace = usual if pace is None else pace
    return learner.plan_trip(start, DAY, stop_minutes=STOP, pace=pace, candidates=truth > 0).pixels


def road_and_river(truth):
    """A river of one pixel winds down the middle. A road from the start bridges it."""
    start, usual = setting(truth)
    rows, columns = truth.shape
    pace = np.full(truth.shape, usual, np.float32)
    steps = np.linspace(0, 1, 8 * max(truth.shape))
    pace[(steps * (rows - 1)).astype(int), (columns * (0.5 + 0.06 * np.sin(9 * steps))).astype(int)] = np.inf
    corners = np.array(
        [start, (0.2 * rows, 0.3 * columns), (0.2 * rows, 0.75 * columns), (0.9 * rows, 0.85 * columns)]
    )
    road = np.zeros(truth.shape, bool)
    road[tuple(np.interp(3 * steps, range(4), axis).astype(int) for axis in corners.T)] = True
    return np.where(ndimage.binary_dilation(road), np.float32(usual / ROAD_SPEED), pace)


def with_the_map(learner, truth, day):
    return planned(learner, truth, day, road_and_river(truth))


def in_straight_lines(learner, truth, day):
    """Planned with no map. The team takes the quickest ways, and skips what does not fit."""
    terrain = Terrain(road_and_river(truth))
    start = setting(truth)[0].astype(float)
    stops = []
    elapsed = 0.0
    for pixel in planned(learner, truth, day).astype(float):
        there = elapsed + terrain.way(stops[-1] if stops else start, pixel).minutes + STOP
        if there + terrain.way(pixel, start).minutes <= DAY:
            stops.append(pixel)
            elapsed = there
    return np.array(stops, int)


def displaced(truth, stops, generator):
    """What one sees about two pixels off. Unannotated ground takes the nearest class."""
    nearest = ndimage.distance_transform_edt(truth == 0, return_distances=False, return_indices=True)
    errors = generator.normal(0, 1.5, stops.shape).round().astype(int)
    reached = np.clip(stops + errors, 0, np.subtract(truth.shape, 1))
    return truth[tuple(nearest)][tuple(reached.T)]


def without_gps_error(*arguments):
    with patch.object(trips, "STEADINESS", 0):
        return planned(*arguments)


def trial(methods, cube, truth, seed):
    """For each method: accuracy, the stops, and the share answered wrongly."""
    fitted = srland.MultiscaleLand(random_state=seed, n_jobs=1).fit(cube)
    results = []
    for method, is_displaced in methods:
        learner = Campaign(fitted).branch()
        generator = np.random.default_rng(seed)
        wrong = []
        for day in range(DAYS):
            stops = method(learner, truth, day)
            labels = displaced(truth, stops, generator) if is_displaced else truth[tuple(stops.T)]
            _, once = np.unique(stops, axis=0, return_index=True)
            learner.teach(stops[np.sort(once)], labels[np.sort(once)])
            wrong += list(labels != truth[tuple(stops.T)])
        results.append((srland.score(learner.predict(), truth).overall_accuracy, len(wrong), np.mean(wrong)))
    return results


METHODS = {
    "The best queries in order, until the day is full": (best_queries, False),
    "A fan of three loops": (transects, False),
    "`plan_trip`": (planned, False),
    "A GPS that misses: planned with no regard to it": (without_gps_error, True),
    "A GPS that misses: `plan_trip`": (planned, True),
    "A road and a river: planned in straight lines": (in_straight_lines, False),
    "A road and a river: planned with them": (with_the_map, False),
}


def accuracy(names, seeds, methods=METHODS):
    with workers() as pool:
        runs = {
            name: over_seeds(pool, seeds, trial, list(methods.values()), *scene)
            for name, *scene in available(names, load)
        }
        results = np.stack([run().mean(axis=0) for run in runs.values()], axis=1)
    rows = []
    for name, by_scene in zip(methods, results, strict=True):
        accuracies, stops, wrong = by_scene.T
        cells = [f"{value:.3f}" for value in (*accuracies, accuracies.mean())]
        rows.append([name, *cells, f"{stops.mean():.0f}", f"{wrong.mean():.0%}"])
    return table(["Three days", *runs, "Mean", "Stops", "Wrong answers"], rows)


def seconds(sides):
    """The rivals take turns, after a first round of answers. Each figure is the least of three."""
    rows = []
    for side in sides:
        cube, truth = mirrored(side, 9)
        learner = srland.MultiscaleLand().fit(cube)
        allowed = truth > 0
        pixels = learner.query(30, allowed)
        learner.teach(pixels, truth[tuple(pixels.T)])
        start, pace = setting(truth)
        trip = partial(learner.plan_trip, start, DAY, stop_minutes=STOP, candidates=allowed)
        query, plain, roads = race(
            partial(learner.query, 100, allowed),
            partial(trip, pace=pace),
            partial(trip, pace=road_and_river(truth)),
        )
        rows.append([f"{side**2:,}", f"{query:.3f}", f"{plain:.3f}", f"{plain / query:.1f}", f"{roads:.1f}"])
    return table(["Pixels", "`query(100)`, s", "One pace, s", "Ratio", "A road and a river, s"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--parts", nargs="+", choices=("accuracy", "seconds"), default=("accuracy", "seconds")
    )
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--quick", action="store_true", help="Indian Pines with one seed, and print only")
    arguments = parser.parse_args()
    if arguments.quick:
        print(accuracy(["Indian Pines"], 1), seconds([145]), sep="\n")
        return
    if "accuracy" in arguments.parts:
        publish("benchmarks.md", "trips", accuracy(SCENES, arguments.seeds))
    if "seconds" in arguments.parts:
        publish("benchmarks.md", "trips time", seconds([145, 1024, 4096]))


if __name__ == "__main__":
    main()
