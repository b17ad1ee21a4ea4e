"""The map source of a saved predictor, for new scenes."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._learner.answers import Answers, Pixels
from ..._learner.legend import Legend
from ..._learner.map_source import LayerName, Resources
from ..._runtime.progress import Report
from ..._runtime.threads import Threads, use_threads
from ..._scene.layout import Layout, by_position
from ..features.pyramid import Pyramid
from ..heads.head import Head
from ..predict.maps import Prediction, PyramidMap, SceneTiles
from ..predict.scorers import Lookups, StoredScorer
from .new_scene import NewScene
from .predictor import Predictor


class NewMap(PyramidMap):
    """A scene is read when it is first asked about, and only the last one is kept."""

    def __init__(
        self,
        predictor: Predictor,
        head: Head,
        legend: Legend,
        resources: Resources,
        layout: Layout,
        cubes: list[Any],
        masks: list[Any],
        report: Report,
    ) -> None:
        prediction = Prediction(head, partial(StoredScorer, predictor.prior_mean), Answers.none())
        super().__init__(layout, prediction, legend, resources)
        self._predictor = predictor
        self._cubes = cubes
        self._masks = masks
        self._report = report
        self._last = dict[int, NewScene]()

    def checksum(self, position: int = 0) -> int:
        """Of a scene's values, as the predictor reads them."""
        return self._scene(position).checksum

    def sample(self, layer: LayerName, pixels: Pixels) -> NDArray[Any]:
        depth, dtype = self.prediction.head.pixel_form(layer)
        out = np.zeros((len(pixels), *depth), dtype)
        positions, rows, columns = self.layout.split(pixels)
        for position, in_scene in by_position(positions):
            with use_threads(self.resources.n_jobs) as threads:
                pyramid = self._pyramid(position, threads)
            scorer = self.prediction.make_scorer(Lookups.anywhere(pyramid))
            places = rows[in_scene] * self.layout.frames[position].shape[1] + columns[in_scene]
            out[in_scene] = self.prediction.sample(layer, pyramid, scorer, places)
        return out

    def _scene_tiles(self, position: int) -> SceneTiles:
        return self._scene(position).tiles

    def _pyramid(self, position: int, threads: Threads) -> Pyramid:
        return self._scene(position).pyramid(threads)

    def _scene(self, position: int) -> NewScene:
        if position not in self._last:
            self._last.clear()
            title = self.layout.title(position)
            with use_threads(self.resources.n_jobs) as threads:
                self._last[position] = NewScene(
                    self._predictor,
                    self._cubes[position],
                    self._masks[position],
                    title,
                    self.resources,
                    threads,
                    self._report,
                )
        return self._last[position]
