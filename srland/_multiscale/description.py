"""How a pixel is described. It is learnt once, from a sample of all the scenes, and then frozen.

A scene's views depend on this and that scene alone. No scene is scaled by its own statistics, or a frame of
bare soil would grow crops.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels.jit import Floats
from .._scene.bands import BandSet
from .._scene.timeline import Timeline
from .._stages.spectra import Bands, Scaling
from .gaps import Filling
from .lenses import Lenses, Shading
from .levels import Level
from .likeness import Likeness
from .surroundings import Surroundings
from .taming import Taming
from .walks import Walks

Arrays = dict[str, NDArray[Any]]
PREFIX = "description/"


def _flat(group: str, **values: Any) -> Arrays:
    return {f"{PREFIX}{group}/{name}": np.asarray(it) for name, it in values.items() if it is not None}


class Description(NamedTuple):
    bands: BandSet
    likeness: Likeness
    lenses: Lenses
    walks: list[Walks]  # for each level
    # Model version 4 and classifier version 1 have neither of these: their views are means, in float16.
    surroundings: Surroundings | None
    knees: list[Floats]  # for each level

    def level(self, number: int, seed: int | None, levels: int) -> Level:
        walks, knees = self.walks[number], self.knees[number] if self.knees else None
        return Level(
            number, self.lenses.components, walks, self.surroundings, knees, seed, number == levels - 1
        )

    def as_arrays(self) -> Arrays:
        """Matrices go in the single precision in which they are used."""
        scaling, principal, shading, shape_mean, shape_axes = self.lenses
        kept, fences, taming, filling = scaling.bands
        arrays = _flat("bands", **self.bands._asdict()) | _flat("likeness", **self.likeness._asdict())
        arrays |= _flat("scaling", kept=kept, fences=fences, mean=scaling.mean, gain=scaling.gain)
        arrays |= _flat("taming", **taming._asdict()) if isinstance(taming, Taming) else {}
        arrays |= _flat("filling", **filling._asdict()) if isinstance(filling, Filling) else {}
        arrays |= _flat("shading", **shading._asdict())
        arrays |= _flat(
            "lenses",
            principal=np.float32(principal),
            shape_mean=shape_mean,
            shape_axes=np.float32(shape_axes),
        )
        for level, walks in enumerate(self.walks):
            arrays |= _flat(f"walks{level}", **walks._asdict() | {"guide": np.float32(walks.guide)})
        if self.surroundings:
            arrays |= _flat("surroundings", **self.surroundings._asdict())
        return arrays | _flat("knees", **{str(level): it for level, it in enumerate(self.knees)})

    @classmethod
    def of(cls, arrays: Mapping[str, NDArray[Any]]) -> "Description | None":
        """None for a fit from before descriptions were kept."""
        groups = dict[str, dict[str, Any]]()
        for key, array in arrays.items():
            if key.startswith(PREFIX):
                _, group, name = key.split("/")
                groups.setdefault(group, {})[name] = array if array.ndim else array.item()
        if not groups:
            return None
        bands, scaling = groups["bands"], groups["scaling"]
        names = tuple(bands["names"].tolist()) if "names" in bands else None
        timeline = Timeline(*bands["timeline"].tolist()) if "timeline" in bands else None
        taming = Taming(**groups["taming"]) if "taming" in groups else None
        filling = Filling(**groups["filling"]) if "filling" in groups else None
        used = Bands(
            scaling["kept"], tuple(scaling["fences"]) if "fences" in scaling else None, taming, filling
        )
        return cls(
            BandSet(bands["size"], bands.get("wavelengths"), names, bands.get("dates"), timeline),
            Likeness(**groups["likeness"]),
            Lenses(
                Scaling(used, scaling["mean"], scaling["gain"], 0),
                shading=Shading(**groups["shading"]),
                **groups["lenses"],
            ),
            [Walks(**groups[key]) for level in range(len(groups)) if (key := f"walks{level}") in groups],
            Surroundings(**groups["surroundings"]) if "surroundings" in groups else None,
            [groups["knees"][str(level)] for level in range(len(groups.get("knees", ())))],
        )
