"""The maps that are sampled or assessed: their classes, their names and their areas."""

from collections.abc import Collection, Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._assess.assessment import Assessment
from ..._assess.class_coding import USUAL_CODING, ClassCoding
from ..._assess.report import Report
from ..._assess.sampling import check_class_count, class_blocks
from ..._checks import warn
from ..._runtime.tiling import Window
from ..._scene.geo.coordinates import Values
from ..._scene.layout import is_collection
from ..cell_areas import Tally, cell_areas, pixel_areas_of
from ..scenes.labels import LabelRaster
from ..survey import Survey
from ..text import name_key

_ADVICE = "if it is a class, give --zero-is-class to `srland sample`, or with your own points to `assess`"


class LookedUp(NamedTuple):
    classes: NDArray[np.int64]  # at each point
    areas: Values  # of each one's pixel
    tally: Tally  # of the whole map


class MapFiles:
    """One map in a file, or a mapping of them by name. Their classes are read as `coding` raises them."""

    def __init__(self, bands: Any, title: str, coding: ClassCoding = USUAL_CODING) -> None:
        self._given, self.title, self.coding = bands, title, coding
        is_many = is_collection(bands)
        self.listed: list[LabelRaster] = [it.coded(coding) for it in (bands.values() if is_many else [bands])]
        self.bands = dict(zip(bands, self.listed, strict=True)) if is_many else self.listed[0]
        self.survey = Survey({name: it.scene for name, it in bands.items()} if is_many else bands.scene)

    def coded(self, coding: ClassCoding) -> "MapFiles":
        return self if coding == self.coding else MapFiles(self._given, self.title, coding)

    @cached_property
    def _grounds(self) -> list[Any]:
        grounds = [pixel_areas_of(it) for it in self.survey.scenes]
        return grounds if all(grounds) else [None] * len(grounds)

    def class_names(self) -> dict[int, str]:
        """By the values as stored. Maps that number their classes differently cannot be pooled."""
        names, ids = dict[int, tuple[str, Path]](), dict[str, tuple[int, Path]]()
        for band in self.listed:
            for value, name in band.names().items():
                (earlier, first), (number, other) = (
                    names.setdefault(value, (name, band.path)),
                    ids.setdefault(name_key(name), (value, band.path)),
                )
                if name_key(earlier) != name_key(name) or (number != value and other != band.path):
                    raise ValueError(
                        f"{band.path} calls class {value} {name!r}, but "
                        f"{first if number == value else other} numbers its classes otherwise; make all the "
                        "maps from the same answers"
                    )
        return {value: name for value, (name, _) in names.items()}

    def blocks(self, tally: Tally) -> Iterator[tuple[int, Window, NDArray[np.int64], Values]]:
        """Each map's position, and a window's classes and pixel areas, which are added to `tally`."""
        for at in self.survey.layout.order:
            for window, classes in class_blocks(self.listed[at]):
                cells = cell_areas(self._grounds[at], window)
                tally.add(classes, cells)
                check_class_count(self.title, len(tally.pixels))
                yield at, window, classes, cells

    def look_up(self, pixels: NDArray[np.int64]) -> LookedUp:
        """At pixels as the layout numbers them."""
        found, layout = (
            LookedUp(np.zeros(len(pixels), np.int64), np.ones(len(pixels)), Tally()),
            self.survey.layout,
        )
        for at, window, classes, cells in self.blocks(found.tally):
            inside, within = window.lowered(layout.frames[at].top).locate(pixels, layout.columns)
            found.classes[inside], found.areas[inside] = classes[within], cells[within]
        return found

    def report(
        self,
        result: Assessment,
        names: dict[int, str],
        tally: Tally,
        missing: dict[str, int],
        caveats: list[str],
    ) -> Report:
        report = Report(
            result, names, tally.pixels, tally.areas, "ha" if self._grounds[0] else "pixels", missing, caveats
        )
        return report.lowered() if self.coding.zero_is_class else report

    def check_zero(self, classes: Collection[int], is_answered: bool = False) -> list[str]:
        """The warning that is given if 0 is left out though it looks like a class.

        If it `is_answered` too, and the map has one other class, every point that is left would be right.
        """
        whys = (
            (it.path, why)
            for it in self.listed
            if (why := it.why_zero_is_class(len(classes) == 1, is_answered))
        )
        if not (found := next(whys, None)):
            return []
        text = "{}: 0 is read as no class, though {}; {}".format(*found, _ADVICE)
        if is_answered and len(classes) == 1:
            raise ValueError(f'{text}. Otherwise give --nodata 0, and an answer of 0 is "could not tell"')
        warn(f"{text}. Otherwise give --nodata 0")
        return [text]

    def check_classes(self, said: set[int], mapped: Collection[int], names: dict[int, str]) -> None:
        """That the reference and the map speak of the same classes. All are as raised."""

        def listed(classes: Iterable[int]) -> str:
            return ", ".join(repr(names.get(it, it - self.coding.offset)) for it in sorted(classes)[:20])

        if not said:
            raise ValueError("no point has an answer yet; fill in the label column")
        if not said & set(mapped):
            raise ValueError(
                f"the answers have the classes {listed(said)}, but {self.title} has "
                f"{listed(mapped) or 'none'}; answer with the map's own names or numbers"
            )
        if new := said - set(mapped):
            warn(f"the map has no class {listed(new)}, so those points count as wrong")
