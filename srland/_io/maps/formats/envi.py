"""Maps as ENVI classifications."""

from pathlib import Path

import numpy as np

from ...._scene.scene import Scene
from ...envi_header import DATA_TYPES, map_lines
from ..raster import Raster, write_raw

ENVI_SUFFIXES = (".hdr", ".img", ".dat", ".bsq")
# The format has no escapes, so a comma or a brace in a name would end it.
_SAFE = str.maketrans(",{}", ";()")


def envi_files(path: Path) -> list[Path]:
    data = path
    header = path.with_suffix(".hdr")
    if path.suffix.lower() == ".hdr":
        earlier = [file for file in map(path.with_suffix, ENVI_SUFFIXES[1:]) if file.exists()]
        data = earlier[0] if earlier and path.exists() else path.with_suffix(".img")
        header = path
    for file in (header, Path(f"{data}.hdr")):
        if file.is_file() and b"srland map" not in file.read_bytes()[:100]:
            raise FileExistsError(f"{file} is the header of another image, so it is not overwritten")
    return [data, header]


def write_envi(draft: Path, raster: Raster, scene: Scene | None, names: dict[int, str]) -> str:
    code = next(code for code, kind in DATA_TYPES.items() if np.dtype(kind) == raster.dtype)
    file_type = "Classification" if raster.table_size else "Standard"
    header = (
        f"ENVI\ndescription = {{srland map}}\nsamples = {raster.shape[1]}\nlines = {raster.shape[0]}\n"
        f"bands = {len(names) if raster.axis else 1}\nheader offset = 0\nfile type = ENVI {file_type}\n"
        f"data type = {code}\ninterleave = {'bip' if raster.axis else 'bsq'}\nbyte order = 0\n"
        f"data ignore value = {raster.no_data}\n{map_lines(scene)}"
    )
    lists = (
        {"band names": [name.translate(_SAFE) for name in names.values()]}
        if names and raster.classes is None
        else {}
    )
    if raster.table_size:
        titles = [
            names.get(value, f"Class {value}").translate(_SAFE) for value in range(1, raster.table_size)
        ]
        colors = [", ".join(map(str, raster.color(value))) for value in range(raster.table_size)]
        header += f"classes = {raster.table_size}\n"
        lists = {"class lookup": colors, "class names": ["Unclassified", *titles]}
    for key, items in lists.items():
        header += f"{key} = {{" + ",\n ".join(items) + "}\n"
    with open(draft, "wb") as file:
        write_raw(file, raster)
    return header
