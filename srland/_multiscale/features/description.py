"""How a pixel is described. It is learnt once, from a sample of all the scenes, and then frozen.

A scene's views depend on this and that scene alone. No scene is scaled by its own statistics, or a frame of
bare soil would grow crops.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._kernels.jit import Floats
from ..._scene.bands import BandSet
from ..._scene.extras import ExtraForm
from ..._scene.timeline import Timeline
from ..._stages.spectra import Bands, Scaling
from .asinh import Taming
from .auxiliary.backbone import Backbone
from .auxiliary.extras import FittedExtra
from .auxiliary.measures import Classes, Quantities
from .drift import Likeness
from .gaps import Filling
from .levels.tile import Level
from .levels.walks import Walks
from .projections import Projections, Shading
from .surroundings import Surroundings

Arrays = dict[str, NDArray[Any]]
PREFIX = "description/"


def _flat(group: str, **values: Any) -> Arrays:
    return {f"{PREFIX}{group}/{name}": np.asarray(it) for name, it in values.items() if it is not None}


def _band_set(bands: dict[str, Any]) -> BandSet:
    names = tuple(bands["names"].tolist()) if "names" in bands else None
    timeline = Timeline(*bands["timeline"].tolist()) if "timeline" in bands else None
    return BandSet(bands["size"], bands.get("wavelengths"), names, bands.get("dates"), timeline)


def _fitted_extra(groups: dict[str, dict[str, Any]], key: str) -> FittedExtra:
    own, fields = groups[key], groups[f"{key}.measures"]
    taming = Taming(**groups[f"{key}.taming"]) if f"{key}.taming" in groups else None
    measures = Classes(**fields) if "commonest" in fields else Quantities(**fields, taming=taming)
    form = ExtraForm(own["name"], _band_set(groups[f"{key}.bands"]), isinstance(measures, Classes))
    return FittedExtra(form, measures, own["level"], own["centre"])


class Description(NamedTuple):
    bands: BandSet
    likeness: Likeness
    projections: Projections
    walks: list[Walks]  # for each level
    # Model version 4 and classifier version 1 have neither of these: their views are means, in float16.
    surroundings: Surroundings | None
    knees: list[Floats]  # for each level
    extras: list[FittedExtra]  # with the backbone's last
    backbone: Backbone | None

    @property
    def forms(self) -> list[ExtraForm]:
        """Of the extras that a scene must bring."""
        return [it.form for it in self.extras[: len(self.extras) - bool(self.backbone)]]

    def level(self, number: int, seed: int | None, levels: int) -> Level:
        walks, knees = self.walks[number], self.knees[number] if self.knees else None
        return Level(
            number,
            self.projections.components,
            walks,
            self.surroundings,
            knees,
            seed,
            number == levels - 1,
            list(self.extras),
        )

    def as_arrays(self) -> Arrays:
        """Matrices go in the single precision in which they are used."""
        scaling, principal, shading, shape_mean, shape_axes = self.projections
        kept, fences, taming, filling = scaling.bands
        arrays = _flat("bands", **self.bands._asdict()) | _flat("likeness", **self.likeness._asdict())
        arrays |= _flat("scaling", kept=kept, fences=fences, mean=scaling.mean, gain=scaling.gain)
        arrays |= _flat("taming", **taming._asdict()) if isinstance(taming, Taming) else {}
        arrays |= _flat("filling", **filling._asdict()) if isinstance(filling, Filling) else {}
        arrays |= _flat("shading", **shading._asdict())
        arrays |= _flat(
            "lenses",  # as saved files call the projections
            principal=np.float32(principal),
            shape_mean=shape_mean,
            shape_axes=np.float32(shape_axes),
        )
        for level, walks in enumerate(self.walks):
            arrays |= _flat(f"walks{level}", **walks._asdict() | {"guide": np.float32(walks.guide)})
        if self.surroundings:
            arrays |= _flat("surroundings", **self.surroundings._asdict())
        for at, (form, measures, level, centre) in enumerate(self.extras):
            fields = measures._asdict()
            if taming := fields.pop("taming", None):
                arrays |= _flat(f"extra{at}.taming", **taming._asdict())
            arrays |= _flat(f"extra{at}", name=form.name, level=level, centre=centre)
            arrays |= _flat(f"extra{at}.bands", **form.bands._asdict()) | _flat(
                f"extra{at}.measures", **fields
            )
        arrays |= _flat("backbone", **self.backbone._asdict()) if self.backbone else {}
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
        scaling = groups["scaling"]
        taming = Taming(**groups["taming"]) if "taming" in groups else None
        filling = Filling(**groups["filling"]) if "filling" in groups else None
        used = Bands(
            scaling["kept"], tuple(scaling["fences"]) if "fences" in scaling else None, taming, filling
        )
        return cls(
            _band_set(groups["bands"]),
            Likeness(**groups["likeness"]),
            Projections(
                Scaling(used, scaling["mean"], scaling["gain"], 0),
                shading=Shading(**groups["shading"]),
                **groups["lenses"],
            ),
            [Walks(**groups[key]) for level in range(len(groups)) if (key := f"walks{level}") in groups],
            Surroundings(**groups["surroundings"]) if "surroundings" in groups else None,
            [groups["knees"][str(level)] for level in range(len(groups.get("knees", ())))],
            [_fitted_extra(groups, key) for at in range(len(groups)) if (key := f"extra{at}") in groups],
            Backbone(**groups["backbone"]) if "backbone" in groups else None,
        )
