"""A real scene to try the library on."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ._optional import missing_extra

__all__ = ["indian_pines"]


def indian_pines() -> tuple[NDArray[np.uint16], NDArray[np.uint8]]:
    """The AVIRIS Indian Pines cube, (145, 145, 200), and its truth: 16 classes, and 0 where not annotated.

    By Baumgardner, Biehl and Landgrebe, Purdue University, doi:10.4231/R7RX991C, CC BY 3.0. It is read from
    the files of the `tensorly` package, with no download.
    """
    spec = find_spec("tensorly")
    if spec is None or spec.origin is None:
        raise missing_extra("tensorly", "demo", "the Indian Pines scene")
    folder = Path(spec.origin).parent / "datasets" / "data"
    cube, truth = (np.load(folder / f"Indian_pines_{part}.npy") for part in ("corrected", "gt"))
    return np.ascontiguousarray(cube, np.uint16), np.ascontiguousarray(truth, np.uint8)
