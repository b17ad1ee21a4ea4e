"""The commands and their arguments."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from .._assess import PRECISION
from .._io.remote import as_path, scrubbed
from .._version import __version__
from . import values

_UNFAMILIAR = "also write each pixel's distance to the answers, which is above 1 where it is like none"
_INTERVAL = "also write the 90%% interval, as the bands `NAME low` and `NAME high`"
_MAPS = "a folder for GeoTIFFs, or a pattern such as maps/{scene}.png"
_PLACES = "a .csv, .geojson, .gpkg, .gpx or .kml file"
_VARIABLE = "the array to read, when the file holds several"
Parser = argparse.ArgumentParser


class _Parser(Parser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a later flag shares it.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        if message.startswith("unrecognized arguments") and " -" not in message:
            message += "; a flag takes one path, so for several give their folder, or a pattern in quotes"
        self.exit(2, f"srland: error: {scrubbed(message, '')}; see `{self.prog} --help`\n")


class _Once(argparse.Action):
    """For a flag that one might expect to repeat."""

    def __call__(
        self, parser: Parser, arguments: argparse.Namespace, value: Any, flag: str | None = None
    ) -> None:
        if getattr(arguments, self.dest) is not None:
            parser.error(f"{flag} can be given only once")
        setattr(arguments, self.dest, value)


def _add_path(group: Any, name: str, metavar: str, help_: str, **options: Any) -> None:
    group.add_argument(name, type=values.local_path, metavar=metavar, help=help_, **options)


def _add_paths(group: Any, flag: str, help_: str, **options: Any) -> None:
    _add_path(group, flag, "FILE", f"{help_}; can repeat", action="append", default=[], **options)


def _add_output(command: Parser, help_: str, required: bool = True, **options: Any) -> None:
    command.add_argument("-o", "--output", type=values.local_path, required=required, help=help_, **options)


def _scene_options(command: Parser) -> None:
    help_ = "a scene, a product's folder or a URL; or its bands, dates or tiles"
    command.add_argument("scene", nargs="+", type=as_path, metavar="SCENE", help=help_)
    _reading_options(command)


def _collection_option(command: Parser) -> None:
    help_ = "take each file, or each one in a folder, as a scene of its own"
    command.add_argument("--collection", action="store_true", help=help_)


def _reading_options(command: Parser) -> None:
    group = command.add_argument_group("reading the scene")
    add = group.add_argument
    help_ = "the no-data value, in place of the file's; or `corner`"
    add("--nodata", type=values.nodata, metavar="VALUE", help=help_)
    add("--bands", type=values.integers(0, "0-102,110"), help="bands to keep, from 0, such as 0-102,110")
    add("--variable", metavar="NAME", help=_VARIABLE)
    add("--band-axis", type=int, choices=(0, 1, 2), help="the bands' axis in a bare array (default: 2)")
    _add_path(group, "--mask", "FILE", "the area to map, as polygons or a raster that is not 0 there")
    add("--mask-clouds", action="store_true", help="leave out what the product flags as cloud")
    add("--every", metavar="STEP", help="put a series on a regular timeline, as in 16d")
    add("--season", metavar="DAYS", help="the timeline's part of the year, as in 04-01:10-31")
    help_ = "another raster of the ground, such as height=dsm.tif, on any grid; can repeat"
    add("--extra", type=values.named_file, action="append", default=[], metavar="NAME=FILE", help=help_)
    help_ = "the extras that hold classes, or `none` (default: by their values)"
    add("--categorical", type=values.name_list, metavar="NAMES", help=help_)
    add("--raster-variable", metavar="NAME", help="the array to read from a label, truth or mask file")


def _learner_options(command: Parser) -> None:
    _scene_options(command)
    group = command.add_argument_group("the learner")
    add = group.add_argument
    add("--method", choices=("multiscale", "srland"), help="default: the model's, or multiscale")
    _add_path(group, "--model", "PATH", "keep the fit here, and reuse it if it exists")
    add("--fill-gaps", action="store_true", help="map every pixel that has some data, as under clouds")
    help_ = "add a pretrained model's features, such as facebook/dinov2-small; or its folder"
    add("--backbone", metavar="MODEL", help=help_)
    help_ = "the bands that it sees, from 0: three for each date"
    add("--backbone-bands", type=values.integers(0, "2,1,0"), metavar="R,G,B", help=help_)
    add("--seed", type=int, help="default: the model's, or 0")
    _machine_options(command)
    _collection_option(command)


def _machine_options(command: Parser) -> None:
    group = command.add_argument_group("the machine")
    add = group.add_argument
    add("--jobs", type=values.count, metavar="N", help="the most threads to use (default: every core)")
    add("--memory-limit", default="4GB", metavar="SIZE", help="default: 4GB")
    _add_path(group, "--scratch-dir", "FOLDER", "for what does not fit in memory")
    add("--scheduler", metavar="ADDRESS", help="work on this Dask cluster, which must see the scene")


def _sheet_options(command: Parser) -> None:
    command.add_argument("--label-field", metavar="NAME", help="the column that holds the classes")
    command.add_argument("--encoding", metavar="NAME", help="the code page of answers that are not Unicode")


def _teaching_options(command: Parser) -> None:
    _learner_options(command)
    command.set_defaults(quantity=[])
    _add_paths(command, "--labels", "answers as a sheet, points, polygons or a raster")
    _sheet_options(command)
    help_ = "stop at a stray feature or a conflict, not leave it out"
    command.add_argument("--strict", action="store_true", help=help_)
    group = command.add_argument_group("what is known already")
    help_ = "a classifier or a predictor, an old map, doubtful points or a spectral library"
    _add_path(group, "--prior", "FILE", help_, action=_Once)
    help_ = "what its classes become, as in 10=forest,20=forest,80=0; 0 drops one"
    group.add_argument("--prior-legend", type=values.pairs, action=_Once, metavar="OLD=NEW,...", help=help_)
    group.add_argument("--prior-field", metavar="NAME", help="the column that holds its classes")


def _quantity_options(command: Parser, required: bool = False) -> None:
    add = command.add_argument_group("measured values, in place of classes").add_argument
    help_ = "the column that holds them, or several with commas; can repeat"
    add("--quantity", action="append", default=[], required=required, metavar="NAME", help=help_)
    add(
        "--bounds",
        type=values.bounds,
        metavar="LOW,HIGH",
        help="that no value can pass, as in `0,100` or `0,`",
    )
    add("--fractions", action="store_true", help="a place's values sum to 1, or to 100")


def _asking_options(command: Parser) -> None:
    _teaching_options(command)
    _add_path(command, "--candidates", "FILE", "where one can go and look, as polygons or a raster")


def _trip_options(command: Parser) -> None:
    group = command.add_argument_group("the day")
    add = group.add_argument
    add("--start", type=values.lon_lat, required=True, metavar="LON,LAT", help="on the scene or near it")
    add("--end", type=values.lon_lat, metavar="LON,LAT", help="default: the start")
    add("--hours", type=values.positive, required=True, help="the whole time, from the start to the end")
    add("--stop-minutes", type=float, default=10.0, metavar="MINUTES", help="at each stop (default: 10)")
    help_ = "off the roads, on the level (default: 3)"
    add("--speed", type=values.positive, default=3.0, metavar="KM/H", help=help_)
    add("--road-speed", type=values.positive, metavar="KM/H", help="default: 40")
    _add_paths(group, "--roads", "lines, polygons or a raster")
    _add_paths(group, "--barriers", "the same, of what only a road can cross")
    _add_path(group, "--elevation", "RASTER", "in metres; slopes slow the walk")


def _page_options(command: Parser) -> None:
    add = command.add_argument
    add("--port", type=values.port, metavar="N", help="of the page (default: 8765, or any free one)")
    add("--no-browser", action="store_true", help="only print the page's address")


def _min_area_option(command: Parser) -> None:
    help_ = "merge smaller patches into their neighbours; in pixels, or with a unit as in 0.5ha or 200m2"
    command.add_argument("--min-area", metavar="AREA", help=help_)


def _map_options(command: Parser) -> None:
    _add_path(command, "map", "MAP", "any raster of classes, with 0 or no-data for none; or of quantities")
    _add_path(command, "more", "MAP", "with --collection, more maps", nargs="*", default=[])
    _collection_option(command)
    help_ = "of a map of measured values: its band and its column in the sheet, or several with commas"
    command.add_argument("--quantity", action="append", default=[], metavar="NAME", help=help_)
    command.add_argument("--zero-is-class", action="store_true", help="take 0 for a class like any other")
    help_ = "a value that is no-data, besides any that the file declares"
    command.add_argument("--nodata", type=float, metavar="VALUE", help=help_)
    command.add_argument("--variable", metavar="NAME", help=_VARIABLE)


def make_parser() -> Parser:
    parser = _Parser(prog="srland", description="Map a whole hyperspectral scene from a few dozen labels.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)

    def add_command(name: str, purpose: str, *shared: Callable[[Parser], None]) -> Parser:
        command = commands.add_parser(name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.")
        for add_options in shared:
            add_options(command)
        return command

    add_command("info", "describe a scene or a collection", _scene_options, _collection_option)

    query = add_command("query", "list the places to label next", _asking_options, _quantity_options)
    query.add_argument("-n", type=values.count, default=30, help="how many (default: 30)")
    _add_output(query, _PLACES)
    _add_path(query, "--sheet", "PICTURE", "a .png or .pdf for labelling by eye")

    trip = add_command("trip", "plan a day in the field", _trip_options, _asking_options, _quantity_options)
    _add_output(trip, "a .gpx, .kml, .gpkg, .geojson or .csv file")
    _add_path(trip, "--sheet", "PICTURE", "a .pdf or .png of the route and the stops")

    label = add_command("label", "answer the questions in a browser", _asking_options, _page_options)
    _add_output(label, "the .csv of answers, new or to go on with; or a sample's")
    _add_path(label, "--map", "FILE", "the map that a sample is to assess")
    help_ = "a sharper picture of the same ground, on any grid"
    label.add_argument("--reference", type=as_path, metavar="FILE", help=help_)

    classify = add_command("classify", "map the scene from the answers", _teaching_options, _min_area_option)
    help_ = f"a .tif, .hdr, .img, .gpkg, .nc, .zarr, .png or .npy file; for a collection, {_MAPS}"
    _add_output(classify, help_, required=False)
    _add_path(classify, "--confidence", "FILE", "also write each pixel's confidence")
    _add_path(classify, "--probabilities", "FILE", "also write a band of probabilities for each class")
    _add_path(classify, "--unfamiliar", "FILE", _UNFAMILIAR)
    _add_path(classify, "--departures", "FILE", "also write the prior's class where the map differs from it")
    _add_path(classify, "--suspects", "FILE", f"also list the answers that may be wrong, in {_PLACES}")
    _add_path(classify, "--save-classifier", "FILE", "also write a classifier, for `srland apply`")

    regress = add_command("regress", "map a quantity from the measurements", _teaching_options)
    _quantity_options(regress, required=True)
    _add_output(regress, help_.replace(" .gpkg,", ""), required=False)
    _add_path(regress, "--interval", "FILE", _INTERVAL)
    _add_path(regress, "--unfamiliar", "FILE", _UNFAMILIAR)
    _add_path(regress, "--suspects", "FILE", f"also list the answers that may be wrong, in {_PLACES}")
    _add_path(regress, "--save-predictor", "FILE", "also write a predictor, for `srland apply`")

    apply = add_command("apply", "map new scenes with a saved classifier or predictor", _min_area_option)
    _add_path(apply, "classifier", "FILE", "from `classify --save-classifier` or `regress --save-predictor`")
    help_ = "scenes, or folders of them; each gets a map"
    apply.add_argument("scene", nargs="+", type=as_path, metavar="SCENE", help=help_)
    _add_output(apply, _MAPS, metavar="FOLDER")
    _add_path(apply, "--confidence", "FOLDER", "also write each pixel's confidence")
    _add_path(apply, "--probabilities", "FOLDER", "also write a band of probabilities for each class")
    _add_path(apply, "--interval", "FOLDER", f"with a predictor, {_INTERVAL}")
    _add_path(apply, "--unfamiliar", "FOLDER", _UNFAMILIAR)
    apply.add_argument("--json", action="store_true", help="print JSON")
    apply.add_argument("--backbone", metavar="FOLDER", help="where its pretrained model is now")
    _reading_options(apply)
    _machine_options(apply)

    sample = add_command("sample", "draw places at which to check a map", _map_options)
    sample.add_argument("-n", type=values.count, default=200, help="how many (default: 200)")
    _add_output(sample, _PLACES)
    _add_path(sample, "--confidence", "FILE", "from classify; it narrows the intervals")
    sample.add_argument("--seed", type=int, default=0, help="default: 0")

    assess = add_command(
        "assess", "estimate a map's accuracy, and its areas or its total, from a sample", _map_options
    )
    _sheet_options(assess)
    help_ = "the sample, filled in; or your own points, or a truth raster"
    _add_paths(assess, "--labels", help_, required=True)
    help_ = (
        "how your own points were drawn: at random over the map, or within each of its classes; or that "
        "a raster is the truth"
    )
    assess.add_argument("--design", choices=("simple", "by-class", "census"), help=help_)
    help_ = f"the ± wanted for overall accuracy (default: {PRECISION})"
    assess.add_argument("--precision", type=values.precision, default=PRECISION, help=help_)
    assess.add_argument("--json", action="store_true", help="print JSON")
    _add_path(
        assess, "--plot", "PICTURE", "draw the areas, or measured against predicted, as .png, .pdf or .svg"
    )

    help_ = "measure accuracy, with a truth raster as the oracle, or by cross-validating the answers"
    evaluate = add_command("evaluate", help_, _teaching_options, _quantity_options)
    _add_path(evaluate, "--truth", "RASTER", "for a collection, also a folder of them")
    help_ = "with --labels, what to leave out (default: scenes, if several have answers)"
    evaluate.add_argument("--by", choices=("blocks", "scenes"), help=help_)
    budgets = values.integers(0, "50,100")
    evaluate.add_argument("--budget", type=budgets, default=[50, 100], help="default: 50,100")
    evaluate.add_argument("--json", action="store_true", help="print JSON")

    demo = add_command("demo", "map Indian Pines from 100 labels", _page_options)
    kind = demo.add_mutually_exclusive_group()
    kind.add_argument("--label", action="store_true", help="label it yourself, in a browser")
    kind.add_argument("--quantity", action="store_true", help="map a quantity from 40 plots, and not classes")
    help_ = "the picture to write; with --label, the sheet (srland-demo.csv)"
    _add_output(demo, help_, required=False, default=Path("srland-demo.png"))
    return parser
