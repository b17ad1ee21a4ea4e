"""From a map in a file and a sample's sheets to the report on that map."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._assess.assessment import assess_points
from .._assess.ratios import Points
from .._assess.report import Report
from .._assess.sampling import check_class_count, class_blocks
from .._checks import warn
from .._scene.layout import Layout, is_collection
from .answers.checks import read_checks
from .answers.entries import Reading, Survey
from .ground import Ground, Tally, cell_areas, ground_of
from .scenes.labels import Band
from .text import name_key


class MapFiles(NamedTuple):
    """One map in a file, or a collection of them."""

    bands: Any  # a `Band`, or a mapping of them by name
    title: str

    @property
    def listed(self) -> list[Band]:
        return list(self.bands.values()) if is_collection(self.bands) else [self.bands]

    def survey(self) -> Survey:
        return Survey(
            {name: it.scene for name, it in self.bands.items()}
            if is_collection(self.bands)
            else self.bands.scene
        )

    def class_names(self) -> dict[int, str]:
        """Maps from different answers may number their classes differently, and then cannot be pooled."""
        names, ids = dict[int, tuple[str, Path]](), dict[str, tuple[int, Path]]()
        for band in self.listed:
            for value, name in band.class_names().items():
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


def _look_up(
    maps: MapFiles, layout: Layout, grounds: list[Ground | None], places: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.float64], Tally]:
    """The class and area at each point, and the pixels and area of each class."""
    mapped, areas, tally = np.zeros(len(places), np.int64), np.ones(len(places)), Tally()
    pixels, bands = layout.pixels(places), maps.listed
    for at in layout.order:
        for window, classes in class_blocks(bands[at]):
            inside, within = window.lowered(layout.frames[at].top).locate(pixels, layout.columns)
            cells = cell_areas(grounds[at], window)
            mapped[inside], areas[inside] = classes[within], cells[within]
            tally.add(classes, cells)
            check_class_count(maps.title, len(tally.pixels))
    return mapped, areas, tally


def _check_classes(
    title: str, reference: NDArray[np.int64], counts: Counter[int], names: dict[int, str]
) -> None:
    def listed(classes: Iterable[int]) -> str:
        return ", ".join(repr(names.get(value, value)) for value in sorted(classes)[:20])

    said = set(reference[reference > 0].tolist())
    if not said:
        raise ValueError("no point has an answer yet; fill in the label column")
    if not said & set(counts):
        raise ValueError(
            f"the answers have the classes {listed(said)}, but {title} has {listed(counts) or 'none'}; "
            "answer with the map's own names or numbers"
        )
    if new := said - set(counts):
        warn(f"the map has no class {listed(new)}, so those points count as wrong")


def assess_map(maps: MapFiles, paths: list[Path], how: Reading, precision: float) -> Report:
    reading = replace(how.copy(), survey=maps.survey(), class_names=maps.class_names())
    grounds = [ground_of(it) for it in reading.survey.scenes]
    grounds = grounds if all(grounds) else [None] * len(grounds)
    checks = read_checks(paths, reading)
    reading.check_label_field(paths, refuse=False)
    mapped, areas, tally = _look_up(maps, reading.survey.layout, grounds, checks.pixels)
    counts, totals = tally.pixels, tally.areas
    reference, names = checks.numbered(counts)
    _check_classes(maps.title, reference, counts, names)
    told, drawn_from, total = reference > 0, int(checks.sizes.sum()), sum(totals.values())
    points = Points(checks.strata[told], areas[told], checks.sizes.astype(np.float64))
    caveats = []
    if counts.total() != drawn_from or not mapped.all():
        caveats.append(
            f"this map's {counts.total()} pixels with a class are not the {drawn_from} that were sampled; "
            "the estimates are for those, and any that have lost their class count as wrong"
        )
        warn(caveats[0])
        total = drawn_from * float(np.average(points.area, weights=points.weights / points.area))
    result = assess_points(mapped[told], reference[told], points, total, list(counts))
    unclear = checks.labels.count(0)
    missing = {"could_not_tell": unclear, "unanswered": checks.drawn - result.answered - unclear}
    return Report(
        result, names, counts, totals, "ha" if grounds[0] else "pixels", missing, precision, caveats
    )
