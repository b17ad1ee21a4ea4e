"""The commands and their arguments."""

import argparse
import os
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from .._io.remote import Address, as_path, scrubbed
from .._version import __version__

_MAPS = "a folder for GeoTIFFs, or a pattern such as maps/{scene}.png"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a later flag shares it.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        if message.startswith("unrecognized arguments") and " -" not in message:
            message += "; a flag takes one path, so for several give their folder, or a pattern in quotes"
        self.exit(2, f"srland: error: {scrubbed(message, '')}; see `{self.prog} --help`\n")


def _integers(least: int, example: str) -> Callable[[str], list[int]]:
    def parse(text: str) -> list[int]:
        try:
            spans = [[int(end) for end in part.split("-")] for part in text.split(",")]
            if all(len(span) <= 2 and least <= span[0] <= span[-1] < 2**24 for span in spans):
                return [value for span in spans for value in range(span[0], span[-1] + 1)]
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a list of whole numbers from {least}, such as {example}"
        )

    return parse


def _local(text: str) -> Path:
    if isinstance(path := as_path(text), Address):
        raise argparse.ArgumentTypeError(f"{path} is an address, which only a scene may be")
    return path


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1")
    return int(text)


def _precision(text: str) -> float:
    with suppress(ValueError):
        if 1e-6 <= float(text) < 0.5:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a share under 0.5, such as 0.02")


def _positive(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) < 1e6:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a positive number")


def _lon_lat(text: str) -> tuple[float, float]:
    with suppress(ValueError):
        longitude, latitude = map(float, text.split(","))
        if abs(longitude) <= 360 and abs(latitude) <= 360:
            return longitude, latitude
    raise argparse.ArgumentTypeError(
        f"{text!r} is not a longitude and latitude in degrees, such as 13.24,52.51"
    )


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from 0 to 65535")
    return int(text)


def _nodata(text: str) -> float | str:
    try:
        return text if text == "corner" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number nor `corner`") from None


def _extra(text: str) -> tuple[str, Path]:
    name, _, path = text.partition("=")
    if not (path and re.fullmatch(r"[\w .-]+", name)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a name and a file, such as height=dsm.tif")
    return name, as_path(os.path.expanduser(path))


def _names(text: str) -> list[str]:
    return [] if text == "none" else [it.strip() for it in text.split(",")]


def _scene_options(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "scene",
        nargs="+",
        type=as_path,
        metavar="SCENE",
        help="a scene, a product's folder or a URL; or its bands, dates or tiles",
    )
    _reading_options(command)


def _collection_option(command: argparse.ArgumentParser) -> None:
    help_ = "take each file, or each one in a folder, as a scene of its own"
    command.add_argument("--collection", action="store_true", help=help_)


def _reading_options(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("reading the scene")
    group.add_argument(
        "--nodata",
        type=_nodata,
        metavar="VALUE",
        help="the no-data value, in place of the file's; or `corner`",
    )
    group.add_argument(
        "--bands", type=_integers(0, "0-102,110"), help="bands to keep, from 0, such as 0-102,110"
    )
    group.add_argument("--variable", metavar="NAME", help="the array to read, when the file holds several")
    group.add_argument(
        "--band-axis", type=int, choices=(0, 1, 2), help="the bands' axis in a bare array (default: 2)"
    )
    group.add_argument(
        "--mask",
        type=_local,
        metavar="FILE",
        help="the area to map, as polygons or a raster that is not 0 there",
    )
    group.add_argument("--mask-clouds", action="store_true", help="leave out what the product flags as cloud")
    group.add_argument("--every", metavar="STEP", help="put a series on a regular timeline, as in 16d")
    group.add_argument("--season", metavar="DAYS", help="the timeline's part of the year, as in 04-01:10-31")
    group.add_argument(
        "--extra",
        type=_extra,
        action="append",
        default=[],
        metavar="NAME=FILE",
        help="another raster of the ground, such as height=dsm.tif, on any grid; can repeat",
    )
    group.add_argument(
        "--categorical",
        type=_names,
        metavar="NAMES",
        help="the extras that hold classes, or `none` (default: by their values)",
    )
    group.add_argument(
        "--raster-variable", metavar="NAME", help="the array to read from a label, truth or mask file"
    )


def _learner_options(command: argparse.ArgumentParser) -> None:
    _scene_options(command)
    group = command.add_argument_group("the learner")
    group.add_argument(
        "--method", choices=("multiscale", "srland"), help="default: the model's, or multiscale"
    )
    group.add_argument(
        "--model", type=_local, metavar="PATH", help="keep the fit here, and reuse it if it exists"
    )
    group.add_argument(
        "--fill-gaps", action="store_true", help="map every pixel that has some data, as under clouds"
    )
    group.add_argument(
        "--backbone",
        metavar="MODEL",
        help="add a pretrained model's features, such as facebook/dinov2-small; or its folder",
    )
    group.add_argument(
        "--backbone-bands", type=_integers(0, "2,1,0"), metavar="R,G,B", help="the bands that it sees, from 0"
    )
    group.add_argument("--seed", type=int, help="default: the model's, or 0")
    _machine_options(command)


def _machine_options(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("the machine")
    group.add_argument(
        "--jobs", type=_count, metavar="N", help="the most threads to use (default: every core)"
    )
    group.add_argument("--memory-limit", default="4GB", metavar="SIZE", help="default: 4GB")
    group.add_argument("--scratch-dir", type=_local, metavar="FOLDER", help="for what does not fit in memory")
    group.add_argument(
        "--scheduler", metavar="ADDRESS", help="work on this Dask cluster, which must see the scene"
    )


def _sheet_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("--label-field", metavar="NAME", help="the column that holds the classes")
    command.add_argument("--encoding", metavar="NAME", help="the code page of answers that are not Unicode")


def _label_options(command: argparse.ArgumentParser) -> None:
    help_ = "answers as a sheet, points, polygons or a raster; can repeat"
    command.add_argument("--labels", type=_local, action="append", default=[], metavar="FILE", help=help_)
    _sheet_options(command)
    command.add_argument(
        "--strict", action="store_true", help="stop at a stray feature or a conflict, not leave it out"
    )


def _candidate_option(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--candidates", type=_local, metavar="FILE", help="where one can go and look, as polygons or a raster"
    )


def _trip_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("the day").add_argument
    add("--start", type=_lon_lat, required=True, metavar="LON,LAT", help="on the scene or near it")
    add("--end", type=_lon_lat, metavar="LON,LAT", help="default: the start")
    add("--hours", type=_positive, required=True, help="the whole time, from the start to the end")
    add("--stop-minutes", type=float, default=10.0, metavar="MINUTES", help="at each stop (default: 10)")
    add(
        "--speed",
        type=_positive,
        default=3.0,
        metavar="KM/H",
        help="off the roads, on the level (default: 3)",
    )
    add("--road-speed", type=_positive, metavar="KM/H", help="default: 40")
    files: dict[str, Any] = {"type": _local, "action": "append", "default": [], "metavar": "FILE"}
    add("--roads", help="lines, polygons or a raster; can repeat", **files)
    add("--barriers", help="the same, of what only a road can cross; can repeat", **files)
    add("--elevation", type=_local, metavar="RASTER", help="in metres; slopes slow the walk")


def _page_options(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--port", type=_port, metavar="N", help="of the page (default: 8765, or any free one)"
    )
    command.add_argument("--no-browser", action="store_true", help="only print the page's address")


def _finishing_option(command: argparse.ArgumentParser) -> None:
    help_ = "merge smaller patches into their neighbours; in pixels, or with a unit as in 0.5ha or 200m2"
    command.add_argument("--min-area", metavar="AREA", help=help_)


def _map_options(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "map", type=_local, metavar="MAP", help="any raster of classes, with 0 or no-data for none"
    )
    command.add_argument(
        "more", nargs="*", default=[], type=_local, metavar="MAP", help="with --collection, more maps"
    )
    _collection_option(command)
    command.add_argument("--zero-is-class", action="store_true", help="take 0 for a class like any other")
    command.add_argument(
        "--nodata",
        type=float,
        metavar="VALUE",
        help="a value that is no-data, besides any that the file declares",
    )
    command.add_argument("--variable", metavar="NAME", help="the array to read, when the file holds several")


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="srland", description="Map a whole hyperspectral scene from a few dozen labels.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)

    def add(
        name: str, purpose: str, *shared: Callable[[argparse.ArgumentParser], None]
    ) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.")
        for options in shared:
            options(command)
        return command

    add("info", "describe a scene or a collection", _scene_options, _collection_option)

    query = add(
        "query",
        "list the places to label next",
        _learner_options,
        _collection_option,
        _label_options,
        _candidate_option,
    )
    query.add_argument("-n", type=_count, default=30, help="how many (default: 30)")
    query.add_argument(
        "-o", "--output", type=_local, required=True, help="a .csv, .geojson, .gpkg, .gpx or .kml file"
    )
    query.add_argument("--sheet", type=_local, metavar="PICTURE", help="a .png or .pdf for labelling by eye")

    trip = add(
        "trip",
        "plan a day in the field",
        _trip_options,
        _learner_options,
        _collection_option,
        _label_options,
        _candidate_option,
    )
    trip.add_argument(
        "-o", "--output", type=_local, required=True, help="a .gpx, .kml, .gpkg, .geojson or .csv file"
    )
    trip.add_argument(
        "--sheet", type=_local, metavar="PICTURE", help="a .pdf or .png of the route and the stops"
    )

    label = add(
        "label",
        "answer the questions in a browser",
        _learner_options,
        _label_options,
        _candidate_option,
        _page_options,
    )
    label.add_argument(
        "-o",
        "--output",
        type=_local,
        required=True,
        help="the .csv of answers, new or to go on with; or a sample's",
    )
    label.add_argument("--map", type=_local, metavar="FILE", help="the map that a sample is to assess")

    classify = add(
        "classify",
        "map the scene from the answers",
        _learner_options,
        _collection_option,
        _label_options,
        _finishing_option,
    )
    classify.add_argument(
        "-o",
        "--output",
        type=_local,
        help=f"a .tif, .hdr, .img, .gpkg, .png or .npy file; for a collection, {_MAPS}",
    )
    classify.add_argument(
        "--confidence", type=_local, metavar="FILE", help="also write each pixel's confidence"
    )

    classify.add_argument(
        "--save-classifier", type=_local, metavar="FILE", help="also write a classifier, for `srland apply`"
    )

    apply = add("apply", "map new scenes with a saved classifier", _finishing_option)
    apply.add_argument(
        "classifier", type=_local, metavar="CLASSIFIER", help="from `classify --save-classifier`"
    )
    apply.add_argument(
        "scene", nargs="+", type=as_path, metavar="SCENE", help="scenes, or folders of them; each gets a map"
    )
    apply.add_argument("-o", "--output", type=_local, required=True, metavar="FOLDER", help=_MAPS)
    apply.add_argument(
        "--confidence", type=_local, metavar="FOLDER", help="also write each pixel's confidence"
    )
    apply.add_argument("--json", action="store_true", help="print JSON")
    apply.add_argument("--backbone", metavar="FOLDER", help="where the classifier's pretrained model is now")
    _reading_options(apply)
    _machine_options(apply)

    sample = add("sample", "draw places at which to check a map", _map_options)
    sample.add_argument("-n", type=_count, default=200, help="how many (default: 200)")
    sample.add_argument(
        "-o", "--output", type=_local, required=True, help="a .csv, .geojson, .gpkg, .gpx or .kml file"
    )
    sample.add_argument(
        "--confidence", type=_local, metavar="FILE", help="from classify; it narrows the intervals"
    )
    sample.add_argument("--seed", type=int, default=0, help="default: 0")

    assess = add("assess", "estimate a map's accuracy and areas from a sample", _map_options, _sheet_options)
    assess.add_argument(
        "--labels",
        type=_local,
        action="append",
        required=True,
        metavar="FILE",
        help="the sample, filled in; or your own points, or a truth raster; can repeat",
    )
    assess.add_argument(
        "--design",
        choices=("simple", "by-class", "census"),
        help="how your own points were drawn: at random over the map, or within each of its classes; or that "
        "a raster is the truth",
    )
    assess.add_argument(
        "--precision", type=_precision, default=0.02, help="the ± wanted for overall accuracy (default: 0.02)"
    )
    assess.add_argument("--json", action="store_true", help="print JSON")
    assess.add_argument(
        "--plot", type=_local, metavar="PICTURE", help="draw the areas, as .png, .pdf or .svg"
    )

    evaluate = add(
        "evaluate",
        "measure accuracy, with a truth raster as the oracle",
        _learner_options,
        _collection_option,
    )
    evaluate.add_argument(
        "--truth",
        type=_local,
        required=True,
        metavar="RASTER",
        help="for a collection, also a folder of them",
    )
    evaluate.add_argument("--budget", type=_integers(1, "50,100"), default=[50, 100], help="default: 50,100")
    evaluate.add_argument("--json", action="store_true", help="print JSON")

    demo = add("demo", "map Indian Pines from 100 labels", _page_options)
    demo.add_argument("--label", action="store_true", help="label it yourself, in a browser")
    demo.add_argument(
        "-o",
        "--output",
        type=_local,
        default=Path("srland-demo.png"),
        help="the picture to write; with --label, the sheet (srland-demo.csv)",
    )
    return parser
