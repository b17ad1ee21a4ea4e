"""`srland assess`."""

import json
from argparse import Namespace

from .. import plot
from .._io.answers.entries import Reading
from .._io.assessment.designs import assess_map
from .._io.assessment.maps import MapFiles
from .._io.maps.writing import check_apart
from .._runtime.atomic import atomic, check_writable
from .._scene.scene import metadata
from .inputs import open_maps


def _check_plot(arguments: Namespace, maps: MapFiles) -> None:
    if arguments.plot.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError("--plot must be a .png, .pdf or .svg file")
    plot._matplotlib("figure")
    check_apart(
        [check_writable(arguments.plot)],
        [*(file for it in maps.listed for file in metadata(it.scene).files), *arguments.labels],
    )


def run(arguments: Namespace) -> None:
    maps = open_maps(arguments)
    if arguments.plot:
        _check_plot(arguments, maps)
    report = assess_map(
        maps,
        arguments.labels,
        Reading(maps.survey, arguments.encoding, label_field=arguments.label_field),
        arguments.design,
    )._replace(precision=arguments.precision)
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
