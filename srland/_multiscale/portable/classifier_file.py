"""The saved classifier. See docs/files.md."""

from typing import NamedTuple

import numpy as np

from ..._learner.answers import as_classes
from ..._learner.archive import Archive, read_archive, writing
from ..._learner.legend import Legend
from ..._learner.migrations import upgrade_views
from ..._runtime.atomic import PathLike
from ..features.description_arrays import description_as_arrays, description_from_arrays
from ..features.fitted_views import FittedViews
from ..gp.covariance import Covariance
from ..heads.classes import ClassHead
from .predictor import Predictor

VERSION = 4


class LeftOut(NamedTuple):
    """A scene's answers, and the share of them that the other scenes' answers get right."""

    answers: int
    accuracy: float


class SavedClassifier(NamedTuple):
    predictor: Predictor
    head: ClassHead
    legend: Legend
    left_out: dict[str, LeftOut]


def write_classifier(path: PathLike, saved: SavedClassifier) -> None:
    description, covariance, basis, prior_mean, coefficients = saved.predictor
    classes, names, colors = saved.legend
    arrays = description_as_arrays(description) | covariance.views.as_arrays("views/")
    arrays |= {"weights": covariance.weights, "basis": basis}
    arrays |= {"level": prior_mean, "coefficients": coefficients}
    manifest = {
        "classes": [{"id": label, "name": names.get(label), "color": colors[label]} for label in classes],
        "left_out": {name: left_out._asdict() for name, left_out in saved.left_out.items()},
        "noise": covariance.noise,
        "offset": covariance.offset,
        "sharpness": saved.head.fixed_sharpness,
        "arrays": list(arrays),
    }
    with writing(path, "classifier", VERSION, manifest) as add:
        for name, array in arrays.items():
            add(f"arrays/{name}", array)


def _read(archive: Archive) -> SavedClassifier:
    manifest = archive.manifest
    raw = np.fromfile(archive.path, np.uint8)
    arrays = {name: np.array(archive.view(raw, True, f"arrays/{name}")) for name in manifest["arrays"]}
    arrays = upgrade_views(manifest["version"] + 3, arrays, "views/")
    description = description_from_arrays(arrays)
    if description is None:
        raise ValueError("its description is missing")
    views = FittedViews.from_arrays(arrays, "views/")
    covariance = Covariance(views, arrays["weights"], manifest["noise"], manifest["offset"])
    predictor = Predictor(description, covariance, arrays["basis"], arrays["level"], arrays["coefficients"])
    entries = manifest["classes"]
    predictor.check_sizes(len(entries))
    legend = Legend(
        classes=[entry["id"] for entry in entries],
        names={entry["id"]: entry["name"] for entry in entries if entry["name"] is not None},
        colors={entry["id"]: tuple(entry["color"]) for entry in entries},
    )
    head = ClassHead(as_classes(np.array(legend.classes, np.int64)), float(manifest["sharpness"]))
    left_out = {name: LeftOut(**fields) for name, fields in manifest["left_out"].items()}
    return SavedClassifier(predictor, head, legend, left_out)


def read_classifier(path: PathLike) -> SavedClassifier:
    return read_archive(path, "classifier", VERSION, _read)
