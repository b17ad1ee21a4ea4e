"""`srland assess`."""

import json
from argparse import Namespace
from typing import Any

from .. import plot
from .._assess import PRECISION
from .._assess.report import QuantityReport, Report
from .._figures import check_picture_path, detached_figure, new_panels
from .._io.answers.table import ReadOptions
from .._io.assessment.designs import assess_map
from .._io.maps.files import check_apart
from .._io.scenes.paths import matched
from .._runtime.atomic import atomic
from .._scene.scene import metadata
from .inputs import open_maps


def _picture(report: Report | QuantityReport) -> Any:
    if isinstance(report, Report):
        axes = detached_figure((7, 1.2 + 0.35 * len(report.result.area))).subplots()
        return plot.areas(report.result, report.names, counted=report.counted, unit=report.unit, ax=axes)
    figure = detached_figure((5, 5))
    for axes, (name, quantity) in zip(
        new_panels(figure, len(report.quantities)), report.quantities.items(), strict=True
    ):
        plot.measured_against_predicted(quantity.measured, quantity.mapped, name, ax=axes)
    return figure


def run(arguments: Namespace) -> None:
    maps = open_maps(arguments)
    if arguments.plot:
        picture = check_picture_path("--plot", arguments.plot, (".png", ".pdf", ".svg"))
        files = [file for raster in maps.listed for file in metadata(raster.scene).files]
        check_apart([picture], [*files, *matched(arguments.labels)])
    options = ReadOptions(arguments.encoding, label_field=arguments.label_field)
    report = assess_map(maps, arguments.labels, options, arguments.design)
    if isinstance(report, Report):
        report = report._replace(precision=arguments.precision)
    elif arguments.precision != PRECISION:
        raise ValueError("--precision is for the overall accuracy of classes, but this map is of a quantity")
    if arguments.json:
        print(json.dumps(report.as_dict(), indent=2, allow_nan=False))
    else:
        print("\n".join(report.lines()))
    if arguments.plot:
        with atomic(arguments.plot) as draft:
            _picture(report).savefig(draft, format=arguments.plot.suffix[1:].lower(), dpi=120)
