"""A description as the named arrays of a saved file. The names are part of the format."""

from collections.abc import Iterator, Mapping
from itertools import count, takewhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._scene.bands import BandSet
from ..._scene.extras import ExtraForm
from ..._scene.timeline import Timeline
from ..._stages.spectra import Bands, Scaling
from .asinh import AsinhTransform
from .auxiliary.backbone import Backbone
from .auxiliary.extras import FittedExtra
from .auxiliary.measures import ClassMeasures, QuantityMeasures
from .auxiliary.model_files import Normalisation
from .description import Description
from .drift import DriftReference
from .gaps import GapFiller
from .levels.walks import Walks
from .projections import Projections, Shading
from .surroundings import Surroundings

_PREFIX = "description/"
Groups = Mapping[str, dict[str, Any]]  # the arrays under description/<group>/<name>


def _fields(part: Any) -> dict[str, Any]:
    """Of a named tuple, or none of None."""
    return {} if part is None else part._asdict()


def _groups(description: Description) -> Iterator[tuple[str, dict[str, Any]]]:
    """Matrices go in the single precision in which they are used."""
    scaling, principal, shading, shape_mean, shape_axes = description.projections
    kept, fences, asinh, filler = scaling.bands
    yield "bands", _fields(description.bands)
    yield "likeness", _fields(description.drift)
    yield "scaling", {"kept": kept, "fences": fences, "mean": scaling.mean, "gain": scaling.gain}
    yield "taming", _fields(asinh)
    yield "filling", _fields(filler)
    yield "shading", _fields(shading)
    lenses = {"principal": np.float32(principal), "shape_mean": shape_mean}
    yield "lenses", lenses | {"shape_axes": np.float32(shape_axes)}
    for level, walks in enumerate(description.walks):
        yield f"walks{level}", _fields(walks) | {"guide": np.float32(walks.guide)}
    yield "surroundings", _fields(description.surroundings)
    for number, extra in enumerate(description.extras):
        measures = _fields(extra.measures)
        yield f"extra{number}.taming", _fields(measures.pop("asinh", None))
        placing = {"level": extra.level, "centre": extra.centre, "is_embedding": extra.is_embedding}
        yield f"extra{number}", {"name": extra.form.name, **placing}
        yield f"extra{number}.bands", _fields(extra.form.bands)
        yield f"extra{number}.measures", measures
    backbone = _fields(description.backbone)
    yield "backbone.normalisation", _fields(backbone.pop("normalisation", None))
    yield "backbone", backbone
    yield "knees", {str(level): knees for level, knees in enumerate(description.knees)}


def description_as_arrays(description: Description) -> dict[str, NDArray[Any]]:
    return {
        f"{_PREFIX}{group}/{name}": np.asarray(value)
        for group, fields in _groups(description)
        for name, value in fields.items()
        if value is not None
    }


def _optional(kind: Any, groups: Groups, group: str) -> Any:
    return kind(**groups[group]) if group in groups else None


def _numbered(stem: str, names: Mapping[str, Any]) -> Iterator[str]:
    return takewhile(names.__contains__, (f"{stem}{number}" for number in count()))


def _band_set(fields: dict[str, Any]) -> BandSet:
    names = tuple(fields["names"].tolist()) if "names" in fields else None
    timeline = Timeline(*fields["timeline"].tolist()) if "timeline" in fields else None
    wavelengths, dates, packing = map(fields.get, ("wavelengths", "dates", "packing"))
    span = tuple(fields["span"].tolist()) if "span" in fields else None
    return BandSet(fields["size"], wavelengths, names, dates, timeline, packing, span)


def _extra(groups: Groups, group: str) -> FittedExtra:
    fields = groups[f"{group}.measures"]
    is_categorical = "commonest" in fields
    asinh = _optional(AsinhTransform, groups, f"{group}.taming")
    measures = ClassMeasures(**fields) if is_categorical else QuantityMeasures(**fields, asinh=asinh)
    form = ExtraForm(groups[group]["name"], _band_set(groups[f"{group}.bands"]), is_categorical)
    placing = groups[group]
    return FittedExtra(
        form, measures, placing["level"], placing["centre"], placing.get("is_embedding", False)
    )


def _backbone(groups: Groups) -> Backbone | None:
    if "backbone" not in groups:
        return None
    normalisation = _optional(Normalisation, groups, "backbone.normalisation")
    fields = groups["backbone"]
    fields |= {name: fields[name].reshape(-1, 3) for name in ("bands", "low", "high")}  # One triple was flat.
    return Backbone(**fields, normalisation=normalisation)


def _projections(groups: Groups) -> Projections:
    fields = groups["scaling"]
    bands = Bands(
        fields["kept"],
        tuple(fields["fences"]) if "fences" in fields else None,
        _optional(AsinhTransform, groups, "taming"),
        _optional(GapFiller, groups, "filling"),
    )
    scaling = Scaling(bands, fields["mean"], fields["gain"], 0)
    return Projections(scaling, shading=Shading(**groups["shading"]), **groups["lenses"])


def description_from_arrays(arrays: Mapping[str, NDArray[Any]]) -> Description | None:
    """None for a model from before descriptions were kept."""
    groups = dict[str, dict[str, Any]]()
    for key, array in arrays.items():
        if key.startswith(_PREFIX):
            _, group, name = key.split("/")
            groups.setdefault(group, {})[name] = array if array.ndim else array.item()
    if not groups:
        return None
    knees = groups.get("knees", {})
    return Description(
        bands=_band_set(groups["bands"]),
        drift=DriftReference(**groups["likeness"]),
        projections=_projections(groups),
        walks=tuple(Walks(**groups[group]) for group in _numbered("walks", groups)),
        surroundings=_optional(Surroundings, groups, "surroundings"),
        knees=tuple(knees[level] for level in _numbered("", knees)),
        extras=tuple(_extra(groups, group) for group in _numbered("extra", groups)),
        backbone=_backbone(groups),
    )
