"""What the page is told, as JSON."""

import math
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._io.answers.queries import place_lines
from .._io.answers.teaching import second_looks
from .desk import Desk, Turn
from .draft import Place
from .moment import Moment
from .pictures import Pictures

_MOST_POINTS, _MOST_POLYGONS = 2000, 300  # The latest are marked on the picture.
_MOST_SPECTRA = 12  # of a class, for its median
_MOST_SUSPECTS = 50


def _numbers(values: NDArray[Any]) -> list[float | None]:
    return [float(f"{it:.6g}") if math.isfinite(it) else None for it in values.tolist()]


def scene_view(pictures: Pictures) -> dict[str, Any]:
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


def _marks(moment: Moment, columns: int) -> dict[str, Any]:
    points, polygons = list[Any](), list[Any]()
    for entry in reversed(moment.collected.entries):
        position = moment.positions.get(moment.collected.ids[entry.label], -1)
        if not entry.is_area and len(entry.pixels) == 1 and len(points) < _MOST_POINTS:
            points.append([*divmod(int(entry.pixels[0]), columns), position])
        elif entry.outline and len(polygons) < _MOST_POLYGONS:
            polygons.append(
                [[ring[:: 1 + len(ring) // 500].round(2).tolist() for ring in entry.outline], position]
            )
    return {"points": points, "polygons": polygons}


def work_view(desk: Desk, turn: Turn) -> dict[str, Any]:
    moment, classes = turn.moment, turn.moment.draft.classes
    unclear, *counts = np.bincount(moment.position_of(moment.labels) + 1, minlength=len(classes) + 1).tolist()
    return {
        "classes": [
            it._asdict() | {"label": str(it.label), "count": count}
            for it, count in zip(classes, counts, strict=True)
        ],
        "unclear": unclear,
        "hasZero": desk.others.zero is not None,
        "answered": len(moment.own),
        "waiting": len(moment.waiting),
        "question": turn.question,
        "last": turn.steps[-1].title if turn.steps else None,
        "lastPlace": turn.steps[-1].place if turn.steps else None,
        "hasMap": moment.has_map,
        "hasConfidence": moment.has_confidence,
        **_marks(moment, desk.scene.shape[1]),
    }


def _class_spectra(moment: Moment, pictures: Pictures) -> dict[int, list[float | None]]:
    """The same answers stand for a class from turn to turn, so that few have to be read."""
    found = {}
    for value, position in moment.positions.items():
        if len(places := moment.places[moment.labels == value]):
            places = places[np.argsort(places @ [2654435761, 2246822519] % 2**32)[:_MOST_SPECTRA]]
            spectra = np.ma.masked_invalid([pictures.spectrum(*it) for it in places.tolist()])
            found[position] = _numbers(np.ma.median(spectra, axis=0).filled(np.nan))
    return found


def pixel_view(desk: Desk, moment: Moment, pictures: Pictures, place: Place) -> dict[str, Any]:
    editor, label = desk.editor(moment), moment.label_at(place)
    return {
        "place": place_lines(desk.scene, np.array([place]))[0],
        "isUsable": desk.is_usable(place),
        "answer": None if label is None else moment.positions.get(label, -1),
        "isOwnPoint": editor.line_at(place, False) is not None,
        "isOwnPolygon": editor.line_at(place, True) is not None,
        "spectrum": _numbers(pictures.spectrum(*place)),
        "classSpectra": _class_spectra(moment, pictures),
    }


def suspects_view(moment: Moment) -> list[dict[str, Any]]:
    found = islice(second_looks(moment.learner), _MOST_SUSPECTS) if moment.learner else ()
    return [
        {"place": [it.row, it.col], "suggestion": moment.positions[it.suggestion], "isClump": others > 0}
        for it, others in found
    ]
