"""Whether platforms agree: python -m tests.platforms FOLDER NAME

It saves this platform's models, predictors, sheet and maps under NAME, and checks them against every other
platform's in the folder. So run it on each, and then again on the first.
"""

import csv
import sys
from functools import partial
from pathlib import Path

import numpy as np

import srland
from tests.helpers import fields

CUBE, TRUTH = fields(40, 48, classes=4, noise=0.7)
NAMES = {1: "forêt", 2: "вода", 3: "草地", 4: "bare, dry"}
LEARNERS = {
    "multiscale": srland.MultiscaleLand,
    "land": srland.SRLand,
    "sampled": partial(srland.SRLand, neighbors="sampled"),
    "regressor": srland.MultiscaleRegressor,
}


def measured(name):
    return TRUTH + CUBE[:, :, 0] if name == "regressor" else TRUTH


def save(folder):
    folder.mkdir(parents=True, exist_ok=True)
    for name, make in LEARNERS.items():
        learner = make().fit(CUBE)
        pixels = learner.query(24)
        learner.teach(pixels, measured(name)[tuple(pixels.T)])
        learner.save(folder / f"{name}.srland")
        np.save(folder / f"{name}.npy", learner.predict())
        if name == "multiscale":
            learner.classifier(class_names=NAMES).save(folder / "classifier.srlc")
            np.save(folder / "classifier.npy", learner.classifier().predict(CUBE[::-1]))
            save_sheet(folder / "sheet.csv", pixels)


def save_sheet(path, pixels):
    path.unlink(missing_ok=True)
    srland.write_queries(path, pixels)
    with open(path, encoding="utf-8-sig", newline="") as file:
        lines = list(csv.DictReader(file))
    with open(path, "w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, lines[0])
        writer.writeheader()
        writer.writerows(line | {"label": NAMES[TRUTH[int(line["row"]), int(line["col"])]]} for line in lines)


def agreement(ours, theirs):
    """The share of pixels. A quantity may differ by a thousandth of its range."""
    return np.mean(np.abs(ours.astype(float) - theirs) <= 1e-3 * np.ptp(theirs))


def compare(own, other):
    """Each share of agreement, by what was compared."""
    shares = {}
    for name in LEARNERS:
        theirs = np.load(other / f"{name}.npy")
        shares[f"{name}, its model"] = agreement(
            srland.load_learner(other / f"{name}.srland").predict(), theirs
        )
        shares[f"{name}, our own fit"] = agreement(np.load(own / f"{name}.npy"), theirs)
    classifier = srland.load_classifier(other / "classifier.srlc")
    assert classifier.class_names == NAMES
    shares["classifier"] = agreement(classifier.predict(CUBE[::-1]), np.load(other / "classifier.npy"))
    answers = srland.read_answers(other / "sheet.csv", CUBE)
    pairs = zip(answers.labels, TRUTH[tuple(answers.pixels.T)], strict=True)
    shares["sheet"] = np.mean([answers.class_names[label] == NAMES[truth] for label, truth in pairs])
    return shares


def main(folder, name):
    own = Path(folder, name)
    save(own)
    least = 1.0
    for other in sorted(set(Path(folder).iterdir()) - {own}):
        for title, share in compare(own, other).items():
            print(f"{other.name} on {name}, {title}: {share:.2%}")
            least = min(least, share)
    return 0 if least == 1 else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
