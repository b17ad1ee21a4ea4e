"""Maps as NumPy's .npy, with the class names in a CSV file."""

import csv
import io
from pathlib import Path

import numpy as np

from ...._scene.scene import Scene
from ...text import as_cell
from ..raster import Raster, write_raw


def npy_files(path: Path) -> list[Path]:
    names = path.with_suffix(".classes.csv")
    if names.is_file() and not names.read_bytes().startswith("\ufeffvalue,name".encode()):
        raise FileExistsError(f"{names} is where the class names go, but it holds something else")
    return [path, names]


def is_own_npy(files: list[Path], n_bands: int) -> bool:
    lines = files[1].read_bytes().splitlines() if files[1].is_file() else []
    return len(lines) == n_bands + 1 and lines[0].endswith(b"_of_band")


def write_npy(draft: Path, raster: Raster, scene: Scene | None, names: dict[int, str]) -> str | None:
    with open(draft, "wb") as file:
        shape = raster.shape + raster.depth
        header = {"descr": raster.dtype.newbyteorder("<").str, "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
        write_raw(file, raster)
    if not names:
        return None
    text = io.StringIO()
    rows = [(as_cell(key) if isinstance(key, str) else key, as_cell(name)) for key, name in names.items()]
    csv.writer(text).writerows([("value", "name_of_band" if raster.classes is None else "name"), *rows])
    return "\ufeff" + text.getvalue()
