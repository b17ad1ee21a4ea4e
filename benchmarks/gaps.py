"""Mapping through clouds: python -m benchmarks.gaps"""

import argparse

import numpy as np

import srland
from benchmarks.comparison.filter_forest import MarginForest, filter_bank
from benchmarks.comparison.problem import Problem
from benchmarks.job import race, warm_up
from benchmarks.protocol import calibration_error, campaign, over_seeds, workers
from benchmarks.scenes import available, clouded, data_file, mirrored
from benchmarks.tables import print_or_publish, slashed, table

HEADER = ["Scene", "Labels", "No clouds", "`fill_gaps`", "Forest", "Calibration error", "Changes at outlines"]


def cases():
    """Each one's name, budgets, clear cube, truth, and its real clouds or else its count of dates."""
    for _, cube, truth in available(["Indian Pines"]):
        yield "Indian Pines, every fifth band", (50, 100), np.float32(cube[:, :, ::5]), truth, 10
    for _, cube, truth in available(["Flevoland, dB"]):
        yield "Flevoland, every third pixel", (50, 100), cube[::3, ::3], truth[::3, ::3], 9
    for _, file in available(["scenes/slovenia_series.npz"], lambda name: [np.load(data_file(name))]):
        cube = file["cube"]
        clear = file["clear"]
        real = np.where(clear, cube, np.nan), file["dates"].astype("datetime64[D]").astype(float)
        yield "Slovenia, real clouds", (20, 50), cube[:, :, clear.all(axis=(0, 1))], file["truth"], real


def linearly_filled(cube, times):
    out = cube.reshape(-1, cube.shape[2]).copy()
    for row in out:
        if (seen := np.isfinite(row)).any():
            row[:] = np.interp(times, times[seen], row[seen])
    return out.reshape(cube.shape)


def forest(cube, truth, budgets, seed):
    """On a filter bank. It asks by margin, after five answers at random."""
    problem = Problem(cube, truth, seed)
    generator = np.random.default_rng(seed)
    features = filter_bank(problem).astype(np.float32)
    labels = problem.labels
    method = MarginForest(features, np.flatnonzero(labels), generator)
    for budget in budgets:
        method.ask_until(budget, labels)
        yield np.mean(method.forest(1).predict(features[labels > 0]) == labels[labels > 0])


def outlines(class_map, gaps):
    """How much more often the class changes between neighbours where their gaps differ than elsewhere."""
    changes = np.concatenate([(np.diff(class_map, axis=axis) != 0).ravel() for axis in (0, 1)])
    at_edge = np.concatenate([np.diff(gaps, axis=axis).any(axis=2).ravel() for axis in (0, 1)])
    return changes[at_edge].mean() / changes[~at_edge].mean()


def trial(budgets, clear, truth, clouds, with_forest, seed):
    if isinstance(clouds, int):
        cloudy = clouded(clear, clouds, seed)
        times = np.arange(cloudy.shape[2])
    else:
        cloudy, times = clouds
    figures = []
    for cube in (clear, cloudy):
        learner = srland.MultiscaleLand(fill_gaps=cube is cloudy, random_state=seed, n_jobs=1)
        steps = campaign(learner, cube, truth * np.isfinite(cloudy).any(axis=2), budgets, budgets[0] // 10)
        figures += [srland.score(taught.predict(), truth).overall_accuracy for taught in steps]
        figures += [calibration_error(learner, truth), outlines(learner.predict(), np.isnan(cloudy))]
    if seed < with_forest:
        return [*figures, *forest(linearly_filled(cloudy, times), truth, budgets, seed)]
    return [*figures, np.nan, np.nan]


def timing(side, bands, kind):
    whole = np.float32(mirrored(side, bands)[0])
    scattered = np.where(np.random.default_rng(0).random(whole.shape, np.float32) < 0.4, np.nan, whole)
    cube = scattered if kind == "scattered" else clouded(whole, min(bands, 10), 0)
    plain = srland.MultiscaleLand()
    filling = srland.MultiscaleLand(fill_gaps=True)
    first, second = race(lambda: plain.fit(whole), lambda: filling.fit(cube))
    return [f"{side} × {side} × {bands}, {kind}", f"{first:.2f}", f"{second:.2f}", f"{second / first:.2f}×"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one seed of one scene, and print only")
    parser.add_argument("--parts", nargs="+", choices=("accuracy", "time"), default=("accuracy", "time"))
    arguments = parser.parse_args()
    texts = {}
    if "accuracy" in arguments.parts:
        rows = []
        seeds, with_forest = (1, 0) if arguments.quick else (16, 4)
        with workers() as pool:
            for name, budgets, *parts in list(cases())[: 1 if arguments.quick else None]:
                results = over_seeds(pool, seeds, trial, budgets, *parts, with_forest)()
                clear, filled = results[:, :8].mean(axis=0).reshape(2, 4)
                rival = slashed(results[:with_forest, 8:].mean(axis=0)) if with_forest else "–"
                more = slashed([clear[2], filled[2]]), slashed([clear[3], filled[3]], 2)
                rows.append(
                    [name, slashed(budgets, 0), slashed(clear[:2]), slashed(filled[:2]), rival, *more]
                )
        texts["gaps"] = table(HEADER, rows)
    if "time" in arguments.parts:
        warm_up(srland.MultiscaleLand())
        sizes = [(500, 9, "clouds"), (500, 300, "clouds"), (500, 300, "scattered"), (150, 300, "scattered")]
        rows = [timing(*size) for size in ([(60, 9, "clouds")] if arguments.quick else sizes)]
        texts["gaps time"] = table(["Scene", "Fit with no gaps, s", "With `fill_gaps`, s", "Ratio"], rows)
    for name, text in texts.items():
        print_or_publish(arguments.quick, "benchmarks.md", name, text)


if __name__ == "__main__":
    main()
