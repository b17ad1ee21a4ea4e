"""How often the intervals hold the truth, and how wide they are: python -m benchmarks.intervals"""

import argparse
import warnings
from itertools import product

import numpy as np
from scipy import stats

import srland
from benchmarks.protocol import campaign, workers
from benchmarks.scenes import BUDGETS, LARGE, LARGE_BATCH, QUANTITIES, available, load_quantity
from benchmarks.tables import publish, spanned, table
from srland._assess.design import doubt_bins, plan_sample
from srland._assess.sampling import Maps, survey

POINTS = (100, 300)
DRAWS = 1000
QUANTITY_POINTS = (50, 200)
PLOTS = (10, 100)  # for a poor map and a good one
RARE_SKEW = 10


def mapped_scene(cube, truth, labels=100):
    """The class, confidence and truth of each annotated pixel."""
    learner = next(campaign(srland.MultiscaleLand(n_jobs=1), cube, truth, [labels], LARGE_BATCH))
    return learner.predict()[truth > 0], learner.predict_proba().max(axis=2)[truth > 0], truth[truth > 0]


def strata_of(mapped, confidence, n):
    """As `draw_sample` makes them: each one's pixels, and its points. They are the same in every draw."""
    classes, counts = survey(Maps(mapped[None], None if confidence is None else confidence[None]))
    design = plan_sample(counts, n)
    bins = 0 if confidence is None else doubt_bins(confidence)
    strata = design.stratum[np.searchsorted(classes, mapped), bins]
    return [(np.flatnonzero(strata == stratum), count) for stratum, count in enumerate(design.points)]


def simulate(mapped, truth, strata, draws):
    """Coverage of overall accuracy, that of the worst area above 1% of the scene, and the mean width."""
    generator = np.random.default_rng(0)
    accuracy = np.mean(mapped == truth)
    areas = np.bincount(truth)
    common = np.flatnonzero(areas > len(truth) / 100)
    sizes = {stratum: len(pixels) for stratum, (pixels, _) in enumerate(strata)}
    names = np.repeat(list(sizes), [count for _, count in strata])
    results = []
    for _ in range(draws):
        drawn = np.concatenate([generator.choice(pixels, count, replace=False) for pixels, count in strata])
        result = srland.assess(mapped[drawn], truth[drawn], names, sizes)
        low, high = result.overall_accuracy[2:]
        held = [
            value in result.area and result.area[value].low <= areas[value] <= result.area[value].high
            for value in common
        ]
        results.append([high - low, low <= accuracy <= high, *held])
    width, overall, *by_class = np.mean(results, axis=0)
    return overall, min(by_class), width


def simple_width(accuracy, n):
    """The mean width of Jeffreys's interval from a simple random sample."""
    right = np.arange(n + 1)
    low, high = stats.beta.interval(0.95, right + 0.5, n - right + 0.5)
    return stats.binom.pmf(right, n, accuracy) @ (np.where(right < n, high, 1) - np.where(right, low, 0))


def scene_figures(scene, draws=DRAWS):
    """For each number of points, with confidence and without: the two coverages, and the relative width.

    `scene` is a name, a cube and a truth, and then the number of labels if that is not 100.
    """
    _, cube, truth, *labels = scene
    mapped, confidence, truth = mapped_scene(cube, truth, *labels)
    accuracy = np.mean(mapped == truth)
    figures = []
    for n, sureness in product(POINTS, (confidence, None)):
        overall, worst, width = simulate(mapped, truth, strata_of(mapped, sureness, n), draws)
        figures.append([overall, worst, width / simple_width(accuracy, n)])
    return figures


def quantity_coverage(mapped, true, n, draws=DRAWS):
    """How often RMSE, bias, R² and the mean are held, and the mean's error over that of the sample alone."""
    generator = np.random.default_rng(0)
    errors = mapped - true
    square = np.mean(errors**2)
    truths = {"rmse": square**0.5, "bias": errors.mean(), "r2": 1 - square / true.var(), "mean": true.mean()}
    held = []
    misses = []
    for _ in range(draws):
        drawn = generator.choice(len(true), n, replace=False)
        with warnings.catch_warnings(action="ignore"):  # A rare cover may be 0 at every point.
            result = srland.assess_quantity(mapped[None], np.column_stack([0 * drawn, drawn]), true[drawn])
        estimates = {name: getattr(result, name) for name in truths}
        held.append([estimates[name].low <= value <= estimates[name].high for name, value in truths.items()])
        misses.append([result.mean.value - true.mean(), true[drawn].mean() - true.mean()])
    with_map, alone = np.sqrt(np.mean(np.square(misses), axis=0))
    return np.mean(held, axis=0), with_map / alone


def quantity_figures(name):
    """Whether it is rare, the points, and the four coverages. Of several, the most and the least skewed."""
    cubes, targets = load_quantity(name)
    measured = {key: np.isfinite(target).all(axis=2) for key, target in targets.items()}
    true = np.concatenate([targets[key][measured[key]] for key in cubes]).astype(float)
    skews = stats.skew(true)
    learner = srland.MultiscaleRegressor(fractions="fractions" in name, n_jobs=1).fit(cubes)
    listed = list(targets.values())
    rows = []
    for more in np.diff(PLOTS, prepend=0):
        places = learner.query(int(more), measured)
        maps = learner.teach(places, [listed[scene][row, column] for scene, row, column in places]).predict()
        mapped = np.concatenate([maps[key][measured[key]] for key in cubes]).astype(float)
        for band in dict.fromkeys([skews.argmin(), skews.argmax()]):
            pair = mapped[:, band], true[:, band]
            rows += [(skews[band] > RARE_SKEW, n, quantity_coverage(*pair, n)[0]) for n in QUANTITY_POINTS]
    return rows


def publish_quantities():
    with workers() as pool:
        figures = [row for rows in pool.map(quantity_figures, QUANTITIES) for row in rows]
    rows = []
    for is_rare, n in product((False, True), QUANTITY_POINTS):
        held = np.transpose([shares for *key, shares in figures if key == [is_rare, n]])
        name = "Berlin's rarest cover" if is_rare else "All but Berlin's rarest cover"
        rows.append([name, n, *map(spanned, held)])
    header = ["Quantity", "Points", "RMSE", "Bias", "R²", "Mean and total"]
    publish("assessment.md", "quantity-intervals", table(header, rows))


def publish_classes():
    scenes = list(available([*BUDGETS, *LARGE]))
    # Intervals fail most easily on a map with a few errors, all in its doubtful pixels.
    scenes += [(f"{name}, 60 labels", *rest, 60) for name, *rest in scenes if name == "Pavia"]
    with workers() as pool:
        figures = np.array(list(pool.map(scene_figures, scenes)))
    rows = []
    for n, by_scene in zip(POINTS, np.split(figures, len(POINTS), axis=1), strict=True):
        overall, worst, width = by_scene.T
        rows.append([n, spanned(overall.ravel()), spanned(worst.ravel()), spanned(width[0])])
    header = ["Points", "Accuracy held", "Worst area held", "Width with confidence, against a simple sample"]
    publish("assessment.md", "intervals", table(header, rows))


def main():
    parts = {"classes": publish_classes, "quantities": publish_quantities}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    for name in [only] if only else parts:
        parts[name]()


if __name__ == "__main__":
    main()
