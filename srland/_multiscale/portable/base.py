"""What a classifier and a predictor share: each maps scenes that no fit has seen."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, overload

from numpy.typing import NDArray

from ..._checks import check_jobs, intercept_warnings
from ..._errors import failing_as
from ..._learner.answers import Answers
from ..._learner.archive import holds_kind
from ..._learner.dataset import map_dataset
from ..._learner.legend import Legend
from ..._learner.map_source import LayerName, Resources
from ..._runtime.atomic import PathLike, check_writable
from ..._runtime.budget import parse_bytes
from ..._runtime.open_files import PathOrFile, with_copies
from ..._runtime.progress import Progress, Report, reporting, silent
from ..._scene.bands import BandSet
from ..._scene.collection import as_collection
from ..._scene.extras import check_given
from ..._wording import some_names
from ..features.auxiliary.network import network_with
from ..predict.features import feature_layer
from ..predict.maps import Prediction
from ..predict.scorers import StoredScorer
from ..predict.unfamiliarity import AnswerPoints, unfamiliar_layer
from .files import SavedPortable, SomeHead
from .maps import NewMap

if TYPE_CHECKING:
    from ..._types import Dataset, OneScene, Scenes

_SUFFIXES = {"classifier": ".srlc", "predictor": ".srlp"}


def check_saved_path(path: PathLike, kind: str) -> Path:
    """A slip of the hand must not cost a model, a sheet or a scene."""
    real = check_writable(path)
    has_content = real.exists() and real.stat().st_size > 0
    if has_content and real.suffix != _SUFFIXES[kind] and not holds_kind(real, kind):
        raise FileExistsError(f"{path} exists and is no {kind}, so it is not overwritten")
    for other in {"model", *_SUFFIXES} - {kind}:
        if holds_kind(real, other):
            raise FileExistsError(f"{path} is a {other}, not a {kind}, so it is not overwritten")
    return Path(path)


def saved_kind(path: PathLike) -> str | None:
    """Of a model, a classifier or a predictor: by its content, or if that is damaged, by its name."""
    held = (kind for kind in ("model", *_SUFFIXES) if holds_kind(path, kind))
    named = (kind for kind, suffix in _SUFFIXES.items() if Path(path).suffix == suffix)
    return next(held, None) or next(named, None)


def open_saved(
    read: Callable[[PathLike], SavedPortable[SomeHead]], path: PathOrFile, folder: PathLike | None
) -> SavedPortable[SomeHead]:
    """With any backbone in this `folder`, and not under the name that it holds."""
    with with_copies(path) as file:
        saved = read(file)
    description = saved.frozen.description
    if folder is None:
        return saved
    if description.backbone is None:
        raise ValueError(f"{path} has no backbone, so it cannot take {folder}")
    description = description._replace(backbone=description.backbone._replace(name=os.fspath(folder)))
    return saved._replace(frozen=saved.frozen._replace(description=description))


class Portable(ABC, Generic[SomeHead]):
    _KIND: ClassVar[str]

    def __init__(self, saved: SavedPortable[SomeHead], resources: Resources) -> None:
        parse_bytes(resources.memory_limit)
        check_jobs(resources.n_jobs)
        self._saved: SavedPortable[SomeHead] = saved
        self._resources = resources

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
        """The map as a lazy xarray Dataset, as a learner gives it.

        A window reads only the ground around it, and has the values that the whole map has there. For a
        scene on Dask, the variables are Dask arrays.
        """
        collection = as_collection(scene)
        masks = collection.layout.by_name("mask", mask)

        @failing_as()
        def dataset(position: int) -> Any:
            with collection.about(position):
                source = self._map_source(collection if collection.layout.is_collection else scene, masks)
                source.check(position)
                sources = [source, source.of_views(self._unfamiliar_layer, position)]
                if features:
                    description, covariance, *_ = self._saved.frozen
                    sources.append(source.of_views(feature_layer(description, covariance.views), position))
                return map_dataset(sources, position)

        return collection.layout.each(dataset)

    def __repr__(self) -> str:
        description = self._saved.frozen.description
        text = f"{self._KIND} of {self._subject()}, for {description.bands.size} bands"
        if description.forms:
            text += f" and {some_names(form.name for form in description.forms)}"
        if description.backbone:
            text += f", with {description.backbone.name}"
        return f"<{text}>"

    @abstractmethod
    def _subject(self) -> str:
        """What it maps."""

    @cached_property
    def _unfamiliar_layer(self) -> Prediction:
        _, covariance, basis, *_ = self._saved.frozen
        classes = self._saved.answers.labels if self._saved.legend.classes else None
        return unfamiliar_layer(AnswerPoints(covariance.views, covariance.weights, basis, classes))

    def _map_source(self, scenes: Any, masks: list[Any] | None = None, report: Report = silent) -> NewMap:
        if scenes is None:
            raise TypeError(f"a {self._KIND} needs the scene that it is to map")
        collection = as_collection(scenes)
        frozen, head, legend, *_ = self._saved
        # A bare array goes on as it is, so that the order of its axes is checked.
        cubes = collection.scenes if isinstance(scenes, Mapping) or scenes is collection else [scenes]
        masks = masks or [None] * len(cubes)
        prediction = Prediction(head, partial(StoredScorer, frozen.prior_mean), Answers.none())
        return NewMap(
            collection.layout, prediction, legend, self._resources, frozen, cubes, masks, report, self._KIND
        )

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
    """What an edge may know and do beyond the public methods of either, as it maps many scenes."""

    def __init__(self, portable: Portable[Any]) -> None:
        self._portable = portable
        self._description = portable._saved.frozen.description

    @property
    def legend(self) -> Legend:
        return self._portable._saved.legend

    @property
    def has_bands(self) -> bool:
        """Whether its map is of several quantities."""
        head = self._portable._saved.head
        return head.pixel_form(head.layers[0]).axis is not None

    @property
    def bands(self) -> BandSet:
        return self._description.bands

    def check_ready(self, extras: list[str]) -> None:
        """Once, before a run of scenes that have these extras: what would stop every one of them."""
        check_given(
            extras, [form.name for form in self._description.forms], f"the {self._portable._KIND} needs"
        )
        if backbone := self._description.backbone:
            network_with(backbone.name, backbone.checksum)

    def map_source(self, scene: Any, mask: Any, report: Report) -> NewMap:
        return replace(self._portable._map_source(scene, [mask], report), kept="scores and lattice")

    def unfamiliar_source(self, source: NewMap) -> NewMap:
        """For the scene of a `map_source`, whose warnings it does not repeat."""
        unfamiliar = source.of_views(self._portable._unfamiliar_layer)
        with intercept_warnings(lambda _: False):
            unfamiliar.windows()
        return unfamiliar

    def unfamiliar_share(self, source: NewMap) -> float:
        """Of the usable pixels in the scene of a `map_source`, from a sample. It must have some."""
        return float((source.at_lattice(self._portable._unfamiliar_layer) > 1).mean())
