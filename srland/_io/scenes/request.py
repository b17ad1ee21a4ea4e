"""What the reader of a format is asked for."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ..._scene.cf.selection import VariableRequest
from ..._scene.cf.variables import Variable, as_numbers
from .bundles import Bundle
from .containers import Container, hdf5_container


@dataclass(frozen=True)
class Request(VariableRequest):
    """A file or folder to open, and how."""

    path: Path
    is_further: bool = False  # whether it comes after a collection's first scene
    lead_sensor: str | None = None  # that gives a mixed series its wavelengths and units, if it is there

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
            variables = self.hdf5.variables if self.is_hdf5 else {}
        except ImportError:
            return []
        return [variable for path, variable in variables.items() if re.fullmatch(pattern, path)]

    def numbers(self, pattern: str) -> Any:
        """The values of the arrays that it `holds`, as one flat array."""
        return as_numbers([variable.read() for variable in self.holds(pattern)])

    def refuse_band_axis(self) -> None:
        if self.band_axis is not None:
            raise ValueError(f"{self.path} says itself which axis holds the bands; leave band_axis out")
