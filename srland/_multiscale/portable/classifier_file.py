"""The saved classifier. See docs/files.md."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._colors import Color
from ..._kernels.gaps import RANK
from ..._learner.answers import as_classes
from ..._learner.archive import Archive, holds_kind, read_archive, writing
from ..._learner.migrations import upgrade_views
from ..._runtime.atomic import PathLike, atomic, check_writable
from ..features.auxiliary.extras import extra_views
from ..features.auxiliary.measures import QuantityMeasures
from ..features.columns import Columns
from ..features.description_arrays import description_as_arrays, description_from_arrays
from ..features.fitted_views import FittedViews
from ..features.gaps import GapFiller
from ..features.surroundings import MIXED, MIXTURE
from ..gp.covariance import Covariance
from ..predict.scoring import Scorer
from .export import LeftOut

VERSION = 4


class Contents(NamedTuple):
    scorer: Scorer
    names: dict[int, str]
    colors: dict[int, Color]
    left_out: dict[str, LeftOut]


def check_classifier_path(path: PathLike) -> Path:
    """A slip of the hand must not cost a model, a sheet or a scene."""
    real = check_writable(path)
    if (
        real.exists()
        and real.stat().st_size
        and real.suffix != ".srlc"
        and not holds_kind(real, "classifier")
    ):
        raise FileExistsError(f"{path} exists and is no classifier, so it is not overwritten")
    if holds_kind(real, "model"):
        raise FileExistsError(f"{path} is a model, not a classifier, so it is not overwritten")
    return Path(path)


def write_classifier(path: PathLike, contents: Contents) -> None:
    check_classifier_path(path)
    description, covariance, basis, level, coefficients, sharpness, classes = contents.scorer
    arrays = description_as_arrays(description) | covariance.views.as_arrays("views/")
    arrays |= {"weights": covariance.weights, "basis": basis, "level": level, "coefficients": coefficients}
    manifest = {
        "classes": [
            {"id": it, "name": contents.names.get(it), "color": contents.colors[it]}
            for it in classes.tolist()
        ],
        "left_out": {name: it._asdict() for name, it in contents.left_out.items()},
        "noise": covariance.noise,
        "offset": covariance.offset,
        "sharpness": sharpness,
        "arrays": list(arrays),
    }
    with atomic(path) as draft, writing(draft, "classifier", VERSION, manifest) as add:
        for name, array in arrays.items():
            add(f"arrays/{name}", array)


def _check_sizes(scorer: Scorer) -> None:
    """The kernels trust these, and a file may have come from anywhere."""
    description, (views, weights, *_), basis, level, coefficients, _, classes = scorer
    bands, _, projections, walks, around, knees, extras, backbone = description
    kept, count, more = projections.scaling.bands.kept, projections.components, extra_views(extras)
    listed = [view for level in description.travelling_levels() for view in level.columns.views(level.number)]
    widths, levels = [it.width for it in listed], [it.level for it in listed]
    sizes = [
        (views.bounds.tolist(), np.cumsum([0, *widths]).tolist()),
        (views.level.tolist(), levels),
        ((views.decay.shape, weights.shape), ((len(widths), 3), (len(widths),))),
        ((views.gains.shape, basis.shape[1:]), ((sum(widths),),) * 2),
        ((coefficients.shape, level.shape), ((len(basis), len(classes)), classes.shape)),
        ((projections.scaling.mean.shape, projections.scaling.gain.shape), (kept.shape,) * 2),
        ((projections.principal.shape, projections.shape_axes.shape), ((len(kept), count),) * 2),
        ([it.guide.shape for it in walks], [(len(kept), count), *[(count, count)] * (len(walks) - 1)]),
        (0 <= kept.min() <= kept.max() < bands.size, True),
    ]
    if isinstance(filling := projections.scaling.bands.filler, GapFiller):
        sizes.append(
            (
                [it.shape for it in filling],
                [kept.shape, kept.shape, (len(kept), min(len(kept), RANK)), kept.shape],
            )
        )
    if around or knees:
        stored = [(Columns(count, more).n_stored(at),) for at in range(len(walks))]
        sizes.append(([it.shape for it in knees], stored))
        sizes.append(([it.shape for it in around or ()], [(min(count, MIXED), MIXTURE // 2), (3,), (3,)]))
    for form, measures, at, centre in extras:
        sizes.append(
            (
                (centre.shape, at < len(walks), at == 0 or form.name == "backbone"),
                ((measures.depth,), True, True),
            )
        )
        if isinstance(measures, QuantityMeasures):
            own = (form.bands.size,)
            sizes.append(((measures.mean.shape, measures.gain.shape, measures.axes.shape[:1]), (own,) * 3))
    sizes.append((bool(backbone), [it.form.name for it in extras[-1:]] == ["backbone"]))
    if any(found != expected for found, expected in sizes):
        raise ValueError("the sizes of its arrays do not agree")


def _read(archive: Archive) -> Contents:
    manifest, view = archive.manifest, partial(archive.view, np.fromfile(archive.path, np.uint8), True)
    arrays, listed = (
        {name: np.array(view(f"arrays/{name}")) for name in manifest["arrays"]},
        manifest["classes"],
    )
    arrays = upgrade_views(manifest["version"] + 3, arrays, "views/")
    if (description := description_from_arrays(arrays)) is None:
        raise ValueError("its description is missing")
    views, ids = FittedViews.from_arrays(arrays, "views/"), [it["id"] for it in listed]
    scorer = Scorer(
        description,
        Covariance(views, arrays["weights"], manifest["noise"], manifest["offset"]),
        arrays["basis"],
        arrays["level"],
        arrays["coefficients"],
        manifest["sharpness"],
        as_classes(np.array(ids, np.int64)),
    )
    _check_sizes(scorer)
    return Contents(
        scorer,
        {it["id"]: it["name"] for it in listed if it["name"] is not None},
        {it["id"]: tuple(it["color"]) for it in listed},
        {name: LeftOut(**it) for name, it in manifest["left_out"].items()},
    )


def read_classifier(path: PathLike) -> Contents:
    return read_archive(path, "classifier", VERSION, _read)
