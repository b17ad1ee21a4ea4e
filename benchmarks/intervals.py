"""How often the intervals hold the truth, and how wide they are: python -m benchmarks.intervals"""

import argparse
import warnings

import numpy as np
from scipy import stats

import srland
from benchmarks.protocol import campaign, workers
from benchmarks.scenes import BUDGETS, LARGE, LARGE_BATCH, QUANTITIES, available, load_quantity
from benchmarks.tables import publish, slashed, table
from srland._assess.design import doubt_bins, plan_sample
from srland._assess.sampling import Maps, survey

POINTS = (100, 300)
DRAWS = 1000
QUANTITY_POINTS = (50, 200)
PLOTS = (10, 100)  # for a poor map and a good one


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


def scene_rows(scene, draws=DRAWS):
    """`scene` is a name, a cube and a truth, and then the number of labels if that is not 100."""
    name, cube, truth, *labels = scene
    mapped, confidence, truth = mapped_scene(cube, truth, *labels)
    accuracy = np.mean(mapped == truth)
    rows = []
    for n in POINTS:
        sure = simulate(mapped, truth, strata_of(mapped, confidence, n), draws)
        plain = simulate(mapped, truth, strata_of(mapped, None, n), draws)
        about = [f"{name} ({len(set(truth))})", f"{accuracy:.3f}", n]
        held = (slashed(pair) for pair in zip(sure[:2], plain[:2], strict=True))
        rows.append([*about, *held, f"{sure[2]:.3f}", f"{sure[2] / simple_width(accuracy, n):.2f}"])
    return rows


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


def quantity_rows(name):
    """Of several quantities, the most and the least skewed."""
    cubes, targets = load_quantity(name)
    measured = {key: np.isfinite(target).all(axis=2) for key, target in targets.items()}
    true = np.concatenate([targets[key][measured[key]] for key in cubes]).astype(float)
    skews = stats.skew(true)
    learner = srland.MultiscaleRegressor(fractions="fractions" in name, n_jobs=1).fit(cubes)
    listed = list(targets.values())
    rows = []
    for plots, more in zip(PLOTS, np.diff(PLOTS, prepend=0), strict=True):
        places = learner.query(int(more), measured)
        maps = learner.teach(places, [listed[scene][row, column] for scene, row, column in places]).predict()
        mapped = np.concatenate([maps[key][measured[key]] for key in cubes]).astype(float)
        for band in dict.fromkeys([skews.argmin(), skews.argmax()]):
            pair = mapped[:, band], true[:, band]
            held, gains = zip(*(quantity_coverage(*pair, n) for n in QUANTITY_POINTS), strict=True)
            r2 = 1 - np.mean(np.subtract(*pair) ** 2) / pair[1].var()
            shares = (" / ".join(f"{share:.2f}" for share in both) for both in (*np.transpose(held), gains))
            rows.append([f"{name} ({skews[band]:.1f})", plots, f"{r2:.2f}", *shares])
    return sorted(rows, key=lambda row: row[0])


def publish_quantities():
    with workers() as pool:
        rows = [row for rows in pool.map(quantity_rows, QUANTITIES) for row in rows]
    header = [
        "Quantity (skewness)",
        "Plots",
        "Map's R²",
        "RMSE",
        "Bias",
        "R²",
        "Mean and total",
        "Against no map",
    ]
    publish("assessment.md", "quantity-intervals", table(header, rows))


def publish_classes():
    scenes = list(available([*BUDGETS, *LARGE]))
    # Intervals fail most easily on a map with a few errors, all in its doubtful pixels.
    scenes += [(f"{name}, 60 labels", *rest, 60) for name, *rest in scenes if name == "Pavia"]
    with workers() as pool:
        rows = [row for rows in pool.map(scene_rows, scenes) for row in rows]
    header = [
        "Scene (classes)",
        "Accuracy",
        "Points",
        "Accuracy held",
        "Worst area held",
        "Width",
        "Against simple",
    ]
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
