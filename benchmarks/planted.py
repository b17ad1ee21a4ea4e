"""Small objects planted in real scenes, and whether the queries meet them: python -m benchmarks.planted"""

import numpy as np

import srland
from benchmarks.protocol import over_seeds, workers
from benchmarks.scenes import available
from benchmarks.tables import publish, slashed, table

SCENES = ("Salinas A", "Indian Pines", "Houston", "Jasper", "Potsdam")
SIDES = (1, 2, 4, 6)
SHARES = (0.1, 0.25, 0.6)
OBJECTS = 3
FAULTS = 40
QUERIES = 50
DRAWS = 3


def plant(cube, side, share, seed):
    """The cube with squares of one foreign material mixed in, and where they are.

    The material is the scene's mean spectrum times a smooth random curve.
    """
    generator = np.random.default_rng(seed)
    cube = cube.astype(np.float32)
    curve = np.interp(np.linspace(0, 11, cube.shape[2]), range(12), generator.uniform(0.4, 1.6, 12))
    material = cube.mean(axis=(0, 1)) * curve
    planted = np.zeros(cube.shape[:2], bool)
    for row, column in generator.integers(np.array(planted.shape) - side, size=(OBJECTS, 2)):
        planted[row : row + side, column : column + side] = True
    cube[planted] += share * (material - cube[planted])
    return cube, planted


def add_faults(cube, seed):
    """Lone pixels with a spike in three bands, which are odder than most objects."""
    generator = np.random.default_rng([seed, 1])
    deviation = cube.std(axis=(0, 1))
    for row, column in generator.integers(cube.shape[:2], size=(FAULTS, 2)):
        bands = generator.integers(cube.shape[2], size=3)
        cube[row, column, bands] += deviation[bands] * generator.uniform(3, 15)
    return cube


def is_met(learner, planted, labels):
    for _ in range(QUERIES // 5):
        pixels = learner.query(5)
        if planted[tuple(pixels.T)].any():
            return True
        learner.teach(pixels, labels[tuple(pixels.T)])
    return False


def trial(cube, truth, side, share, draw):
    """Against one background, the same with faults, and among the scene's own classes."""
    seed = hash((side, share, draw, cube.shape)) % 2**32
    cube, planted = plant(cube, side, share, seed)
    background = np.ones_like(truth)
    cases = (cube, background), (add_faults(cube.copy(), seed), background), (cube, truth + 1)
    return [
        is_met(srland.MultiscaleLand(random_state=draw, n_jobs=1).fit(scene), planted, labels)
        for scene, labels in cases
    ]


def main():
    scenes = list(available(SCENES))
    rows = []
    with workers() as pool:
        for side in SIDES:
            runs = [
                [over_seeds(pool, DRAWS, trial, cube, truth, side, share) for _, cube, truth in scenes]
                for share in SHARES
            ]
            rates = [np.mean([run() for run in by_scene], axis=(0, 1)) for by_scene in runs]
            rows.append([f"{side} × {side}", *(slashed(100 * rate, 0) for rate in rates)])
    header = ["Object", *(f"{share:.0%} foreign" for share in SHARES)]
    publish("benchmarks.md", "planted", table(header, rows))


if __name__ == "__main__":
    main()
