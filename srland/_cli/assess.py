"""`srland assess`."""

import json
from argparse import Namespace

from .. import plot
from .._io.answers.entries import Reading
from .._io.assessing import assess_map
from .._io.maps.writing import check_apart
from .._io.scenes.labels import Band
from .._runtime.atomic import atomic, check_writable


def _check_plot(arguments: Namespace, class_map: Band) -> None:
    if arguments.plot.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError("--plot must be a .png, .pdf or .svg file")
    plot._matplotlib("figure")
    check_apart([check_writable(arguments.plot)], [*class_map.scene._files, *arguments.labels])


def run(arguments: Namespace) -> None:
    class_map = Band(arguments.map, arguments.variable)
    if arguments.plot:
        _check_plot(arguments, class_map)
    report = assess_map(
        class_map,
        arguments.labels,
        Reading(class_map.scene, arguments.encoding, label_field=arguments.label_field),
        arguments.precision,
    )
    print(
        json.dumps(report.as_dict(), indent=2, allow_nan=False)
        if arguments.json
        else "\n".join(report.lines())
    )
    if arguments.plot:
        figure = plot._detached((7, 1.2 + 0.35 * len(report.result.area)))
        plot.areas(
            report.result, report.names, counted=report.counted, unit=report.unit, ax=figure.subplots()
        )
        with atomic(arguments.plot) as draft:
            figure.savefig(draft, format=arguments.plot.suffix[1:].lower(), dpi=120)
