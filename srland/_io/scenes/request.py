"""What a reader is asked for, and the choice among the arrays of a file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ..._scene.cf.variables import Variable, Variables
from .bundles import Bundle
from .containers import Container, hdf5_container


def choose_variable(path: Path, found: Mapping[str, str], fitting: Sequence[str], wanted: str | None) -> str:
    """The wanted name, or the only one that fits. `found` describes every array in the file."""

    def listed(names: Sequence[str]) -> str:
        return ", ".join(f"{name} {found[name]}".strip() for name in names) or "no named array"

    if wanted is not None:
        if wanted.strip("/") in found:
            return wanted.strip("/")
        fitting = [name for name in found if name.endswith(f"/{wanted}")]
        if not fitting:
            raise ValueError(f"{path} has no variable {wanted!r}; it holds {listed(list(found))}")
    if len(fitting) > 1:
        raise ValueError(f"{path} holds several candidates: {listed(fitting)}; name one as the variable")
    if not fitting:
        raise ValueError(f"{path} holds no image; it has {listed(list(found))}")
    return fitting[0]


@dataclass(frozen=True)
class Request:
    """A file or folder to open, and how."""

    path: Path
    variable: str | None = None
    band_axis: int | None = None
    labels: bool = False  # whether a 2-D array is wanted rather than a 3-D one
    clouds: bool = False  # whether what the product flags as cloud is no-data
    plain: bool = False  # whether to read it by its format alone, as if it were no product
    is_further: bool = False  # whether it comes after a collection's first scene

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()

    @cached_property
    def start(self) -> bytes:
        """Its first bytes; none for a folder."""
        if not self.path.is_file():
            return b""
        with open(self.path, "rb") as file:
            return file.read(128)

    @property
    def is_hdf5(self) -> bool:
        return self.start.startswith(b"\x89HDF")

    @cached_property
    def hdf5(self) -> Container:
        return hdf5_container(self.path)

    @cached_property
    def bundle(self) -> Bundle:
        return Bundle(self.path)

    def holds(self, pattern: str) -> list[Variable]:
        """The arrays of an HDF5 file whose paths match. Without h5py, the format's own reader asks for it."""
        try:
            variables = self.hdf5.variables.values() if self.is_hdf5 else ()
        except ImportError:
            return []
        return [it for it in variables if re.fullmatch(pattern, it.path)]

    def refuse_band_axis(self) -> None:
        if self.band_axis is not None:
            raise ValueError(f"{self.path} says itself which axis holds the bands; leave band_axis out")

    def choose(self, variables: Variables) -> Variable:
        shapes = {name: it.shape for name, it in variables.items() if it.is_numeric and it.shape}
        wide = {name: sum(size > 1 for size in shape) for name, shape in shapes.items()}
        flat = [name for name in shapes if wide[name] == 2]
        cubes = [
            name
            for name in shapes
            if len(shapes[name]) == 3 or (wide[name] > 2 and all(variables[name].dims))
        ]
        deep = [name for name in cubes if wide[name] > 2 or not self.labels]
        fitting = (flat if self.labels else deep or flat) or (list(shapes) if len(shapes) == 1 else [])
        found = {name: str(shape) for name, shape in shapes.items()}
        return variables[choose_variable(self.path, found, fitting, self.variable)]
