"""What the page is told, as JSON. A place is [scene, row, column]."""

import math
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._colors import is_grey
from ..._io.answers.queries import place_lines
from ..._scene.scene import Scene, band_keys_of, is_series, metadata
from ..sheet.classes import SheetClass
from ..sheet.contents import Place, as_place
from ..sheet.revisions import Labelling, Revision
from ..sheet.snapshot import Snapshot
from ..sheet.suspects import open_suspects
from .backdrops import Backdrop
from .pictures import Pictures
from .readings import clear_dates, extra_values

_MOST_POINTS = 2000  # The latest in a scene are marked on its picture.
_MOST_POLYGONS = 1000
_MOST_SPECTRA = 12  # of a class, for its median
_MOST_SUSPECTS = 50


def _numbers(values: NDArray[Any]) -> list[float | None]:
    return [float(f"{value:.6g}") if math.isfinite(value) else None for value in values.tolist()]


def _series(scene: Scene) -> dict[str, list[str]] | None:
    """Each band's date, and a name that it has on every date."""
    if not is_series(scene):
        return None
    keys = band_keys_of(scene)
    names = dict(zip(keys, metadata(scene).band_names or (f"{key:g}" for key in keys), strict=True))
    return {"dates": scene.dates.astype(str).tolist(), "names": [names[key] for key in keys]}


def _backdrop_payload(backdrop: Backdrop, pictures: Pictures) -> dict[str, Any]:
    return {
        "name": backdrop.name,
        "finest": backdrop.finest,
        "isExtra": backdrop in pictures.extras,
        "bands": list(backdrop.band_titles.items()),
    }


def survey_payload(pictures: Pictures) -> dict[str, Any]:
    """All that never changes."""
    lead = pictures.own.lead
    layout = pictures.layout
    return {
        "isCollection": layout.is_collection,
        "scenes": [
            {"name": name, "rows": frame.shape[0], "columns": frame.shape[1], "flips": flips}
            for name, frame, flips in zip(layout.names, layout.frames, pictures.flips, strict=True)
        ],
        "backdrops": [_backdrop_payload(backdrop, pictures) for backdrop in pictures.backdrops],
        "hasReference": bool(pictures.reference),
        "wavelengths": None if lead.wavelengths is None else _numbers(np.asarray(lead.wavelengths)),
        "units": lead.wavelength_units,
        "series": _series(lead),
        "rgb": pictures.own.bands,
    }


def marks_payload(labelling: Labelling, snapshot: Snapshot, position: int) -> dict[str, Any]:
    """Of one scene, with the latest last. A point has the class that it has after any correction."""
    layout = snapshot.layout
    entries = [entry for entry in snapshot.answer_set.entries if entry.scene == position]
    polygons = []
    for entry in [entry for entry in entries if entry.outline][-_MOST_POLYGONS:]:
        rings = [ring[:: 1 + len(ring) // 2000].round(2).tolist() for ring in entry.outline]
        polygons.append([rings, snapshot.positions.get(snapshot.answer_set.ids[entry.value], -1)])
    single = [entry for entry in entries if not entry.is_area and len(entry.pixels) == 1]
    later = np.array([layout.joined(*entry.place(layout)) for entry in single], np.int64)
    earlier = labelling.earlier[layout.split(labelling.earlier)[0] == position]
    is_marked = np.isin(snapshot.pixels, np.append(earlier, later)[-_MOST_POINTS:])
    classes = snapshot.position_of(snapshot.labels[is_marked])
    points = np.column_stack([*layout.split(snapshot.pixels[is_marked])[1:], classes])
    return {"points": points.tolist(), "polygons": polygons}


def _counts(labelling: Labelling, snapshot: Snapshot) -> list[int]:
    """Of each scene's answers. A polygon is one, and so is a point with its correction."""
    entries = snapshot.answer_set.entries
    answers = {(entry.scene, entry.where if entry.is_area else entry.pixels.tobytes()) for entry in entries}
    positions = np.append(snapshot.layout.split(labelling.earlier)[0], [scene for scene, _ in answers])
    return np.bincount(positions.astype(np.intp), minlength=len(snapshot.layout)).tolist()


def _class_payload(listed: SheetClass, count: int) -> dict[str, Any]:
    return {
        "label": str(listed.label),
        "name": listed.name,
        "color": listed.color,
        "isGrey": is_grey(listed.rgb),
        "key": listed.key,
        "isRemoved": listed.is_removed,
        "count": count,
    }


def work_payload(labelling: Labelling, revision: Revision) -> dict[str, Any]:
    snapshot = revision.snapshot
    classes = snapshot.contents.classes
    positions = snapshot.position_of(snapshot.labels)  # −1 for "could not tell"
    unclear, *counts = np.bincount(positions + 1, minlength=len(classes) + 1).tolist()
    return {
        "classes": [_class_payload(listed, count) for listed, count in zip(classes, counts, strict=True)],
        "unclear": unclear,
        "hasZero": labelling.others.zero is not None,
        "answered": len(snapshot.line_entries),
        "counts": _counts(labelling, snapshot),
        "waiting": len(snapshot.waiting),
        "question": revision.question,
        "last": revision.steps[-1].title if revision.steps else None,
        "lastPlace": revision.steps[-1].place if revision.steps else None,
        "hasMap": snapshot.has_map,
        "hasConfidence": snapshot.has_confidence,
    }


def _class_spectra(snapshot: Snapshot, pictures: Pictures) -> dict[int, list[float | None]]:
    """The same answers stand for a class in every revision, so that few have to be read."""
    medians = {}
    for value, position in snapshot.positions.items():
        if len(pixels := snapshot.pixels[snapshot.labels == value]):
            places = np.transpose(snapshot.layout.split(pixels))
            places = places[np.argsort(places @ [3266489917, 2654435761, 2246822519] % 2**32)[:_MOST_SPECTRA]]
            spectra = np.ma.masked_invalid([pictures.spectrum(*place) for place in places.tolist()])
            medians[position] = _numbers(np.ma.median(spectra, axis=0).filled(np.nan))
    return medians


def pixel_payload(
    labelling: Labelling, snapshot: Snapshot, pictures: Pictures, place: Place
) -> dict[str, Any]:
    editor = labelling.editor(snapshot)
    label = snapshot.label_at(place)
    return {
        "place": place_lines(pictures.scenes[place[0]], np.array([place[1:]]))[0] | {"scene": place[0]},
        "metres": pictures.metres(place[0]),
        "isUsable": labelling.is_usable(place),
        "answer": None if label is None else snapshot.positions.get(label, -1),
        "isOwnPoint": editor.line_at(place, False) is not None,
        "polygonSize": editor.polygon_size(place),
        "spectrum": _numbers(pictures.spectrum(*place)),
        "extras": extra_values(pictures, place),
        "clearDates": clear_dates(pictures, place),
        "classSpectra": _class_spectra(snapshot, pictures),
    }


def suspects_payload(snapshot: Snapshot) -> list[dict[str, Any]]:
    return [
        {"place": as_place(place), "suggestion": snapshot.positions[suggestion], "isRegion": bool(others)}
        for (*place, _, suggestion, _), *others in islice(open_suspects(snapshot), _MOST_SUSPECTS)
    ]
