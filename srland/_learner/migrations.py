"""From each earlier model format to the next. These hold facts about old files, so they never change."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Arrays = dict[str, NDArray[Any]]


def upgrade_manifest(manifest: dict[str, Any]) -> dict[str, Any]:
    if manifest["learner"] == "SRLand":  # It is absent from version 1, and most files of version 2.
        manifest = manifest | {"parameters": {"consensus": None} | manifest["parameters"]}
    if manifest["learner"] == "MultiscaleLand":
        later = {"fill_gaps": False, "backbone": None, "backbone_bands": None}
        manifest = manifest | {"parameters": later | manifest["parameters"]}
    if manifest["version"] == 1:  # Every layer lay on the scene's own tiles.
        grid = {"shape": manifest["shape"], "tile": manifest["tile"]}
        manifest = manifest | {"layers": dict.fromkeys(manifest["layers"], grid)}
    if manifest["version"] <= 2:  # None was packed.
        layers = {name: grid | {"bits": None} for name, grid in manifest["layers"].items()}
        manifest = manifest | {"layers": layers}
    if manifest["version"] <= 3:  # There was one scene, with no name.
        layers = {
            name: {"frames": [[0, *grid["shape"], *grid["tile"]]], "bits": grid["bits"]}
            for name, grid in manifest["layers"].items()
        }
        manifest = manifest | {"names": None, "checksums": [manifest["checksum"]], "layers": layers}
    return {"class_names": []} | manifest  # They came with version 8.


def upgrade_arrays(version: int, learner: str, arrays: Arrays) -> Arrays:
    if learner == "SRLand":
        return arrays
    if version == 1:
        arrays = _first_views(arrays)
    if version <= 4:
        arrays = arrays | {"faint_oddities": arrays["oddities"]}
    return upgrade_views(version, arrays)


def upgrade_views(version: int, arrays: Arrays, prefix: str = "") -> Arrays:
    """With what was fixed in the code at this model version."""
    more: Arrays = {}
    if version <= 4:
        more = {
            "patience": np.zeros(len(arrays[f"{prefix}level"])),
            "joins_crumbs": np.array(False),
            "clump_trust": np.array(0.33),
            "clump_noise": np.array(0.11),
        }
    if version <= 5:  # Only Field has a Gaussian decay, and only the means have a decay of 2.
        decay = arrays[f"{prefix}decay"]
        more["unseen_reach"] = np.where(decay[:, 2], 0.0, np.where((decay[:, 0] == 2) & (version == 5), 2, 1))
    if version <= 6:  # The fine views come first, and Texture and Mixture alone have patience.
        widths = np.diff(arrays[f"{prefix}bounds"])
        patience = more.get("patience", arrays.get(f"{prefix}patience"))
        others = np.where((np.asarray(patience) > 0) & (widths != 32), "texture", "context")
        more["topic"] = np.where(np.arange(len(widths)) < 3, "spectra", others)
    if version <= 9:
        more["least_weight"] = np.array(0.0)
    arrays = arrays | {prefix + name: array for name, array in more.items()}
    if version == 5 and "description/surroundings/gains" in arrays:  # It may be an older fit, saved again.
        arrays["description/surroundings/bounds"] = np.full(3, np.inf, np.float32)
    return arrays


def _first_views(arrays: Arrays) -> Arrays:
    """A pyramid of one level, whose views and prior were fixed in the code.

    Its random samples are now drawn as they are needed; a queue of over 1,000 began with 40 outliers.
    """
    matern = (3**0.5, 3**0.5, 0)
    queue = arrays["queue"]
    return {
        "level": np.zeros(5, np.int64),
        "bounds": np.array([0, 32, 64, 96, 128, 192], np.int64),
        "decay": np.array([*[matern] * 4, (0, 0, 1.5)], np.float32),
        "is_wide": np.arange(5) == 4,
        "start": np.array([*[0.2] * 5, 0.04]),
        "precision": np.diag([*[1.0] * 5, 0.25]),
        "gains": arrays["gains"],
        "trust": np.array(1.0),
        "most_wide": np.array(0.7),
        "finds_clumps": np.array(False),
        "oddities": queue[: 40 if len(queue) > 1000 else 0],
    }
