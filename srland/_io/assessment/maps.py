"""The maps that are sampled or assessed: their classes, their names and their areas."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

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
from ..._wording import name_key, some_names
from ..answers.formats.value_rasters import open_values
from ..cell_areas import Tally, cell_areas, pixel_areas_of
from ..scenes.labels import LabelRaster
from ..survey import Survey
from .quantity_rasters import QuantityRaster, holds_quantities
from .shared_ground import own_grounds

_ADVICE = "if it is a class, give --zero-is-class to `srland sample`, or with your own points to `assess`"


class MapFiles:
    """One map in a file, or a mapping of them by name. Their classes are read as `coding` raises them."""

    def __init__(self, rasters: Any, title: str, coding: ClassCoding = USUAL_CODING) -> None:
        self._as_stored = rasters
        self.title = title
        self.coding = coding
        if is_collection(rasters):
            self.survey = Survey({name: raster.scene for name, raster in rasters.items()})
        else:
            self.survey = Survey(rasters.scene)
        stored: list[Any] = self.survey.layout.by_name(title, rasters)
        self.listed = [raster.coded(coding) for raster in stored]
        # The names of the bands that are assessed. Maps of classes have none.
        self.quantities: list[str] = getattr(stored[0], "quantities", [])
        self.grounds = own_grounds(self.listed, self.survey)
        self.rasters = self.survey.layout.each(self.grounds.__getitem__)

    def coded(self, coding: ClassCoding) -> "MapFiles":
        return self if coding == self.coding else MapFiles(self._as_stored, self.title, coding)

    @cached_property
    def _pixel_areas(self) -> list[Any]:
        areas = list(map(pixel_areas_of, self.survey.scenes))
        return areas if all(areas) else [None] * len(areas)

    def class_names(self) -> dict[int, str]:
        """By the values as stored. Maps that number their classes differently cannot be pooled."""
        names = dict[int, tuple[str, Path]]()
        ids = dict[str, tuple[int, Path]]()
        for raster in self.listed:
            for value, name in raster.names().items():
                earlier_name, named_in = names.setdefault(value, (name, raster.path))
                earlier_id, numbered_in = ids.setdefault(name_key(name), (value, raster.path))
                is_renumbered = earlier_id != value and numbered_in != raster.path
                if is_renumbered or name_key(earlier_name) != name_key(name):
                    other = named_in if earlier_id == value else numbered_in
                    raise ValueError(
                        f"{raster.path} calls class {value} {name!r}, but {other} numbers its classes "
                        "otherwise; make all the maps from the same answers"
                    )
        return {value: name for value, (name, _) in names.items()}

    def blocks(self, tally: Tally) -> Iterator[tuple[int, Window, NDArray[np.int64], Values]]:
        """Each map's position, and a window's own classes and pixel areas, which are added to `tally`."""
        for position in self.survey.layout.order:
            for window, classes in class_blocks(self.grounds[position]):
                areas = cell_areas(self._pixel_areas[position], window)
                tally.add(classes, areas)
                check_class_count(self.title, len(tally.pixels))
                yield position, window, classes, areas

    def value_blocks(self, tally: Tally) -> Iterator[tuple[int, Window, Values, Values]]:
        """The same with the values of quantities, which are NaN on ground that is not the map's own."""
        for position, window, is_own, areas in self.blocks(tally):
            values = self.listed[position].read(window)
            yield position, window, np.where(is_own[:, :, None], values, np.nan), areas

    def look_up(self, pixels: NDArray[np.int64]) -> tuple[NDArray[np.int64], Values, Tally]:
        """The class and the area of these pixels, as the layout numbers them, and the whole map's tally."""
        layout = self.survey.layout
        classes = np.zeros(len(pixels), np.int64)
        areas = np.ones(len(pixels))
        tally = Tally()
        for position, window, block_classes, block_areas in self.blocks(tally):
            inside, within = window.lowered(layout.frames[position].top).locate(pixels, layout.columns)
            classes[inside] = block_classes[within]
            areas[inside] = block_areas[within]
        return classes, areas, tally

    @property
    def unit(self) -> str:
        return "ha" if self._pixel_areas[0] else "pixels"

    def sharing(self) -> list[str]:
        """A note of how much ground lies on several maps, if any does."""
        area = 0.0
        for ground, areas in zip(self.grounds, self._pixel_areas, strict=True):
            for window, classes in class_blocks(ground) if ground.later else ():
                is_shared = ground.is_mapped(ground.later, window) & (classes > 0)
                area += cell_areas(areas, window)[is_shared].sum()
        if not area:
            return []
        amount = f"{area:,.0f}" if area >= 100 else f"{area:.3g}"
        return [f"the maps share {amount} {self.unit}, which count once, as the first map by name has them"]

    def report(
        self, result: Assessment, names: dict[int, str], tally: Tally, caveats: list[str], **missing: int
    ) -> Report:
        report = Report(
            result, names, tally.pixels, tally.areas, self.unit, missing, caveats + self.sharing()
        )
        return report.lowered() if self.coding.zero_is_class else report

    def check_zero(self, classes: Collection[int], is_answered: bool = False) -> list[str]:
        """The warning that is given if 0 is left out though it looks like a class.

        If it `is_answered` too, and the map has one other class, every point that is left would be right.
        """
        for raster in self.listed:
            if why := raster.why_zero_is_class(len(classes) == 1, is_answered):
                text = f"{raster.path}: 0 is read as no class, though {why}; {_ADVICE}"
                if is_answered and len(classes) == 1:
                    meaning = 'an answer of 0 is "could not tell"'
                    raise ValueError(f"{text}. Otherwise give --nodata 0, and {meaning}")
                warn(f"{text}. Otherwise give --nodata 0")
                return [text]
        return []

    def check_classes(self, said: set[int], mapped: Collection[int], names: dict[int, str]) -> None:
        """That the reference and the map speak of the same classes. All are as raised."""

        def listed(classes: Iterable[int]) -> str:
            labels = (names.get(value, value - self.coding.offset) for value in sorted(classes)[:20])
            return ", ".join(map(repr, labels))

        if not said:
            raise ValueError("no point has an answer yet; fill in the label column")
        if not said & set(mapped):
            raise ValueError(
                f"the answers have the classes {listed(said)}, but {self.title} has "
                f"{listed(mapped) or 'none'}; answer with the map's own names or numbers"
            )
        if new := said - set(mapped):
            warn(f"the map has no class {listed(new)}, so those points count as wrong")


def open_rasters(
    paths: list[Path], variable: str | None, coding: ClassCoding, quantities: Sequence[str]
) -> list[LabelRaster]:
    """As quantities if some are named, or if any of the maps plainly holds them."""
    files = [(path, open_values(path, variable, quantities)) for path in paths]
    if not (quantities or any(holds_quantities(path, scene, coding) for path, scene in files)):
        return [LabelRaster(path, scene=scene) for path, scene in files]
    if coding.zero_is_class:
        raise ValueError("0 is always a value on a map of a quantity; leave out --zero-is-class")
    names = QuantityRaster(*files[0], quantities).quantities
    rasters = [QuantityRaster(path, scene, quantities) for path, scene in files]
    if other := next((raster for raster in rasters if set(raster.quantities) != set(names)), None):
        raise ValueError(
            f"{other.path} has {some_names(other.quantities)}, but {paths[0]} has {some_names(names)}; "
            "name what to assess with --quantity"
        )
    return [QuantityRaster(path, scene, names) for path, scene in files]
