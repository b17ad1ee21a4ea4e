"""What a reader is asked for, and the choice among the arrays of a file."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from .lazy import check_size


def choose_variable(path: Path, found: Mapping[str, str], fitting: Sequence[str], wanted: str | None) -> str:
    """The wanted name, or the only one that fits. `found` describes every array in the file."""

    def listed(names: Sequence[str]) -> str:
        return ", ".join(f"{name} {found[name]}".strip() for name in names) or "no named array"

    if wanted is not None:
        if wanted.strip("/") not in found:
            raise ValueError(f"{path} has no variable {wanted!r}; it holds {listed(list(found))}")
        return wanted.strip("/")
    if len(fitting) > 1:
        raise ValueError(f"{path} holds several candidates: {listed(fitting)}; name one as the variable")
    if not fitting:
        raise ValueError(f"{path} holds no image; it has {listed(list(found))}")
    return fitting[0]


class Request(NamedTuple):
    """A file to open, and how."""

    path: Path
    start: bytes  # its first bytes; none for a folder
    variable: str | None
    band_axis: int | None
    labels: bool  # Whether a 2-D array is wanted rather than a 3-D one.

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()

    def refuse_band_axis(self) -> None:
        if self.band_axis is not None:
            raise ValueError(f"{self.path} says itself which axis holds the bands; leave band_axis out")

    def choose(self, shapes: dict[str, tuple[int, ...]]) -> str:
        flat = [
            name
            for name, shape in shapes.items()
            if len(shape) in (2, 3) and sum(size > 1 for size in shape) == 2
        ]
        deep = [
            name for name, shape in shapes.items() if len(shape) == 3 and (min(shape) > 1 or not self.labels)
        ]
        fitting = (flat if self.labels else deep or flat) or (list(shapes) if len(shapes) == 1 else [])
        return choose_variable(
            self.path, {name: str(shape) for name, shape in shapes.items()}, fitting, self.variable
        )

    def axes(self, shape: tuple[int, ...]) -> tuple[int, int, int]:
        """Which axes are rows, columns and bands, once a 2-D array has been given a last axis of 1."""
        if len(shape) not in (2, 3):
            raise ValueError(f"{self.path} holds an array of shape {shape}, but an image has 2 or 3 axes")
        band = 2 if len(shape) == 2 or self.band_axis is None else self.band_axis % 3
        row, column = (axis for axis in range(3) if axis != band)
        check_size(self.path, [(*shape, 1)[axis] for axis in (row, column, band)])
        return row, column, band
