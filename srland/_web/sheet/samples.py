"""A sheet from `srland sample` on the page: its points in turn, no map, and then the assessment."""

import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

from ..._assess.report import Report
from ..._io.answers.cells import ZERO
from ..._io.answers.entries import Reading
from ..._io.answers.formats.sheets import sheet_queries
from ..._io.answers.queries import survey_lines
from ..._io.answers.sample_keys import COLUMN, encode, name_digests
from ..._io.assessment.designs import assess_map
from ..._io.assessment.maps import MapFiles
from ..._io.assessment.references import read_references
from ..._io.assessment.sample_points import Checks, read_checks
from ..._io.maps.raster import learner_raster
from ..._io.maps.writing import write_raster
from ..._io.scenes.labels import LabelRaster
from ..._io.survey import Survey
from ..._io.text import as_cell
from ..._learner.base import Learner
from ..._scene.scene import metadata
from .contents import SheetContents, parse_contents


def read_sample(paths: list[Path], reading: Reading) -> Checks:
    references = read_references(paths, reading)
    checks = read_checks(references, references.numbered(references.lead.coding, (), {})[0])
    if checks.other_grids:
        raise ValueError(
            f"{paths[0]} was drawn on a map of another grid than the scene's; fill it in elsewhere, or "
            "draw one on a map of this scene"
        )
    return checks


def _copied(checks: Checks, path: Path, reading: Reading) -> SheetContents:
    """A blank sheet of the same points."""
    places, digests = survey_lines(reading.survey, checks.pixels), name_digests(reading.survey.layout)
    keys = (encode(it._replace(scene=digests[it.scene])) for it in checks.keys)
    blank = dict.fromkeys((name for it in places for name in it), "")
    lines = [blank | it | {COLUMN: key} for it, key in zip(places, keys, strict=True)]
    return parse_contents(path, sheet_queries(path, list(lines[0]), lines, []).decode(), reading)


def carried_over(paths: list[Path], contents: SheetContents, reading: Reading) -> SheetContents:
    """With the answers from samples in any format on its open lines. An empty sheet gets their points too."""
    checks = read_sample(paths, reading)
    if not contents.lines:
        contents = _copied(checks, contents.form.path, reading)
    elif not contents.is_sample:
        raise ValueError(
            f"{paths[0]} is a sample, whose answers must stay apart from those in {contents.form.path}; "
            "name a new sheet with -o"
        )
    given = {(key.scene, key.row, key.column): it for key, it in zip(checks.keys, checks.labels, strict=True)}
    lines = list(contents.lines)
    for at, place in contents.waiting(reading).items():
        if (label := given.get(place)) is not None:
            cell = as_cell(label) if isinstance(label, str) and label != ZERO else label or "?"
            lines[at] = contents.form.filled(lines[at], {"label": cell})
    return contents._replace(lines=tuple(lines))


def written_maps(learner: Learner, survey: Survey, names: dict[int, str]) -> Callable[[], MapFiles]:
    """The learner's maps as files, made when they are first wanted. A swath's must keep its own pixels."""
    folder = tempfile.TemporaryDirectory(prefix="srland-", dir=learner.scratch_dir)

    @cache
    def maps() -> MapFiles:
        bands = {}
        for at, scene in enumerate(survey.scenes):
            path = Path(folder.name, f"{at}.npy" if metadata(scene).swath else f"{at}.tif")
            write_raster(path, learner_raster(learner, position=at), scene, names)
            bands[at] = LabelRaster(path)
        return MapFiles(survey.layout.named(bands), "the map")

    return maps


def assessor(maps: Callable[[], MapFiles], sheet: Path, reading: Reading) -> Callable[[], Report]:
    return lambda: assess_map(maps(), [sheet], reading)
