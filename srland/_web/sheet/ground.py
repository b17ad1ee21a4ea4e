"""Whether a sheet's rows and columns are of this ground. Coordinates are checked as they are read."""

import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from ..._checks import warn
from ..._io.answers.queries import coordinate_columns
from ..._io.survey import Survey
from ..._scene.colors import spectra_at
from ..._scene.scene import Scene
from ..._wording import some_names
from .history import History

_SIDE = 8  # of the grid of pixels that stands for a scene


def _fingerprint(scene: Scene) -> int:
    """Of its own size and values, whatever other scenes, extras or mask it comes with."""
    rows, columns, _ = scene.shape
    shares = (np.mgrid[:_SIDE, :_SIDE].reshape(2, -1).T + 0.5) / _SIDE
    spectra = spectra_at(scene, (shares * (rows, columns)).astype(np.int64))
    return zlib.crc32(repr(scene.shape).encode() + np.nan_to_num(spectra).tobytes())


class AnsweredGround:
    """The fingerprint of each scene that has answers but no coordinates, by its name."""

    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        self.fingerprints = dict[str, int]()

    def add(self, positions: Iterable[int]) -> None:
        for position in set(positions):
            name = self._survey.layout.names[position]
            scene = self._survey.scenes[position]
            if name not in self.fingerprints and not coordinate_columns([scene]):
                self.fingerprints[name] = _fingerprint(scene)

    def check(self, sheet: Path, history: History, fit_checksums: Mapping[str, int]) -> None:
        """An earlier history has a fit's checksums, which hold only for the same set of scenes."""
        before, now = history.fingerprints, self.fingerprints
        if history.checksums.keys() == fit_checksums.keys():
            before, now = history.checksums, dict(fit_checksums)
        if changed := [name for name in self.fingerprints if before.get(name, now[name]) != now[name]]:
            which = some_names(sorted(changed)) if self._survey.layout.is_collection else "the scene"
            warn(
                f"the values of {which} have changed since the answers in {sheet.name} were given; if it is "
                "other ground, such as another crop of an image, start a new sheet"
            )
