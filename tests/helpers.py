"""Small seeded scenes, and shortcuts that many tests share."""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import srland
from benchmarks import scenes

ROOT = Path(__file__).parent.parent


def fields(rows=24, columns=30, bands=12, classes=3, noise=0.1, seed=0):
    """Vertical stripes, each one spectrum plus noise, and their truth."""
    generator = np.random.default_rng(seed)
    truth = np.tile(np.arange(columns) * classes // columns + 1, (rows, 1))
    spectra = np.random.default_rng(99).uniform(1, 3, (classes + 1, bands))
    return spectra[truth] + noise * generator.standard_normal((rows, columns, bands)), truth


def survey(shapes=((24, 30), (30, 21), (17, 36)), **options):
    """Cubes and truths by name, which are not in the names' order."""
    cubes = {}
    truths = {}
    for number, shape in enumerate(shapes):
        name = f"line{(7 * number + 5) % 11:02}"
        cubes[name], truths[name] = fields(*shape, seed=number, **options)
    return cubes, truths


def answers(truths):
    listed = list(truths.values())
    return lambda places: [listed[scene][row, column] for scene, row, column in places]


def taught(cubes, truths, budget=12, **options):
    learner = srland.MultiscaleLand(**options)
    srland.classify(cubes, answers(truths), budget, learner=learner, batch_size=4)
    return learner


def answer(truth):
    return lambda pixels: truth[pixels[:, 0], pixels[:, 1]]


def mapped(learner, cube, truth, budget=9, **options):
    return srland.classify(cube, answer(truth), budget, learner=learner, **options)


def agrees(class_map, truth):
    """Right but for a few pixels, such as those that a consensus takes from the edge of a field."""
    return ((class_map > 0) == (truth > 0)).all() and (class_map == truth)[truth > 0].mean() >= 0.98


def real_scene(name):
    try:
        return scenes.load(name)
    except FileNotFoundError as error:
        pytest.skip(str(error))


def real_file(name):
    try:
        return scenes.data_file(name)
    except FileNotFoundError as error:
        pytest.skip(str(error))


def run_at_home(home, start, code, **environment):
    """With this as the user's folder for caches, which Windows would not take from the environment."""
    patch = f"import numba.misc.appdirs; numba.misc.appdirs._get_win_folder = lambda _: {str(home)!r}"
    folders = {"HOME": str(home), "XDG_CACHE_HOME": str(home), "NUMBA_CACHE_DIR": ""}
    return run_python(f"{start}\n{patch}\n{code}", **folders, **environment)


def run_python(code, check=True, **environment):
    """Run code in a fresh interpreter that can import the library and these helpers."""
    variables = {**os.environ, "PYTHONPATH": str(ROOT), **environment}
    done = subprocess.run(
        [sys.executable, "-c", code], env=variables, capture_output=True, text=True, timeout=500
    )
    assert not check or done.returncode == 0, done.stderr
    return done


def grid_of(stencil, spectra, usable):
    """SR LAND's grid, from a row of `spectra` for each usable pixel."""
    grid = stencil.zeros(spectra.shape[1])
    grid[stencil.inner][usable] = spectra
    grid[stencil.inner][~usable, 0] = np.nan
    return stencil.mark(grid)


# Water, forest, grass, soil and town in Sentinel-2's bands from B02 to B12, as reflectance × 10,000.
COVERS = np.array(
    [
        [450, 500, 300, 240, 200, 170, 140, 130, 70, 50],
        [260, 480, 270, 800, 2200, 2750, 3000, 3050, 1400, 600],
        [420, 850, 500, 1350, 3300, 4200, 4500, 4700, 2150, 1000],
        [1100, 1500, 2000, 2250, 2450, 2650, 2800, 2900, 3700, 3000],
        [1000, 1100, 1200, 1300, 1400, 1500, 1550, 1600, 1800, 1700],
    ]
)


def countryside(seed=0, shape=(30, 40)):
    """Stripes of those covers, unevenly lit, and their truth."""
    generator = np.random.default_rng(seed)
    truth = np.tile(np.arange(shape[1]) * len(COVERS) // shape[1], (shape[0], 1))
    light = generator.normal(1, 0.08, (*shape, 1))
    return np.uint16((COVERS[truth] * light + generator.normal(0, 30, (*shape, 10))).clip(min=1)), truth + 1


def skip_unless_a_name(name):
    if os.name == "nt" and set(':*?"<>|') & set(name):
        pytest.skip("Windows allows no such name")


def symlink(path, target):
    with suppress(OSError):
        Path(path).symlink_to(target)
    if not Path(path).is_symlink():
        pytest.skip("Wine makes no symbolic links, and Windows only for some users")
