"""The maps and the classifier, written beside the sheet as `classify` writes them, in the page's colours."""

import os
import threading
from itertools import chain, count
from pathlib import Path

from ..._io.maps.folders import map_paths
from ..._io.maps.raster import learner_raster
from ..._io.maps.writing import write_raster
from ..._learner.campaign import Campaign
from ..._multiscale.learner import MultiscaleLand
from ..._runtime.progress import Report
from ..sheet.revisions import Labelling

# What each is called, and how its name ends for one scene and for a collection.
EXPORTS = {
    "classes": ("map", "-map{}.tif", "-maps{}"),
    "confidence": ("confidence", "-confidence{}.tif", "-confidence{}"),
    "classifier": ("classifier", "{}.srlc", "{}.srlc"),
}


class Exports:
    def __init__(self, sheet: Path) -> None:
        self.written, self._sheet, self._lock = dict[str, Path](), sheet, threading.Lock()

    def write(self, labelling: Labelling, product: str, report: Report) -> Path:
        snapshot, layout = labelling.latest().snapshot, labelling.layout
        learner, (title, *endings) = snapshot.learner, EXPORTS[product]
        if learner is None or not (snapshot.has_map if product == "classes" else snapshot.has_confidence):
            raise ValueError(f"there is no {title} to export")
        names, colors = snapshot.class_names, {value: it.rgb for value, it in snapshot.classes.items()}
        with self._lock:
            path = self.written.get(product) or self._free_name(endings[layout.is_collection])
            if product == "classifier":
                assert isinstance(learner, MultiscaleLand)
                learner.classifier(class_names=names, class_colors=colors).save(path)
            else:
                paths = map_paths(path, layout.names) if layout.is_collection else [path]
                tiles = [Campaign(learner).n_tiles(at) for at in range(len(paths))]
                for at, (own, scene) in enumerate(zip(paths, labelling.survey.scenes, strict=True)):
                    raster = learner_raster(learner, product == "confidence", at)._replace(
                        chosen_colors=colors
                    )
                    raster = raster.reported(report, sum(tiles[:at]), sum(tiles))
                    write_raster(own, raster, scene, names if product == "classes" else {})
            self.written[product] = path
        return path

    def _free_name(self, ending: str) -> Path:
        """The user did not choose the name, so only this server's own export is ever replaced."""
        numbers = chain([""], (f"-{number}" for number in count(2)))
        paths = (self._sheet.with_name(self._sheet.stem + ending.format(it)) for it in numbers)
        return next(it for it in paths if not os.path.lexists(it))
