"""What a server has to show, from before the fit until it stops."""

import os
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import chain, count
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._assess.report import Report
from ..._io.maps.raster import learner_raster
from ..._io.maps.writing import write_raster
from ..._learner.campaign import Campaign
from ..._runtime import progress
from ..sheet.labelling import Labelling
from ..sheet.snapshot import Snapshot
from .changes import Changes
from .payloads import scene_payload, work_payload
from .pictures import Pictures

EXPORTS = {"classes": "map", "confidence": "confidence"}


@dataclass
class PageState:
    title: str
    sheet: Path
    is_sample: bool = False
    truth: NDArray[np.integer] | None = None  # only to score the map, and to show beside a question
    assess: Callable[[], Report] | None = None
    pictures: Pictures | None = None
    labelling: Labelling | None = None
    changes: Changes | None = None
    activity: tuple[str, int, int] | None = ("starting", 0, 1)
    echo: progress.Report = progress.silent
    failure: str | None = None
    notices: list[str] = field(default_factory=list)
    exported: dict[str, Path] = field(default_factory=dict)
    failure_seen: threading.Event = field(default_factory=threading.Event)
    _exporting: threading.Lock = field(default_factory=threading.Lock)

    def report(self, stage: str, done: int, total: int) -> None:
        self.activity = stage, done, total
        self.echo(stage, done, total)

    def open(self, labelling: Labelling) -> None:
        self.changes, self.labelling, self.activity = Changes(labelling), labelling, None

    def state(self, known_version: str = "") -> dict[str, Any]:
        """The work is left out if the page has this version of it."""
        labelling, revision = self.labelling, self.labelling and self.labelling.revision
        if self.failure:
            self.failure_seen.set()
        found = {
            "title": self.title,
            "sheet": str(self.sheet),
            "isSample": self.is_sample,
            "canAssess": self.assess is not None,
            "activity": self.activity,
            "failure": self.failure,
            "notices": self.notices[-20:],
            "version": revision and revision.version,
        }
        if revision and revision.version == known_version:
            return found
        return found | {
            "scene": self.pictures and scene_payload(self.pictures),
            "work": labelling and revision and work_payload(labelling, revision),
        }

    def accuracy(self, snapshot: Snapshot) -> float | None:
        if self.truth is None or not snapshot.has_map:
            return None
        pixels = np.flatnonzero(self.truth)
        return float((snapshot.probe(pixels, "classes") == self.truth.ravel()[pixels]).mean())

    def _free_name(self, product: str) -> Path:
        """The user did not choose the name, so only this server's own export is ever replaced."""
        endings = chain([""], (f"-{number}" for number in count(2)))
        paths = (self.sheet.with_name(f"{self.sheet.stem}-{EXPORTS[product]}{it}.tif") for it in endings)
        return next(it for it in paths if not os.path.lexists(it))

    def export(self, labelling: Labelling, product: str) -> Path:
        """As `classify` writes it, but in the page's colours."""
        snapshot, path = labelling.latest().snapshot, self.exported.get(product) or self._free_name(product)
        if snapshot.learner is None or not (
            snapshot.has_map if product == "classes" else snapshot.has_confidence
        ):
            raise ValueError(f"there is no {EXPORTS[product]} to export")
        classes = {
            value: snapshot.contents.classes[snapshot.positions[value]]
            for value in snapshot.learner.classes_.tolist()
        }
        names = {value: it.name for value, it in classes.items() if it.name and product == "classes"}
        raster = learner_raster(snapshot.learner, product == "confidence")._replace(
            chosen_colors={value: it.rgb for value, it in classes.items()}
        )
        with self._exporting:
            try:
                write_raster(
                    path,
                    raster.reported(self.report, 0, Campaign(snapshot.learner).n_tiles()),
                    labelling.scene,
                    names,
                )
            finally:
                self.activity = None
        self.exported[product] = path
        return path
