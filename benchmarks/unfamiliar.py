"""Finding an untaught class, and ranking new scenes by accuracy: python -m benchmarks.unfamiliar"""

import argparse
import warnings

import numpy as np
from scipy import stats

import srland
from benchmarks.protocol import over_seeds, workers
from benchmarks.scenes import LARGE_BATCH, available, halves, load_collection
from benchmarks.tables import print_or_publish, slashed, table
from srland._learner.campaign import Campaign

BUDGET = 100
LEAST_SHARE = 0.01  # of the scenes' annotated pixels, for a class to be left out or looked for
SCORED = np.s_[::7, ::7]
FINDING = ["Collection", "AUC", "AUC of low confidence", "The class above 1", "Other ground above 1"]
RANKING = ["Collection", "Mean confidence", "Unfamiliar share", "Mean unfamiliarity", "Drift in brightness"]


def taught_without(fitted, truths, left_out):
    learner = Campaign(fitted).branch()
    listed = list(truths.values())
    candidates = {name: (truth > 0) & (truth != left_out) for name, truth in truths.items()}
    for _ in range(BUDGET // LARGE_BATCH):
        places = learner.query(LARGE_BATCH, candidates)
        learner.teach(places, [listed[scene][row, column] for scene, row, column in places])
    return learner


def pooled(rasters):
    return np.concatenate([np.asarray(raster[SCORED]).ravel() for raster in rasters])


def auc(values, is_sought):
    sought, others = values[is_sought], values[~is_sought]
    return stats.mannwhitneyu(sought, others).statistic / (len(sought) * len(others))


def finding(datasets, truths, classes, left_out):
    """Against the classes that were taught."""
    truth = pooled(truths[name] for name in datasets)
    is_scored = np.isin(truth, [*classes, left_out])
    is_sought = truth[is_scored] == left_out
    if is_sought.mean() < LEAST_SHARE:
        return [np.nan] * 4
    layers = [(pooled([maps.unfamiliar]), pooled([maps.confidence])) for maps in datasets.values()]
    unfamiliar, confidence = np.hstack(layers)[:, is_scored]
    shares = [np.mean(unfamiliar[part] > 1) for part in (is_sought, ~is_sought)]
    return [auc(unfamiliar, is_sought), auc(-confidence, is_sought), *shares]


def ranking(classifier, taught, unseen, truths):
    """Spearman's correlation of each measure with the scenes' accuracy, signed so that 1 is best."""

    def brightness(cubes):
        return np.nanmedian(pooled(np.abs(cube).mean(axis=2) for cube in cubes))

    usual = brightness(taught.values())
    rows = []
    for name, maps in classifier.to_xarray(unseen).items():
        accuracy = srland.score(maps.label.values, truths[name]).overall_accuracy
        is_mapped = maps.label.values > 0
        confidence = maps.confidence.values[is_mapped].mean()
        unfamiliar = maps.unfamiliar.values[is_mapped]
        drift = abs(np.log(brightness([unseen[name]]) / usual))
        rows.append([accuracy, confidence, -np.mean(unfamiliar > 1), -unfamiliar.mean(), -drift])
    accuracies, *measures = np.transpose(rows)
    return [stats.spearmanr(accuracies, measure).statistic if np.ptp(measure) else 0 for measure in measures]


def trial(cubes, truths, leaves_out, seed):
    """The ranking, and then the finding in the taught scenes and in the others."""
    warnings.simplefilter("ignore", srland.SrlandWarning)  # Dubai has pure black and white.
    taught = {name: cubes[name] for name in halves(cubes, seed)[0]}
    unseen = {name: cube for name, cube in cubes.items() if name not in taught}
    own_truths = {name: truths[name] for name in taught}
    fitted = srland.MultiscaleLand(random_state=seed, n_jobs=1).fit(taught)
    ranks = ranking(taught_without(fitted, own_truths, 0).classifier(), taught, unseen, truths)
    truth = pooled(own_truths.values())
    classes, counts = np.unique(truth[truth > 0], return_counts=True)
    found = []
    for left_out in classes[counts >= LEAST_SHARE * counts.sum()][:leaves_out]:
        learner = taught_without(fitted, own_truths, left_out)
        both = learner.to_xarray(), learner.classifier().to_xarray(unseen)
        found.append([finding(datasets, truths, learner.classes_, left_out) for datasets in both])
    return [ranks, *(np.nanmean(found, axis=0) if found else np.full((2, 4), np.nan))]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="crop the scenes, and print only")
    quick = parser.parse_args().quick
    names, seeds, leaves_out = (["Dubai"], 1, 2) if quick else (["Dubai", "FLAIR", "Floods"], 4, None)
    findings = []
    rankings = []
    with workers() as pool:
        for name, *parts in available(names, load_collection):
            if quick:
                parts = [{key: array[:64, :64] for key, array in part.items()} for part in parts]
            has_classes_to_spare = name != "Floods"
            run = over_seeds(pool, seeds, trial, *parts, leaves_out if has_classes_to_spare else 0)
            ranks, *found = run().mean(axis=0)
            rankings.append([name, *(f"{rank:.2f}" for rank in ranks)])
            if has_classes_to_spare:
                findings.append([name, *(slashed(pair, 2) for pair in np.transpose(found))])
    print_or_publish(quick, "benchmarks.md", "unfamiliar", table(FINDING, findings))
    print_or_publish(quick, "benchmarks.md", "ranking scenes", table(RANKING, rankings))


if __name__ == "__main__":
    main()
