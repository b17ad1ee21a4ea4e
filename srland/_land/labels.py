"""From answers to a label for every pixel, along the forest of parents, and the source of that map."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._kernels.jit import Indices
from .._kernels.propagation import propagate_labels
from .._learner.answers import Answers, Pixels
from .._learner.legend import Legend
from .._learner.map_source import LayerName, PixelForm, Resources, Tiles
from .._runtime.layer import Layer
from .._runtime.threads import Threads, use_threads
from .._runtime.tiling import Window
from .._scene.layout import Layout
from .fit import LandFit
from .modes import Forest
from .search import search_layer


def _nearest_answer(
    layer: Layer, answered: NDArray[np.integer], pixels: NDArray[np.integer], threads: Threads
) -> NDArray[np.integer]:
    nearest = [ids[:, 0] for ids, _ in search_layer(layer, answered, pixels, 1, threads)]
    return answered[np.concatenate(nearest)]


def _label_roots(fit: LandFit, tentative: Indices, threads: Threads) -> None:
    """Give a tentative label to every pixel that cannot inherit one, in place.

    D_t says nothing about how alike islands are, so no label is inherited across. A pixel whose parent is
    elsewhere takes the D_t-nearest answer on its own island, and an island with no answer goes by spectra.
    """
    answered = np.flatnonzero(tentative)
    if fit.islands is None:
        root = fit.forest.order[:1]
        if not tentative[root[0]]:
            tentative[root] = tentative[_nearest_answer(fit.embedding, answered, root, threads)]
        return
    number = fit.islands.number
    parent = fit.forest.parent
    waiting = (number > 0) & (tentative == 0)
    reached = np.isin(number, number[answered])
    roots = np.flatnonzero(waiting & reached & ((parent < 0) | (number[parent] != number)))
    for island in np.unique(number[roots]):
        island_roots = roots[number[roots] == island]
        sources = answered[number[answered] == island]
        tentative[island_roots] = tentative[_nearest_answer(fit.embedding, sources, island_roots, threads)]
    stranded = np.flatnonzero(waiting & ~reached)
    if len(stranded):
        tentative[stranded] = tentative[_nearest_answer(fit.islands.spectra, answered, stranded, threads)]


def _tentative(fit: LandFit, answers: Answers, threads: Threads) -> Indices:
    """At the answers and the roots, the class's position from 1. Elsewhere 0."""
    tentative = np.zeros(len(fit.forest.parent), np.int32)
    tentative[answers.pixels] = answers.encoded()[1] + 1
    _label_roots(fit, tentative, threads)
    return tentative.reshape(fit.shape)


def _propagated(forest: Forest, answers: Answers, tentative: Indices, consensus_radius: int) -> NDArray[Any]:
    labels = np.zeros(tentative.size, np.int32)
    labels[answers.pixels] = tentative.flat[answers.pixels]
    radius = min(consensus_radius, max(tentative.shape))
    propagate_labels(forest.order, forest.parent, tentative.flatten(), labels, tentative.shape[1], radius)
    return np.insert(answers.encoded()[0], 0, 0)[labels.reshape(tentative.shape)]


def label_scene(
    fit: LandFit, answers: Answers, consensus_radius: int, threads: Threads
) -> NDArray[np.integer]:
    return _propagated(fit.forest, answers, _tentative(fit, answers, threads), consensus_radius)


@dataclass
class LandMap:
    """A `MapSource`. A label depends on the whole scene, so the map is made whole."""

    layout: Layout
    legend: Legend
    resources: Resources
    fit: LandFit
    answers: Answers
    consensus_radius: int
    layers: Sequence[LayerName] = ("label",)

    @cached_property
    def labels(self) -> NDArray[Any]:
        with use_threads(self.resources.n_jobs) as threads:
            return label_scene(self.fit, self.answers, self.consensus_radius, threads)

    def form(self, layer: LayerName) -> PixelForm:
        return PixelForm(self.answers.encoded()[0].dtype)

    def graph(self, layer: LayerName, position: int = 0) -> Any:
        """The roots are labelled here: a task that held the cluster's layers would hang as it was sent."""
        if not self.fit.is_lazy:
            return None
        from .._runtime.cluster import computed_once

        with use_threads(self.resources.n_jobs) as threads:
            tentative = _tentative(self.fit, self.answers, threads)
        task = partial(_propagated, self.fit.forest, self.answers, tentative, self.consensus_radius)
        return computed_once(task, self.fit.shape, self.form(layer).dtype).rechunk(self.windows()[0].shape)

    def whole(self, layer: LayerName, position: int = 0) -> NDArray[Any]:
        if layer not in self.layers:
            raise ValueError(f"SR LAND's map has no {layer}")
        return self.labels

    def read(self, layer: LayerName, window: Window, position: int = 0) -> NDArray[Any]:
        return self.whole(layer)[window.slices]

    def windows(self, position: int = 0) -> list[Window]:
        return self.fit.tile_index.windows

    def tiles(self, layer: LayerName, position: int = 0) -> Tiles:
        return ((window, self.read(layer, window)) for window in self.windows())

    def sample(self, layer: LayerName, pixels: Pixels) -> NDArray[Any]:
        return self.whole(layer).ravel()[pixels]
