"""`srland assess`."""

import json
from argparse import Namespace
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .. import plot
from .._assess.assessment import assess_points
from .._assess.ratios import Points
from .._assess.sampling import MOST_CLASSES, class_blocks, distinct
from .._checks import warn
from .._io.answers.checks import read_checks
from .._io.answers.entries import Reading
from .._io.ground import Ground, ground_of
from .._io.maps.writing import check_apart
from .._io.scenes.labels import Band
from .._runtime.atomic import atomic, check_writable
from .report import Report


def _look_up(
    class_map: Band, ground: Ground | None, pixels: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.float64], Counter[int], dict[int, float]]:
    """The class and area at each point, and the pixels and area of each class."""
    mapped, areas, counts, totals = (
        np.zeros(len(pixels), np.int64),
        np.ones(len(pixels)),
        Counter[int](),
        dict[int, float](),
    )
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
        if len(counts) > MOST_CLASSES:
            raise ValueError(
                f"{class_map.path} has over {MOST_CLASSES} different values, so it is no map of classes"
            )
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


def _check_plot(arguments: Namespace, class_map: Band) -> None:
    if arguments.plot.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError("--plot must be a .png, .pdf or .svg file")
    plot._matplotlib("figure")
    check_apart([check_writable(arguments.plot)], [*class_map.scene._files, *arguments.labels])


def run(arguments: Namespace) -> None:
    class_map = Band(arguments.map, arguments.variable)
    if arguments.plot:
        _check_plot(arguments, class_map)
    names, ground = class_map.class_names(), ground_of(class_map.scene)
    reading = Reading(
        class_map.scene, arguments.encoding, None, arguments.label_field, class_names=dict(names)
    )
    checks = read_checks(arguments.labels, reading)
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
    report = Report(
        result, names, counts, totals, "ha" if ground else "pixels", missing, arguments.precision, caveats
    )
    print(
        json.dumps(report.as_dict(), indent=2, allow_nan=False)
        if arguments.json
        else "\n".join(report.lines())
    )
    if arguments.plot:
        figure = plot._detached((7, 1.2 + 0.35 * len(result.area)))
        plot.areas(result, names, counted=totals, unit=report.unit, ax=figure.subplots())
        with atomic(arguments.plot) as draft:
            figure.savefig(draft, format=arguments.plot.suffix[1:].lower(), dpi=120)
