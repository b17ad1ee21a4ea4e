"""A small, frozen classifier that maps scenes which no fit has seen."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import NDArray

from ..._checks import check_jobs, intercept_warnings
from ..._colors import Color
from ..._errors import failing_as
from ..._learner.answers import Answers
from ..._learner.archive import holds_kind
from ..._learner.dataset import map_dataset
from ..._learner.map_source import LayerName, Resources
from ..._runtime.atomic import PathLike, check_writable
from ..._runtime.budget import parse_bytes
from ..._runtime.open_files import PathOrFile, with_copies
from ..._runtime.progress import Progress, Report, reporting, silent
from ..._scene.bands import BandSet
from ..._scene.collection import as_collection
from ..._scene.extras import check_given
from ..._wording import aligned, some_names
from ..features.auxiliary.network import network_with
from ..predict.features import feature_layer
from ..predict.maps import Prediction
from ..predict.scorers import StoredScorer
from .classifier_file import LeftOut, SavedClassifier, read_classifier, write_classifier
from .maps import NewMap

if TYPE_CHECKING:
    from ..._types import Chances, ClassMap, Dataset, OneScene, Scenes

_MOST_LISTED = 20


def check_classifier_path(path: PathLike) -> Path:
    """A slip of the hand must not cost a model, a sheet or a scene."""
    real = check_writable(path)
    has_content = real.exists() and real.stat().st_size > 0
    if has_content and real.suffix != ".srlc" and not holds_kind(real, "classifier"):
        raise FileExistsError(f"{path} exists and is no classifier, so it is not overwritten")
    if holds_kind(real, "model"):
        raise FileExistsError(f"{path} is a model, not a classifier, so it is not overwritten")
    return Path(path)


class Classifier:
    """Maps any scene from the same sensor. Get one from `MultiscaleLand.classifier` or `load_classifier`.

    A scene's map depends on the classifier and that scene alone. Print it to see how well it travels.
    """

    def __init__(self, saved: SavedClassifier, resources: Resources) -> None:
        parse_bytes(resources.memory_limit)
        check_jobs(resources.n_jobs)
        self._saved = saved
        self._resources = resources

    @property
    def classes_(self) -> NDArray[np.integer]:
        """The classes, sorted."""
        return self._saved.head.classes.copy()

    @property
    def class_names(self) -> dict[int, str]:
        """Of the classes that have one."""
        return dict(self._saved.legend.names)

    @property
    def class_colors(self) -> dict[int, Color]:
        """Each class's red, green and blue, from 0 to 255."""
        return dict(self._saved.legend.colors)

    @property
    def left_out(self) -> dict[str, LeftOut]:
        """For each taught scene: its `answers`, and the `accuracy` on them from the other scenes' alone.

        Answers that were asked for are the hard cases, so this is pessimistic. It is empty unless two scenes
        have answers.
        """
        return dict(self._saved.left_out)

    @overload
    def predict(self, scene: "OneScene", mask: Any = None, *, progress: Progress = False) -> "ClassMap": ...
    @overload
    def predict(
        self, scene: "Scenes", mask: Any = None, *, progress: Progress = False
    ) -> "Mapping[Any, ClassMap]": ...
    def predict(
        self, scene: Any, mask: Any = None, *, progress: Progress = False
    ) -> "ClassMap | Mapping[Any, ClassMap]":
        """The (rows, cols) class map, with 0 only on no-data. The arguments are those of `fit`.

        For a collection, a mapping by name, whose maps are made when they are asked for.
        """
        return self._maps("label", scene, mask, progress)

    @overload
    def predict_proba(
        self, scene: "OneScene", mask: Any = None, *, progress: Progress = False
    ) -> "Chances": ...
    @overload
    def predict_proba(
        self, scene: "Scenes", mask: Any = None, *, progress: Progress = False
    ) -> "Mapping[Any, Chances]": ...
    def predict_proba(
        self, scene: Any, mask: Any = None, *, progress: Progress = False
    ) -> "Chances | Mapping[Any, Chances]":
        """The same as (rows, cols, classes): the probability of each of `classes_`, and 0 on no-data."""
        return self._maps("probability", scene, mask, progress)

    @overload
    def to_xarray(self, scene: "OneScene", mask: Any = None, *, features: bool = False) -> "Dataset": ...
    @overload
    def to_xarray(
        self, scene: "Scenes", mask: Any = None, *, features: bool = False
    ) -> "Mapping[Any, Dataset]": ...
    @failing_as()
    def to_xarray(
        self, scene: Any, mask: Any = None, *, features: bool = False
    ) -> "Dataset | Mapping[Any, Dataset]":
        """The map as a lazy xarray Dataset of `label`, `confidence` and `probability`, as a learner gives it.

        A window reads only the ground around it, and has the values that the whole map has there. For a
        scene on Dask, the variables are Dask arrays.
        """
        collection = as_collection(scene)
        masks = collection.layout.by_name("mask", mask)

        @failing_as()
        def dataset(position: int) -> Any:
            with collection.about(position):
                sources = [self._map_source(collection if collection.layout.is_collection else scene, masks)]
                sources[0].check(position)
                if features:
                    description, covariance, *_ = self._saved.predictor
                    layer = feature_layer(description, covariance.views)
                    sources.append(replace(sources[0], prediction=layer))
                    with intercept_warnings(lambda _: False):  # They have been given.
                        sources[1].check(position)
                return map_dataset(sources, position)

        return collection.layout.each(dataset)

    @failing_as()
    def save(self, path: PathLike) -> None:
        """Write one small file, for `load_classifier` or `srland apply` in this or any later release."""
        write_classifier(check_classifier_path(path), self._saved)

    def __repr__(self) -> str:
        description = self._saved.predictor.description
        text = f"classifier of {len(self.classes_)} classes, for {description.bands.size} bands"
        if description.forms:
            text += f" and {some_names(form.name for form in description.forms)}"
        if description.backbone:
            text += f", with {description.backbone.name}"
        return f"<{text}>"

    def __str__(self) -> str:
        by_scene = self.left_out
        if not by_scene:
            return (
                "how well this classifier travels is not known, since only one scene has answers; check "
                "its maps of other scenes before you rely on them"
            )
        names = sorted(by_scene, key=lambda name: (by_scene[name].accuracy, -by_scene[name].answers))
        total = sum(scene.answers for scene in by_scene.values())
        right = sum(by_scene[name].answers * by_scene[name].accuracy for name in names)
        rows = [(name, *by_scene[name]) for name in names[:_MOST_LISTED]]
        rows.append(("all", total, right / total))
        cells = [[name, str(answers), f"{accuracy:.2f}"] for name, answers, accuracy in rows]
        lines = list(aligned([["scene", "answers", "accuracy"], *cells]))
        if len(names) > _MOST_LISTED:
            lines.insert(-1, f"(and {len(names) - _MOST_LISTED} more, which do no worse)")
        heading = "accuracy on each scene's answers when that whole scene is left out:"
        caveat = (
            "answers that srland chose are the hard cases, so this is pessimistic; measure a new scene's map "
            "with `srland sample` and `srland assess`"
        )
        return "\n".join([heading, *lines, caveat])

    def _map_source(self, scenes: Any, masks: list[Any] | None = None, report: Report = silent) -> NewMap:
        if scenes is None:
            raise TypeError("a classifier needs the scene that it is to map")
        collection = as_collection(scenes)
        predictor, head, legend, _ = self._saved
        # A bare array goes on as it is, so that the order of its axes is checked.
        cubes = collection.scenes if isinstance(scenes, Mapping) or scenes is collection else [scenes]
        masks = masks or [None] * len(cubes)
        prediction = Prediction(head, partial(StoredScorer, predictor.prior_mean), Answers.none())
        return NewMap(collection.layout, prediction, legend, self._resources, predictor, cubes, masks, report)

    @failing_as()
    def _maps(self, layer: LayerName, scenes: Any, mask: Any, progress: Progress) -> Any:
        collection = as_collection(scenes)
        masks = collection.layout.by_name("mask", mask)

        @failing_as()
        def map_scene(position: int) -> NDArray[Any]:
            with reporting(progress) as report, collection.about(position):
                cubes = collection if isinstance(scenes, Mapping) else scenes
                return self._map_source(cubes, masks, report).whole(layer, position)

        return collection.layout.each(map_scene)


class Application:
    """What an edge may know and do beyond a classifier's public methods, as it maps many scenes."""

    def __init__(self, classifier: Classifier) -> None:
        self._classifier = classifier
        self._description = classifier._saved.predictor.description

    @property
    def bands(self) -> BandSet:
        return self._description.bands

    def check_ready(self, extras: list[str]) -> None:
        """Once, before a run of scenes that have these extras: what would stop every one of them."""
        check_given(extras, [form.name for form in self._description.forms], "the classifier needs")
        if backbone := self._description.backbone:
            network_with(backbone.name, backbone.checksum)

    def map_source(self, scene: Any, mask: Any, report: Report) -> NewMap:
        return self._classifier._map_source(scene, [mask], report)


@failing_as()
def load_classifier(
    path: PathOrFile,
    *,
    backbone: PathLike | None = None,
    n_jobs: int | None = None,
    memory_limit: int | str = "4GB",
    scratch_dir: PathLike | None = None,
) -> Classifier:
    """The classifier that `save` wrote. The options are those of `MultiscaleLand`.

    `backbone` is where to find the pretrained model that it learnt with, if not under the name that it holds.
    """
    with with_copies(path) as file:
        saved = read_classifier(file)
    if backbone is not None:
        description = saved.predictor.description
        if description.backbone is None:
            raise ValueError(f"{path} has no backbone, so it cannot take {backbone}")
        description = description._replace(backbone=description.backbone._replace(name=os.fspath(backbone)))
        saved = saved._replace(predictor=saved.predictor._replace(description=description))
    return Classifier(saved, Resources(n_jobs, memory_limit, scratch_dir))
