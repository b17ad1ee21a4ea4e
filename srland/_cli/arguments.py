"""The commands and their arguments."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from .._assess import PRECISION
from .._io.remote import as_path, scrubbed
from .._version import __version__
from .values import (
    count,
    integers,
    local_path,
    lon_lat,
    name_list,
    named_file,
    nodata,
    port,
    positive,
    precision,
)

_MAPS = "a folder for GeoTIFFs, or a pattern such as maps/{scene}.png"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a later flag shares it.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        if message.startswith("unrecognized arguments") and " -" not in message:
            message += "; a flag takes one path, so for several give their folder, or a pattern in quotes"
        self.exit(2, f"srland: error: {scrubbed(message, '')}; see `{self.prog} --help`\n")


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
        type=nodata,
        metavar="VALUE",
        help="the no-data value, in place of the file's; or `corner`",
    )
    group.add_argument(
        "--bands", type=integers(0, "0-102,110"), help="bands to keep, from 0, such as 0-102,110"
    )
    group.add_argument("--variable", metavar="NAME", help="the array to read, when the file holds several")
    group.add_argument(
        "--band-axis", type=int, choices=(0, 1, 2), help="the bands' axis in a bare array (default: 2)"
    )
    group.add_argument(
        "--mask",
        type=local_path,
        metavar="FILE",
        help="the area to map, as polygons or a raster that is not 0 there",
    )
    group.add_argument("--mask-clouds", action="store_true", help="leave out what the product flags as cloud")
    group.add_argument("--every", metavar="STEP", help="put a series on a regular timeline, as in 16d")
    group.add_argument("--season", metavar="DAYS", help="the timeline's part of the year, as in 04-01:10-31")
    group.add_argument(
        "--extra",
        type=named_file,
        action="append",
        default=[],
        metavar="NAME=FILE",
        help="another raster of the ground, such as height=dsm.tif, on any grid; can repeat",
    )
    group.add_argument(
        "--categorical",
        type=name_list,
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
        "--model", type=local_path, metavar="PATH", help="keep the fit here, and reuse it if it exists"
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
        "--backbone-bands", type=integers(0, "2,1,0"), metavar="R,G,B", help="the bands that it sees, from 0"
    )
    group.add_argument("--seed", type=int, help="default: the model's, or 0")
    _machine_options(command)


def _machine_options(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("the machine")
    group.add_argument(
        "--jobs", type=count, metavar="N", help="the most threads to use (default: every core)"
    )
    group.add_argument("--memory-limit", default="4GB", metavar="SIZE", help="default: 4GB")
    group.add_argument(
        "--scratch-dir", type=local_path, metavar="FOLDER", help="for what does not fit in memory"
    )
    group.add_argument(
        "--scheduler", metavar="ADDRESS", help="work on this Dask cluster, which must see the scene"
    )


def _sheet_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("--label-field", metavar="NAME", help="the column that holds the classes")
    command.add_argument("--encoding", metavar="NAME", help="the code page of answers that are not Unicode")


def _label_options(command: argparse.ArgumentParser) -> None:
    help_ = "answers as a sheet, points, polygons or a raster; can repeat"
    command.add_argument("--labels", type=local_path, action="append", default=[], metavar="FILE", help=help_)
    _sheet_options(command)
    command.add_argument(
        "--strict", action="store_true", help="stop at a stray feature or a conflict, not leave it out"
    )


def _candidate_option(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--candidates",
        type=local_path,
        metavar="FILE",
        help="where one can go and look, as polygons or a raster",
    )


def _trip_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("the day").add_argument
    add("--start", type=lon_lat, required=True, metavar="LON,LAT", help="on the scene or near it")
    add("--end", type=lon_lat, metavar="LON,LAT", help="default: the start")
    add("--hours", type=positive, required=True, help="the whole time, from the start to the end")
    add("--stop-minutes", type=float, default=10.0, metavar="MINUTES", help="at each stop (default: 10)")
    add(
        "--speed",
        type=positive,
        default=3.0,
        metavar="KM/H",
        help="off the roads, on the level (default: 3)",
    )
    add("--road-speed", type=positive, metavar="KM/H", help="default: 40")
    files: dict[str, Any] = {"type": local_path, "action": "append", "default": [], "metavar": "FILE"}
    add("--roads", help="lines, polygons or a raster; can repeat", **files)
    add("--barriers", help="the same, of what only a road can cross; can repeat", **files)
    add("--elevation", type=local_path, metavar="RASTER", help="in metres; slopes slow the walk")


def _page_options(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--port", type=port, metavar="N", help="of the page (default: 8765, or any free one)"
    )
    command.add_argument("--no-browser", action="store_true", help="only print the page's address")


def _finishing_option(command: argparse.ArgumentParser) -> None:
    help_ = "merge smaller patches into their neighbours; in pixels, or with a unit as in 0.5ha or 200m2"
    command.add_argument("--min-area", metavar="AREA", help=help_)


def _map_options(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "map", type=local_path, metavar="MAP", help="any raster of classes, with 0 or no-data for none"
    )
    command.add_argument(
        "more", nargs="*", default=[], type=local_path, metavar="MAP", help="with --collection, more maps"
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
    query.add_argument("-n", type=count, default=30, help="how many (default: 30)")
    query.add_argument(
        "-o", "--output", type=local_path, required=True, help="a .csv, .geojson, .gpkg, .gpx or .kml file"
    )
    query.add_argument(
        "--sheet", type=local_path, metavar="PICTURE", help="a .png or .pdf for labelling by eye"
    )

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
        "-o", "--output", type=local_path, required=True, help="a .gpx, .kml, .gpkg, .geojson or .csv file"
    )
    trip.add_argument(
        "--sheet", type=local_path, metavar="PICTURE", help="a .pdf or .png of the route and the stops"
    )

    label = add(
        "label",
        "answer the questions in a browser",
        _learner_options,
        _collection_option,
        _label_options,
        _candidate_option,
        _page_options,
    )
    label.add_argument(
        "-o",
        "--output",
        type=local_path,
        required=True,
        help="the .csv of answers, new or to go on with; or a sample's",
    )
    label.add_argument("--map", type=local_path, metavar="FILE", help="the map that a sample is to assess")
    label.add_argument(
        "--reference", type=as_path, metavar="FILE", help="a sharper picture of the same ground, on any grid"
    )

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
        type=local_path,
        help=f"a .tif, .hdr, .img, .gpkg, .png or .npy file; for a collection, {_MAPS}",
    )
    classify.add_argument(
        "--confidence", type=local_path, metavar="FILE", help="also write each pixel's confidence"
    )

    classify.add_argument(
        "--save-classifier",
        type=local_path,
        metavar="FILE",
        help="also write a classifier, for `srland apply`",
    )

    apply = add("apply", "map new scenes with a saved classifier", _finishing_option)
    apply.add_argument(
        "classifier", type=local_path, metavar="CLASSIFIER", help="from `classify --save-classifier`"
    )
    apply.add_argument(
        "scene", nargs="+", type=as_path, metavar="SCENE", help="scenes, or folders of them; each gets a map"
    )
    apply.add_argument("-o", "--output", type=local_path, required=True, metavar="FOLDER", help=_MAPS)
    apply.add_argument(
        "--confidence", type=local_path, metavar="FOLDER", help="also write each pixel's confidence"
    )
    apply.add_argument("--json", action="store_true", help="print JSON")
    apply.add_argument("--backbone", metavar="FOLDER", help="where the classifier's pretrained model is now")
    _reading_options(apply)
    _machine_options(apply)

    sample = add("sample", "draw places at which to check a map", _map_options)
    sample.add_argument("-n", type=count, default=200, help="how many (default: 200)")
    sample.add_argument(
        "-o", "--output", type=local_path, required=True, help="a .csv, .geojson, .gpkg, .gpx or .kml file"
    )
    sample.add_argument(
        "--confidence", type=local_path, metavar="FILE", help="from classify; it narrows the intervals"
    )
    sample.add_argument("--seed", type=int, default=0, help="default: 0")

    assess = add("assess", "estimate a map's accuracy and areas from a sample", _map_options, _sheet_options)
    assess.add_argument(
        "--labels",
        type=local_path,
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
        "--precision",
        type=precision,
        default=PRECISION,
        help=f"the ± wanted for overall accuracy (default: {PRECISION})",
    )
    assess.add_argument("--json", action="store_true", help="print JSON")
    assess.add_argument(
        "--plot", type=local_path, metavar="PICTURE", help="draw the areas, as .png, .pdf or .svg"
    )

    evaluate = add(
        "evaluate",
        "measure accuracy, with a truth raster as the oracle",
        _learner_options,
        _collection_option,
    )
    evaluate.add_argument(
        "--truth",
        type=local_path,
        required=True,
        metavar="RASTER",
        help="for a collection, also a folder of them",
    )
    evaluate.add_argument("--budget", type=integers(1, "50,100"), default=[50, 100], help="default: 50,100")
    evaluate.add_argument("--json", action="store_true", help="print JSON")

    demo = add("demo", "map Indian Pines from 100 labels", _page_options)
    demo.add_argument("--label", action="store_true", help="label it yourself, in a browser")
    demo.add_argument(
        "-o",
        "--output",
        type=local_path,
        default=Path("srland-demo.png"),
        help="the picture to write; with --label, the sheet (srland-demo.csv)",
    )
    return parser
