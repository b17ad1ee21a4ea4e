"""The maps and the classifier, written beside the sheet as `classify` writes them, in the page's colours."""

import os
import threading
from itertools import chain, count
from pathlib import Path

from ..._io.maps.files import write_raster
from ..._io.maps.folders import map_paths
from ..._io.maps.raster import source_rasters
from ..._multiscale.learner import MultiscaleLand
from ..._runtime.progress import Report
from ..sheet.revisions import Labelling
from .overlay import LAYERS

# What each is called, and how its name ends for one scene and for a collection.
EXPORTS = {
    "classes": ("map", "-map{}.tif", "-maps{}"),
    "confidence": ("confidence", "-confidence{}.tif", "-confidence{}"),
    "classifier": ("classifier", "{}.srlc", "{}.srlc"),
}


class Exports:
    def __init__(self, sheet: Path) -> None:
        self.written = dict[str, Path]()
        self._sheet = sheet
        self._lock = threading.Lock()

    def write(self, labelling: Labelling, product: str, report: Report) -> Path:
        snapshot = labelling.latest().snapshot
        layout = labelling.layout
        learner = snapshot.learner
        title, *endings = EXPORTS[product]
        if learner is None or not (snapshot.has_map if product == "classes" else snapshot.has_confidence):
            raise ValueError(f"there is no {title} to export")
        names = snapshot.class_names
        colors = {label: entry.rgb for label, entry in snapshot.classes.items()}
        with self._lock:
            path = self.written.get(product) or self._free_name(endings[layout.is_collection])
            if product == "classifier":
                assert isinstance(learner, MultiscaleLand)
                learner.classifier(class_names=names, class_colors=colors).save(path)
            else:
                paths = map_paths(path, layout.names) if layout.is_collection else [path]
                rasters = source_rasters(snapshot.map_source, LAYERS[product], report)
                for output, scene, raster in zip(paths, labelling.survey.scenes, rasters, strict=True):
                    raster = raster._replace(chosen_colors=colors)
                    write_raster(output, raster, scene, names if product == "classes" else {})
            self.written[product] = path
        return path

    def _free_name(self, ending: str) -> Path:
        """The user did not choose the name, so only this server's own export is ever replaced."""
        numbers = chain([""], (f"-{number}" for number in count(2)))
        paths = (self._sheet.with_name(self._sheet.stem + ending.format(number)) for number in numbers)
        return next(path for path in paths if not os.path.lexists(path))
