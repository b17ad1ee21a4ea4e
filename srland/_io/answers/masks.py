"""An area of the scene, from a raster or polygons: where to map, or where one can go and look."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import NDArray

from ..._checks import warn
from ..._errors import failing_as
from ..._runtime.atomic import check_local
from ..._runtime.open_files import with_copies
from ..._scene.cf.objects import is_data_array
from ..._scene.geo.shapes import is_shapes
from ..._wording import some_names
from ..survey import Survey
from .entries import OFF, OFF_ALL, Entry, Finding, Mention, Placement, Problem, Region, count_strays, fail
from .files import read_tables
from .placement import place
from .table import ReadOptions

if TYPE_CHECKING:
    from ..._types import OneScene, Scenes


@overload
def read_mask(path: Any, scene: "OneScene", *, variable: str | None = None) -> NDArray[np.bool_]: ...
@overload
def read_mask(path: Any, scene: "Scenes", *, variable: str | None = None) -> dict[Any, NDArray[np.bool_]]: ...
@failing_as()
def read_mask(
    path: Any, scene: Any, *, variable: str | None = None
) -> NDArray[np.bool_] | dict[Any, NDArray[np.bool_]]:
    """(rows, cols), True within a file's polygons, at its points, or where its raster is not 0.

    It suits `mask` and `candidates`. A raster may have any grid and extent, and features need no label.
    `path` may also be an open binary file, a GeoDataFrame, geometries, or a DataArray on the scene's grid.

    For a collection, a mapping by name. `path` may then be a folder or a pattern. A file named after a
    scene is for that one, and any other goes by its coordinates. Scenes that no file speaks of are left out.
    """
    survey = Survey(scene)
    if is_shapes(path) or is_data_array(path):
        return survey.layout.named(dict(enumerate(survey.layout.flags("the area", path))))
    with with_copies(path) as file:
        return read_areas(check_local(file), survey, variable)


def read_areas(path: Path, survey: Survey, variable: str | None) -> Any:
    layout = survey.layout
    areas = dict[int, NDArray[np.bool_]]()
    others = list[Finding]()
    for table in read_tables([path], survey, ReadOptions(variable=variable, needs_values=False)):
        with survey.guard(table.position):
            problems = list[Finding]()
            for finding in place(table, survey, "mask"):
                if isinstance(finding, Mention):
                    for position in set(finding.positions) - areas.keys():
                        areas[position] = np.zeros(layout.frames[position].shape, bool)
                elif isinstance(finding, Region):
                    areas[finding.scene][finding.cover.window.slices] |= finding.cover.inside
                elif isinstance(finding, Entry):
                    areas[finding.scene].flat[finding.pixels] = True
                else:
                    (problems if isinstance(finding, Problem) else others).append(finding)
            fail(Placement.of(problems, layout).problems)
    _, strays, _, causes, _ = Placement.of(others, layout)
    if not any(area.any() for area in areas.values()):
        why = "; ".join(count_strays(strays) + causes) or "it is empty, 0 or no-data there, or lies elsewhere"
        noun = "scenes" if layout.is_collection else "scene"
        raise ValueError(f"{path} holds no pixel of the {noun}: {why}")
    if unusable := count_strays([stray for stray in strays if stray.kind not in (OFF, OFF_ALL)]):
        warn(f"part of an area is left out: {'; '.join(unusable)}")
    if silent := [name for position, name in enumerate(layout.names) if position not in areas]:
        warn(
            f"{path} says nothing of {some_names(silent)}: a mask leaves those whole, and candidates leave "
            "them out"
        )
    return layout.named(areas)
