"""Maps of quantities, beside the usual methods: python -m benchmarks.quantities"""

import argparse
import tracemalloc
import warnings
from functools import cache, partial

import numpy as np
from scipy import ndimage
from sklearn.cluster import KMeans
from sklearn.cross_decomposition import PLSRegression
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestRegressor
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import DotProduct, Matern, WhiteKernel
from sklearn.metrics import pairwise_distances_argmin
from sklearn.model_selection import GridSearchCV
from threadpoolctl import threadpool_limits

import srland
from benchmarks import scenes
from benchmarks.job import race
from benchmarks.protocol import over_seeds, workers
from benchmarks.tables import print_or_publish, slashed, table
from srland._multiscale.heads.quantities import _on_simplex

BUDGETS = (30, 100)
SCORED = 20_000
TRIAL = "Indian Pines, one band from the others"


@cache
def problem(name):
    """Cubes, targets, and some measured places as (scene, row, column)."""
    if name == TRIAL:
        cube = srland.datasets.indian_pines()[0][:60, :60]
        cubes, targets = {"": cube[:, :, :30]}, {"": cube[:, :, 120:121].astype(float)}
    else:
        cubes, targets = scenes.load_quantity(name)
    measured = (np.argwhere(np.isfinite(target).all(axis=2)) for target in targets.values())
    places = np.vstack([np.insert(pixels, 0, position, axis=1) for position, pixels in enumerate(measured)])
    return cubes, targets, np.random.default_rng(0).permutation(places)[:SCORED]


def at(rasters, places):
    listed = list(rasters.values())
    return np.array([listed[scene][row, column] for scene, row, column in places], float)


def r2(mapped, measured):
    return 1 - np.square(mapped - measured).sum() / np.square(measured - measured.mean(axis=0)).sum()


def ours(name, seed):
    """For each budget: R², RMSE, and the share inside the 90% interval."""
    cubes, targets, places = problem(name)
    candidates = {key: np.isfinite(target).all(axis=2) for key, target in targets.items()}
    learner = srland.MultiscaleRegressor(fractions="fractions" in name, random_state=seed, n_jobs=1).fit(
        cubes
    )
    asked = set()
    figures = []
    while len(asked) < BUDGETS[-1]:
        plots = learner.query(5, candidates)
        learner.teach(plots, at(targets, plots))
        asked.update(map(tuple, plots))
        if len(asked) in BUDGETS:
            others = [place for place in places if tuple(place) not in asked]
            maps = targets, learner.predict(), *learner.predict_interval()
            measured, mapped, low, high = (at(rasters, others) for rasters in maps)
            rmse = np.sqrt(np.square(mapped - measured).mean())
            figures.append((r2(mapped, measured), rmse, np.mean((low <= measured) & (measured <= high))))
    return figures


def standardised(rows):
    return (rows - rows.mean(axis=0)) / np.maximum(rows.std(axis=0), 1e-9)


@cache
def features(name):
    """At the places: the spectra, their first components, and the spectra with those components' blurs."""
    cubes, _, places = problem(name)
    raw = at(cubes, places)
    axes = PCA(min(10, raw.shape[1]), random_state=0).fit(standardised(raw)).components_.T
    components = {
        key: (cube - raw.mean(axis=0)) / np.maximum(raw.std(axis=0), 1e-9) @ axes
        for key, cube in cubes.items()
    }
    blurs = [
        at(
            {key: ndimage.gaussian_filter(raster, (side, side, 0)) for key, raster in components.items()},
            places,
        )
        for side in (0, 1, 2, 4, 8, 16)
    ]
    return standardised(raw), blurs[0] / blurs[0][:, 0].std(), standardised(np.hstack([raw, *blurs]))


def forest(rows, values, plots, places, seed, kriges=False):
    model = RandomForestRegressor(200, max_features=1 / 3, oob_score=True, random_state=seed)
    mapped = model.fit(rows[plots], values.squeeze()).predict(rows).reshape(len(rows), -1)
    if not kriges:
        return mapped
    coordinates = places[:, 1:] + 10_000 * places[:, :1]
    kernel = 0.5 * Matern(20, (1, 300), nu=0.5) + WhiteKernel(0.5)
    residuals = values - model.oob_prediction_.reshape(values.shape)
    kriging = GaussianProcessRegressor(kernel, normalize_y=True).fit(coordinates[plots], residuals)
    return mapped + kriging.predict(coordinates).reshape(mapped.shape)


def least_squares(rows, values, plots, places, seed):
    counts = {"n_components": range(1, min(12, rows.shape[1]) + 1)}
    search = GridSearchCV(PLSRegression(scale=False), counts, scoring="neg_mean_squared_error", cv=10)
    return search.fit(rows[plots], values).predict(rows)


def gaussian_process(rows, values, plots, places, seed):
    kernel = 1.0 * Matern(2.0, nu=1.5) + 0.1 * DotProduct(1, "fixed") + WhiteKernel(0.1)
    model = GaussianProcessRegressor(kernel, normalize_y=True).fit(rows[plots], values)
    return model.predict(rows).reshape(len(rows), -1)


RIVALS = {  # with the kinds of features that each may use
    "Forest": (forest, [2]),
    "Regression kriging": (partial(forest, kriges=True), [2]),
    "Partial least squares": (least_squares, [0, 2]),
    "Plain Gaussian process": (gaussian_process, [1]),
}


def designs(rows, budget, seed):
    reduced = PCA(min(20, rows.shape[1]), random_state=seed).fit_transform(rows[:5000])
    centres = KMeans(budget, n_init=1, random_state=seed).fit(reduced).cluster_centers_
    return np.random.default_rng(seed).choice(len(rows), budget, replace=False), pairwise_distances_argmin(
        centres, reduced
    )


def rival(name, title, seed):
    """R² for each budget, and each of its features and designs."""
    warnings.simplefilter("ignore")
    _, targets, places = problem(name)
    measured = at(targets, places)
    method, kinds = RIVALS[title]

    def score(rows, plots):
        mapped = method(rows, measured[plots], plots, places, seed)
        mapped = _on_simplex(mapped, 1) if "fractions" in name else mapped.clip(min=0)
        return r2(np.delete(mapped, plots, 0), np.delete(measured, plots, 0))

    with threadpool_limits(1):
        sets = [features(name)[kind] for kind in kinds]
        return [
            [score(rows, plots) for rows in sets for plots in designs(rows, budget, seed)]
            for budget in BUDGETS
        ]


def costs(name):
    """A whole job's time and peak memory, each over those of a map of five classes."""
    cubes, targets, _ = problem(name)
    (cube,), (target,) = cubes.values(), targets.values()
    values = target[:, :, 0]
    classes = 1 + np.digitize(values, np.nanquantile(values, [0.2, 0.4, 0.6, 0.8]))

    def job(make, answers):
        learner = make().fit(cube)
        plots = learner.query(100, np.isfinite(values))
        return learner.teach(plots, answers[*plots.T]).predict()

    jobs = partial(job, srland.MultiscaleRegressor, values), partial(job, srland.MultiscaleLand, classes)
    peaks = []
    for run in jobs * 2:
        tracemalloc.start()
        run()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    seconds = race(*jobs, rounds=9)
    return seconds[0] / seconds[1], peaks[-2] / peaks[-1]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    names = (
        [TRIAL] if quick else [name for name, *_ in scenes.available(scenes.QUANTITIES, scenes.load_quantity)]
    )
    seeds = 1 if quick else 5
    rows = []
    with workers() as pool:
        for name in names:
            own = over_seeds(pool, seeds, ours, name)
            others = [over_seeds(pool, seeds, rival, name, title) for title in RIVALS]
            scores, errors, covered = own().mean(axis=0).T
            best = [slashed(result().mean(axis=0).max(axis=1)) for result in others]
            rows.append(
                [
                    name,
                    slashed(scores),
                    *best,
                    " / ".join(f"{error:.3g}" for error in errors),
                    slashed(covered, 2),
                ]
            )
    text = table(["Scene", "`MultiscaleRegressor`", *RIVALS, "Our RMSE", "Inside our 90% interval"], rows)
    seconds, memory = costs(names[0])
    text += f"\nOn {names[0]}, a whole job takes {seconds:.2f} times the time of one for five classes, "
    text += f"and {memory:.2f} times the memory.\n"
    print_or_publish(quick, "benchmarks.md", "quantities", text)


if __name__ == "__main__":
    main()
