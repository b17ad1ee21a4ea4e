"""What a reader of answers is given, and what it gives back."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._scene.scene import Scene
from ..text import decode
from .cells import Label


class Entry(NamedTuple):
    """One line, feature or raster class."""

    where: str
    pixels: NDArray[np.int64]
    label: Label
    is_area: bool = False


@dataclass
class Reading:
    """How files of answers are to be read, and what has been found in them so far."""

    scene: Scene
    encoding: str | None
    variable: str | None
    problems: list[str] = field(default_factory=list)
    class_names: dict[int, str] = field(default_factory=dict)  # those whose ids the files fix

    def text(self, path: Path) -> str:
        return decode(path.read_bytes(), path, self.encoding)
