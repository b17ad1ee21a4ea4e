"""The scenes that the benchmarks and the tests on real data use."""

import os
from pathlib import Path

import numpy as np
from scipy import ndimage
from scipy.io import loadmat

import srland

BUDGETS = {
    "Salinas A": (10, 20),
    "Indian Pines": (50, 100),
    "Houston": (50, 100),
    "Jasper": (10, 20),
    "Potsdam": (50, 100),
}
LARGE = ("Flevoland, dB", "Flevoland, raw", "Vaihingen", "Pavia", "Spain", "Carolina")
LARGE_BUDGETS = (50, 100, 300)
LARGE_BATCH = 5
RARE = ("ABU airport", "ABU beach")
COLLECTIONS = ("Dubai", "Floods", "TerraMesh")
SURVEYS = (*COLLECTIONS, "FLAIR", "FLAIR, height as an extra", "Roads", "LEVIR", "NEON crowns")
COLLECTION_BUDGETS = (100, 300)
BACKBONE = "facebook/dinov2-small"
PAPER_RADIUS = {"Salinas A": 11, "Indian Pines": 14}


def data_file(name: str) -> Path:
    """A file in the folder that SRLAND_DATA names."""
    folder = os.environ.get("SRLAND_DATA")
    if not folder or not (Path(folder) / name).exists():
        raise FileNotFoundError(f"SRLAND_DATA must name a folder that holds {name}")
    return Path(folder) / name


def load(name: str) -> tuple[np.ndarray, np.ndarray]:
    """A scene's cube and truth. The truth is 0 where the cube has no data."""
    if name == "Indian Pines":
        return srland.datasets.indian_pines()
    if name == "Salinas A":
        cube = loadmat(data_file("scenes/SalinasA_corrected.mat"))["salinasA_corrected"]
        return cube, loadmat(data_file("scenes/SalinasA_gt.mat"))["salinasA_gt"]
    if name == "Indian Pines, 3 × 3":
        return tuple(part.repeat(3, axis=0).repeat(3, axis=1) for part in load("Indian Pines"))
    with np.load(data_file(f"scenes/{'_'.join(name.lower().replace(',', '').split())}.npz")) as file:
        cube = file["cube"]
        truth = file["truth"]
    if name == "Potsdam":
        cube = np.ma.masked_equal(cube, -32768)
        truth = np.where(cube.mask.all(axis=2), 0, truth)
    if name == "Carolina":
        truth = np.where(np.isnan(cube).any(axis=2), 0, truth)
    return cube, truth


def load_collection(name: str) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """A collection's cubes and truths, by name. A truth is 0 where its cube has no data.

    A scene's name starts with its zone, if it has one.
    """
    cubes = {}
    truths = {}
    folder = "quantities/neon_plots" if name == "NEON crowns" else f"collections/{name.split(',')[0].lower()}"
    for path in sorted(data_file(folder).glob("*.npz")):
        with np.load(path) as file:
            key = f"{file['zone']}-{path.stem}" if "zone" in file else path.stem
            cube = cubes[key] = file["cube"]
            truths[key] = np.where(np.isfinite(cube).all(axis=2), file["truth"], 0)
        if name.endswith("height as an extra"):
            cubes[key] = srland.Scene(cube[:, :, :4], extras={"height": 0.2 * cube[:, :, 4]})
    return cubes, truths


def halves(names, seed: int) -> tuple[list[str], list[str]]:
    """The taught scenes and the unseen: even and odd ones, or zones, since neighbouring tiles look alike."""
    groups = [name.split("-")[0] for name in names]
    taught = list(dict.fromkeys(groups))[seed % 2 :: 2]
    first = [name for name, group in zip(names, groups, strict=True) if group in taught]
    return first, [name for name in names if name not in first]


def carolina_polygons() -> np.ndarray:
    """The training areas that come with the scene, where it has data."""
    with np.load(data_file("scenes/carolina.npz")) as file:
        return np.where(np.isnan(file["cube"]).any(axis=2), 0, file["polygons"])


def available(names=tuple(BUDGETS), load=load):
    """Yield (name, cube, truth) for each scene at hand, and say which are not."""
    for name in names:
        try:
            scene = load(name)
        except FileNotFoundError as error:
            print(f"skipping {name}: {error}")
        else:
            yield name, *scene


def mirrored(side: int, bands: int = 100, out: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Indian Pines mirrored to side × side, with noise of 0.1 band deviations so that no copy is exact."""
    cube, truth = srland.datasets.indian_pines()
    cube = cube[:, :, np.linspace(0, 199, bands).round().astype(int)].astype(np.float32)
    noise = 0.1 * cube.std(axis=(0, 1))
    index = np.pad(np.arange(145), (0, max(0, side - 145)), mode="symmetric")[:side]
    out = np.empty((side, side, bands), np.float32) if out is None else out
    generator = np.random.default_rng(0)
    for row, source in enumerate(index):
        out[row] = cube[source, index] + noise * generator.standard_normal((side, bands), np.float32)
    return out, truth[np.ix_(index, index)]


def clouded(cube, groups, seed):
    """With NaN in smooth blobs, over a quarter of each of so many groups of bands."""
    rows, columns, bands = cube.shape
    generator = np.random.default_rng(seed)
    field = ndimage.gaussian_filter(generator.normal(size=(rows, columns, groups)), (rows / 14, rows / 14, 0))
    is_clear = field < np.quantile(field, 0.75, axis=(0, 1))
    return np.where(is_clear[:, :, np.arange(bands) * groups // bands], cube, np.float32(np.nan))


QUANTITIES = {
    "Ponce depth": "ponce_depth.npz",
    "NEON height": "neon_plots",
    "Biomass": "biomass.npz",
    "Berlin fractions": "berlin_fractions.npz",
    "Jasper fractions": "jasper_fractions.npz",
}


def load_quantity(name: str) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Cubes, and (rows, cols, quantities) with NaN where nothing was measured."""
    path = data_file(f"quantities/{QUANTITIES[name]}")
    files = {file.stem: np.load(file) for file in (sorted(path.glob("*.npz")) if path.is_dir() else [path])}
    cubes = {key: file["cube"] for key, file in files.items()}
    return cubes, {key: np.atleast_3d(file["target"]) for key, file in files.items()}
