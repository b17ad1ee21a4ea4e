"""MultiscaleLand taught from areas and not from queries: python -m benchmarks.polygons"""

import numpy as np
from scipy import ndimage

import srland
from benchmarks.protocol import over_seeds, workers
from benchmarks.scenes import LARGE_BATCH, available, carolina_polygons
from benchmarks.tables import publish, slashed, table

SCENES = ("Flevoland, dB", "Vaihingen", "Spain", "Carolina")
SQUARES = 20
REACH = 7
DRAWS = 6
QUERIES = 50
CUT_SQUARES = 10  # for each class
CUT_DRAWS = 8


def draw_squares(truth, seed):
    """The pixels of squares at random places, each wholly of one class, and none touching another.

    The classes that have room for one take turns.
    """
    side = 2 * REACH + 1
    generator = np.random.default_rng(seed)
    squares = []
    lowest = ndimage.minimum_filter(truth, side, mode="constant")
    room = lowest * (lowest == ndimage.maximum_filter(truth, side))
    offsets = np.argwhere(np.ones((side, side)))
    for turn in range(SQUARES):
        classes = np.flatnonzero(np.bincount(room.ravel())[1:]) + 1
        row, column = generator.choice(np.argwhere(room == classes[turn % len(classes)]))
        room[max(row - side, 0) : row + side + 1, max(column - side, 0) : column + side + 1] = 0
        squares.append(offsets + np.array([row, column]) - REACH)
    return np.array(squares)


def draw_cut_squares(truth, seed):
    """The centres of squares at random pixels of each class, and their pixels of the centre's class."""
    generator = np.random.default_rng(seed)
    drawn = np.zeros(truth.shape, bool)
    classes = np.unique(truth[truth > 0])
    centres = np.concatenate(
        [generator.permutation(np.argwhere(truth == label))[:CUT_SQUARES] for label in classes]
    )
    for row, column in centres:
        square = np.s_[max(row - REACH, 0) : row + REACH + 1, max(column - REACH, 0) : column + REACH + 1]
        drawn[square] |= truth[square] == truth[row, column]
    return centres, np.argwhere(drawn)


def taught(learner, pixels, labels):
    return learner.teach(pixels, labels[tuple(pixels.T)])


def scored(learner, truth):
    result = srland.score(learner.predict(), truth)
    return result.overall_accuracy, result.average_accuracy, len(learner.classes_)


def with_queries(learner, truth):
    for _ in range(QUERIES // LARGE_BATCH):
        taught(learner, learner.query(LARGE_BATCH, truth > 0), truth)
    return learner


def mistake_leads(learner, squares, truth, seed):
    """Whether a mislabelled square leads the suspects, leaving out any square that is alone in its class."""
    labels = truth[tuple(squares[:, 0].T)]
    generator = np.random.default_rng(seed)
    classes, counts = np.unique(labels, return_counts=True)
    wrong = generator.choice(np.flatnonzero(np.isin(labels, classes[counts > 1])))
    labels[wrong] = generator.choice(classes[classes != labels[wrong]])
    learner.teach(squares[wrong], np.full(len(squares[wrong]), labels[wrong]))
    first = next(
        (suspect for suspect in learner.suspect_answers() if (labels == suspect.label).sum() > 1), None
    )
    return first is not None and list(first[:2]) in squares[wrong].tolist()


def squares_trial(cube, truth, seed):
    squares = draw_squares(truth, seed)
    learner = srland.MultiscaleLand(random_state=seed, n_jobs=1).fit(cube)
    pixels = squares.reshape(-1, 2)
    rest = truth.copy()
    rest[tuple(pixels.T)] = 0
    centres = scored(taught(learner, squares[:, squares.shape[1] // 2], truth), rest)
    whole = scored(taught(learner, pixels, truth), rest)
    is_found = mistake_leads(learner, squares, truth, seed)
    return centres, whole, scored(with_queries(taught(learner, pixels, truth), rest), rest), (is_found,) * 3


def cut_trial(cube, truth, seed):
    centres, pixels = draw_cut_squares(truth, seed)
    rest = truth.copy()
    rest[tuple(pixels.T)] = 0
    learner = srland.MultiscaleLand(random_state=seed, n_jobs=1).fit(cube)
    alone = scored(taught(learner, centres, truth), rest)
    whole = scored(taught(learner, pixels, truth), rest)
    return alone, whole, scored(with_queries(learner, rest), rest)


def own_trial(cube, truth, seed):
    polygons = carolina_polygons()
    learner = srland.MultiscaleLand(random_state=seed, n_jobs=1).fit(cube)
    rest = truth * (polygons == 0)
    alone = scored(taught(learner, np.argwhere(polygons), polygons), rest)
    return alone, scored(with_queries(learner, rest), rest)


def cell(overall, average, classes):
    return f"{slashed([overall, average])} / {classes:.1f}"


def main():
    rows = []
    with workers() as pool:
        for name, cube, truth in available(SCENES):
            *scores, found = over_seeds(pool, DRAWS, squares_trial, cube, truth)().mean(axis=0)
            rows.append([f"{name}, squares", *(cell(*score) for score in scores), f"{found[0]:.0%}"])
        for name, cube, truth in available(SCENES):
            scores = over_seeds(pool, CUT_DRAWS, cut_trial, cube, truth)().mean(axis=0)
            rows.append([f"{name}, cut squares", *(cell(*score) for score in scores), "–"])
        for name, cube, truth in available(["Carolina"]):
            scores = over_seeds(pool, 3, own_trial, cube, truth)().mean(axis=0)
            rows.append([f"{name}, its own polygons", "–", *(cell(*score) for score in scores), "–"])
    header = ["Taught from", "Centres alone", "All pixels", f"Then {QUERIES} queries", "Wrong square found"]
    publish("benchmarks.md", "polygons", table(header, rows))


if __name__ == "__main__":
    main()
