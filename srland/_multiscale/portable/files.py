"""The saved classifier, and the saved predictor. See docs/files.md."""

from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ..._learner.answers import as_classes
from ..._learner.archive import Archive, read_archive, writing
from ..._learner.fit import Arrays
from ..._learner.legend import Legend
from ..._learner.migrations import upgrade_views
from ..._runtime.atomic import PathLike
from ..features.description_arrays import description_as_arrays, description_from_arrays
from ..features.fitted_views import FittedViews
from ..gp.covariance import Covariance
from ..heads.classes import ClassHead
from ..heads.quantities import QuantityHead, Standardisation
from .answers import BasisAnswers, recover_classes, recover_values
from .frozen import FrozenProcess
from .taught_spectra import with_taught_spectra

# For each version, that of the model whose views it has.
_MODEL_VERSIONS = {"classifier": {1: 4, 2: 5, 3: 6, 4: 7, 5: 9, 6: 10}, "predictor": {1: 8, 2: 9, 3: 10}}
VERSIONS = {kind: max(versions) for kind, versions in _MODEL_VERSIONS.items()}
SomeHead = TypeVar("SomeHead", ClassHead, QuantityHead)


class LeftOut(NamedTuple):
    """A scene's answers, and the share of them that the other scenes' answers get right."""

    answers: int
    accuracy: float


class SavedPortable(NamedTuple, Generic[SomeHead]):
    frozen: FrozenProcess
    head: SomeHead
    legend: Legend
    left_out: dict[str, LeftOut]  # of a classifier
    answers: BasisAnswers


def _write(
    path: PathLike, kind: str, saved: SavedPortable[Any], manifest: dict[str, Any], more: Arrays
) -> None:
    description, covariance, basis, prior_mean, coefficients = saved.frozen
    arrays = description_as_arrays(description) | covariance.views.as_arrays("views/")
    arrays |= {"weights": covariance.weights, "basis": basis}
    arrays |= {"level": prior_mean, "coefficients": coefficients, **more}
    arrays |= {f"answers/{name}": array for name, array in saved.answers._asdict().items()}
    manifest |= {"noise": covariance.noise, "offset": covariance.offset, "arrays": list(arrays)}
    with writing(path, kind, VERSIONS[kind], manifest) as add:
        for name, array in arrays.items():
            add(f"arrays/{name}", array)


def _read(archive: Archive, kind: str) -> tuple[FrozenProcess, Arrays]:
    manifest = archive.manifest
    raw = np.fromfile(archive.path, np.uint8)
    arrays = {name: np.array(archive.view(raw, True, f"arrays/{name}")) for name in manifest["arrays"]}
    arrays = upgrade_views(_MODEL_VERSIONS[kind][manifest["version"]], arrays, "views/")
    description = description_from_arrays(arrays)
    if description is None:
        raise ValueError("its description is missing")
    views = FittedViews.from_arrays(arrays, "views/")
    covariance = Covariance(views, arrays["weights"], manifest["noise"], manifest["offset"])
    return FrozenProcess(
        description, covariance, arrays["basis"], arrays["level"], arrays["coefficients"]
    ), arrays


def _saved_answers(arrays: Arrays, label_shape: tuple[int, ...]) -> BasisAnswers | None:
    if "answers/labels" not in arrays:
        return None
    answers = BasisAnswers(*(arrays[f"answers/{name}"] for name in BasisAnswers._fields))
    n_rows = len(arrays["basis"])
    if answers.labels.shape != (n_rows, *label_shape) or answers.worth.shape != (n_rows,):
        raise ValueError("its answers do not agree with its basis")
    return answers


def write_classifier(path: PathLike, saved: SavedPortable[ClassHead]) -> None:
    classes, names, colors = saved.legend
    manifest = {
        "classes": [{"id": label, "name": names.get(label), "color": colors[label]} for label in classes],
        "left_out": {name: left_out._asdict() for name, left_out in saved.left_out.items()},
        "sharpness": saved.head.fixed_sharpness,
    }
    _write(path, "classifier", saved, manifest, {})


def _classifier(archive: Archive) -> SavedPortable[ClassHead]:
    frozen, arrays = _read(archive, "classifier")
    entries = archive.manifest["classes"]
    frozen.check_sizes(len(entries))
    frozen = with_taught_spectra(frozen)
    legend = Legend(
        classes=[entry["id"] for entry in entries],
        names={entry["id"]: entry["name"] for entry in entries if entry["name"] is not None},
        colors={entry["id"]: tuple(entry["color"]) for entry in entries},
    )
    head = ClassHead(as_classes(np.array(legend.classes, np.int64)), float(archive.manifest["sharpness"]))
    left_out = {name: LeftOut(**fields) for name, fields in archive.manifest["left_out"].items()}
    answers = _saved_answers(arrays, ()) or recover_classes(frozen, head.classes)
    return SavedPortable(frozen, head, legend, left_out, answers)


def read_classifier(path: PathLike) -> SavedPortable[ClassHead]:
    return read_archive(path, "classifier", VERSIONS["classifier"], _classifier)


def write_predictor(path: PathLike, saved: SavedPortable[QuantityHead]) -> None:
    head = saved.head
    arrays = {f"scaling/{name}": array for name, array in head.standardisation._asdict().items()}
    manifest = {"quantities": list(saved.legend.names.values()), "axis": head.names}
    _write(path, "predictor", saved, manifest, arrays | {"misfit": head.misfit, "errors": head.errors})


def _predictor(archive: Archive) -> SavedPortable[QuantityHead]:
    frozen, arrays = _read(archive, "predictor")
    standardisation = Standardisation(*(arrays[f"scaling/{name}"] for name in Standardisation._fields))
    frozen.check_sizes(len(standardisation.centre))
    frozen = with_taught_spectra(frozen)
    head = QuantityHead(
        standardisation, archive.manifest["axis"], arrays["misfit"], arrays["errors"], has_variance=False
    )
    legend = Legend([], dict(enumerate(archive.manifest["quantities"], 1)))
    answers = _saved_answers(arrays, frozen.prior_mean.shape) or recover_values(frozen, standardisation)
    return SavedPortable(frozen, head, legend, {}, answers)


def read_predictor(path: PathLike) -> SavedPortable[QuantityHead]:
    return read_archive(path, "predictor", VERSIONS["predictor"], _predictor)
