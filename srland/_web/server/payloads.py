"""What the page is told, as JSON."""

import math
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._io.answers.queries import place_lines
from ..._io.answers.teaching import second_looks
from ..sheet.contents import Place
from ..sheet.labelling import Labelling, Revision
from ..sheet.snapshot import Snapshot
from .pictures import Pictures

_MOST_POINTS, _MOST_POLYGONS = 2000, 300  # The latest are marked on the picture.
_MOST_SPECTRA = 12  # of a class, for its median
_MOST_SUSPECTS = 50


def _numbers(values: NDArray[Any]) -> list[float | None]:
    return [float(f"{it:.6g}") if math.isfinite(it) else None for it in values.tolist()]


def scene_payload(pictures: Pictures) -> dict[str, Any]:
    scene = pictures.scene
    rows, columns, count = scene.shape
    return {
        "rows": rows,
        "columns": columns,
        "bands": [at for at in range(count) if scene.good_bands is None or scene.good_bands[at]],
        "wavelengths": None if scene.wavelengths is None else _numbers(scene.wavelengths),
        "units": scene.wavelength_units,
        "rgb": pictures.bands,
        "flips": pictures.flips,
    }


def _marks(snapshot: Snapshot, columns: int) -> dict[str, Any]:
    points, polygons = list[Any](), list[Any]()
    for entry in reversed(snapshot.collected.entries):
        position = snapshot.positions.get(snapshot.collected.ids[entry.label], -1)
        if not entry.is_area and len(entry.pixels) == 1 and len(points) < _MOST_POINTS:
            points.append([*divmod(int(entry.pixels[0]), columns), position])
        elif entry.outline and len(polygons) < _MOST_POLYGONS:
            polygons.append(
                [[ring[:: 1 + len(ring) // 500].round(2).tolist() for ring in entry.outline], position]
            )
    return {"points": points, "polygons": polygons}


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
        "waiting": len(snapshot.waiting),
        "question": revision.question,
        "last": revision.steps[-1].title if revision.steps else None,
        "lastPlace": revision.steps[-1].place if revision.steps else None,
        "hasMap": snapshot.has_map,
        "hasConfidence": snapshot.has_confidence,
        **_marks(snapshot, labelling.scene.shape[1]),
    }


def _class_spectra(snapshot: Snapshot, pictures: Pictures) -> dict[int, list[float | None]]:
    """The same answers stand for a class in every revision, so that few have to be read."""
    found = {}
    for value, position in snapshot.positions.items():
        if len(places := snapshot.places[snapshot.labels == value]):
            places = places[np.argsort(places @ [2654435761, 2246822519] % 2**32)[:_MOST_SPECTRA]]
            spectra = np.ma.masked_invalid([pictures.spectrum(*it) for it in places.tolist()])
            found[position] = _numbers(np.ma.median(spectra, axis=0).filled(np.nan))
    return found


def pixel_payload(
    labelling: Labelling, snapshot: Snapshot, pictures: Pictures, place: Place
) -> dict[str, Any]:
    editor, label = labelling.editor(snapshot), snapshot.label_at(place)
    return {
        "place": place_lines(labelling.scene, np.array([place]))[0],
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
        {"place": [it.row, it.col], "suggestion": snapshot.positions[it.suggestion], "isClump": others > 0}
        for it, others in found
    ]
