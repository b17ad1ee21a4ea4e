"""From a map in a file and a sample's sheets to the report on that map."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .._assess.assessment import assess_points
from .._assess.ratios import Points
from .._assess.report import Report
from .._assess.sampling import check_class_count, class_blocks, distinct
from .._checks import warn
from .answers.checks import read_checks
from .answers.entries import Reading
from .ground import Ground, ground_of
from .scenes.labels import Band


def _look_up(
    class_map: Band, ground: Ground | None, pixels: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.float64], Counter[int], dict[int, float]]:
    """The class and area at each point, and the pixels and area of each class."""
    mapped, areas = np.zeros(len(pixels), np.int64), np.ones(len(pixels))
    counts, totals = Counter[int](), dict[int, float]()
    for window, classes in class_blocks(class_map):
        inside, places = window.locate(pixels[:, 0] * class_map.shape[1] + pixels[:, 1], class_map.shape[1])
        cells = ground.over(window) if ground else np.ones(window.shape)
        mapped[inside], areas[inside] = classes[places], cells[places]
        ids, codes = distinct(classes.ravel())
        for value, count, area in zip(
            ids.tolist(), np.bincount(codes), np.bincount(codes, cells.ravel()), strict=True
        ):
            if value:
                counts[value] += int(count)
                totals[value] = totals.get(value, 0.0) + float(area)
        check_class_count(str(class_map.path), len(counts))
    return mapped, areas, counts, totals


def _check_classes(
    path: Path, reference: NDArray[np.int64], counts: Counter[int], names: dict[int, str]
) -> None:
    def listed(classes: Iterable[int]) -> str:
        return ", ".join(repr(names.get(value, value)) for value in sorted(classes)[:20])

    said = set(reference[reference > 0].tolist())
    if not said:
        raise ValueError("no point has an answer yet; fill in the label column")
    if not said & set(counts):
        raise ValueError(
            f"the answers have the classes {listed(said)}, but {path} has {listed(counts) or 'none'}; "
            "answer with the map's own names or numbers"
        )
    if new := said - set(counts):
        warn(f"the map has no class {listed(new)}, so those points count as wrong")


def assess_map(class_map: Band, paths: list[Path], how: Reading, precision: float) -> Report:
    reading = replace(how.copy(), scene=class_map.scene, class_names=class_map.class_names())
    ground = ground_of(class_map.scene)
    checks = read_checks(paths, reading)
    reading.check_label_field(paths, refuse=False)
    mapped, areas, counts, totals = _look_up(class_map, ground, checks.pixels)
    reference, names = checks.numbered(counts)
    _check_classes(class_map.path, reference, counts, names)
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
    return Report(result, names, counts, totals, "ha" if ground else "pixels", missing, precision, caveats)
