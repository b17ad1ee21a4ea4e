"""A sheet from `srland sample` on the page: its points in turn, no map, and then the assessment."""

import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

from ..._io.answers.cells import ZERO
from ..._io.answers.formats.sheets import sheet_queries
from ..._io.answers.queries import survey_lines
from ..._io.answers.sample_keys import COLUMN, encode, name_digests
from ..._io.assessment.maps import MapFiles
from ..._io.assessment.references import read_references
from ..._io.assessment.sample_points import SamplePoints, sample_points
from ..._io.maps.files import write_raster
from ..._io.maps.raster import source_raster
from ..._io.scenes.labels import LabelRaster
from ..._io.survey import Survey
from ..._io.text import as_cell
from ..._learner.campaign import Campaign
from ..._learner.class_learner import ClassLearner
from ..._scene.scene import metadata
from .contents import SheetContents, SheetForm, parse_contents


def read_sample(paths: list[Path], form: SheetForm) -> SamplePoints:
    references = read_references(paths, form.survey, form.options)
    ids, _ = references.numbered(references.design_key.coding, (), {})
    sample = sample_points(references, ids, form.survey.layout)
    if sample.other_grids:
        raise ValueError(
            f"{paths[0]} was drawn on a map of another grid than the scene's; fill it in elsewhere, or "
            "draw one on a map of this scene"
        )
    return sample


def _copied(sample: SamplePoints, form: SheetForm) -> SheetContents:
    """A blank sheet of the same points."""
    places = survey_lines(form.survey, sample.pixels)
    digests = name_digests(form.survey.layout)
    keys = (encode(key._replace(scene=digests[key.scene])) for key in sample.keys)
    blank = dict.fromkeys((name for place in places for name in place), "")
    lines = [blank | place | {COLUMN: key} for place, key in zip(places, keys, strict=True)]
    text = sheet_queries(form.path, list(lines[0]), lines, []).decode()
    return parse_contents(form.path, text, form.survey, form.options, form.cache)


def carried_over(paths: list[Path], contents: SheetContents) -> SheetContents:
    """With the answers from samples in any format on its open lines. An empty sheet gets their points too."""
    sample = read_sample(paths, contents.form)
    if not contents.lines:
        contents = _copied(sample, contents.form)
    elif not contents.is_sample:
        raise ValueError(
            f"{paths[0]} is a sample, whose answers must stay apart from those in {contents.form.path}; "
            "name a new sheet with -o"
        )
    labels = dict(zip(((key.scene, key.row, key.column) for key in sample.keys), sample.labels, strict=True))
    lines = list(contents.lines)
    for index, place in contents.waiting().items():
        label = labels.get(place)
        if label is not None:
            cell = as_cell(label) if isinstance(label, str) and label != ZERO else label
            lines[index] = contents.form.filled(lines[index], {"label": cell or "?"})
    return contents._replace(lines=tuple(lines))


def written_maps(learner: ClassLearner, survey: Survey, names: dict[int, str]) -> Callable[[], MapFiles]:
    """The learner's maps as files, made when they are first wanted. A swath's must keep its own pixels."""
    folder = tempfile.TemporaryDirectory(prefix="srland-", dir=learner.scratch_dir)

    @cache
    def maps() -> MapFiles:
        source = Campaign(learner).map_source()
        rasters = {}
        for position, scene in enumerate(survey.scenes):
            path = Path(folder.name, f"{position}.npy" if metadata(scene).swath else f"{position}.tif")
            write_raster(path, source_raster(source, "label", position), scene, names)
            rasters[position] = LabelRaster(path)
        return MapFiles(survey.layout.named(rasters), "the map")

    return maps
