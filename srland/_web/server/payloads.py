"""What the page is told, as JSON. A place is [scene, row, column]."""

import math
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._io.answers.learners import second_looks
from ..._io.answers.queries import place_lines
from ..._scene.scene import Scene, band_keys_of, is_series, metadata
from ..sheet.contents import Place, as_place
from ..sheet.revisions import Labelling, Revision
from ..sheet.snapshot import Snapshot
from .pictures import Pictures

_MOST_POINTS, _MOST_POLYGONS = 2000, 1000  # The latest in a scene are marked on its picture.
_MOST_SPECTRA = 12  # of a class, for its median
_MOST_SUSPECTS = 50


def _numbers(values: NDArray[Any]) -> list[float | None]:
    return [float(f"{it:.6g}") if math.isfinite(it) else None for it in values.tolist()]


def _series(scene: Scene) -> dict[str, list[str]] | None:
    """Each band's date, and a name that it has on every date."""
    if not is_series(scene):
        return None
    keys = band_keys_of(scene)
    names = dict(zip(keys, metadata(scene).band_names or (f"{it:g}" for it in keys), strict=True))
    return {"dates": scene.dates.astype(str).tolist(), "names": [names[it] for it in keys]}


def survey_payload(pictures: Pictures) -> dict[str, Any]:
    """All that never changes."""
    lead, layout = pictures.own.lead, pictures.layout
    return {
        "isCollection": layout.is_collection,
        "scenes": [
            {"name": name, "rows": frame.shape[0], "columns": frame.shape[1], "flips": flips}
            for name, frame, flips in zip(layout.names, layout.frames, pictures.flips, strict=True)
        ],
        "backdrops": [{"name": it.name, "finest": it.finest} for it in pictures.backdrops],
        "hasReference": bool(pictures.reference),
        "bands": [at for at in range(lead.shape[2]) if lead.good_bands is None or lead.good_bands[at]],
        "wavelengths": None if lead.wavelengths is None else _numbers(np.asarray(lead.wavelengths)),
        "units": lead.wavelength_units,
        "series": _series(lead),
        "rgb": pictures.own.bands,
    }


def marks_payload(labelling: Labelling, snapshot: Snapshot, position: int) -> dict[str, Any]:
    """Of one scene, with the latest last. A point has the class that it has after any correction."""
    layout, collected = snapshot.layout, snapshot.collected
    entries = [it for it in collected.entries if it.scene == position]
    polygons = [
        [
            [ring[:: 1 + len(ring) // 2000].round(2).tolist() for ring in it.outline],
            snapshot.positions.get(collected.ids[it.label], -1),
        ]
        for it in [it for it in entries if it.outline][-_MOST_POLYGONS:]
    ]
    own = [layout.joined(*it.place(layout)) for it in entries if not it.is_area and len(it.pixels) == 1]
    earlier = labelling.earlier[layout.split(labelling.earlier)[0] == position]
    is_marked = np.isin(snapshot.pixels, np.append(earlier, np.array(own, np.int64))[-_MOST_POINTS:])
    classes = snapshot.position_of(snapshot.labels[is_marked])
    points = np.column_stack([*layout.split(snapshot.pixels[is_marked])[1:], classes])
    return {"points": points.tolist(), "polygons": polygons}


def _counts(labelling: Labelling, snapshot: Snapshot) -> list[int]:
    """Of each scene's answers. A polygon is one, and so is a point with its correction."""
    answers = {
        (it.scene, it.where if it.is_area else it.pixels.tobytes()) for it in snapshot.collected.entries
    }
    positions = np.append(snapshot.layout.split(labelling.earlier)[0], [at for at, _ in answers])
    return np.bincount(positions.astype(np.intp), minlength=len(snapshot.layout)).tolist()


def work_payload(labelling: Labelling, revision: Revision) -> dict[str, Any]:
    snapshot, classes = revision.snapshot, revision.snapshot.contents.classes
    unclear, *counts = np.bincount(
        snapshot.position_of(snapshot.labels) + 1, minlength=len(classes) + 1
    ).tolist()
    return {
        "classes": [
            it._asdict() | {"label": str(it.label), "count": count}
            for it, count in zip(classes, counts, strict=True)
        ],
        "unclear": unclear,
        "hasZero": labelling.others.zero is not None,
        "answered": len(snapshot.own),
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
    found = {}
    for value, position in snapshot.positions.items():
        if len(pixels := snapshot.pixels[snapshot.labels == value]):
            places = np.transpose(snapshot.layout.split(pixels))
            places = places[np.argsort(places @ [3266489917, 2654435761, 2246822519] % 2**32)[:_MOST_SPECTRA]]
            spectra = np.ma.masked_invalid([pictures.spectrum(*it) for it in places.tolist()])
            found[position] = _numbers(np.ma.median(spectra, axis=0).filled(np.nan))
    return found


def pixel_payload(
    labelling: Labelling, snapshot: Snapshot, pictures: Pictures, place: Place
) -> dict[str, Any]:
    editor, label = labelling.editor(snapshot), snapshot.label_at(place)
    return {
        "place": place_lines(pictures.scenes[place[0]], np.array([place[1:]]))[0] | {"scene": place[0]},
        "metres": pictures.metres(place[0]),
        "isUsable": labelling.is_usable(place),
        "answer": None if label is None else snapshot.positions.get(label, -1),
        "isOwnPoint": editor.line_at(place, False) is not None,
        "isOwnPolygon": editor.line_at(place, True) is not None,
        "spectrum": _numbers(pictures.spectrum(*place)),
        "classSpectra": _class_spectra(snapshot, pictures),
    }


def suspects_payload(snapshot: Snapshot) -> list[dict[str, Any]]:
    found = islice(second_looks(snapshot.learner), _MOST_SUSPECTS) if snapshot.learner else ()
    return [
        {"place": as_place(it[:-3]), "suggestion": snapshot.positions[it.suggestion], "isClump": others > 0}
        for it, others in found
    ]
