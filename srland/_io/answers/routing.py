"""Send each line or feature to the scene that its `scene` cell names."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Protocol, TypeVar

from ..._checks import warn
from ..._scene.geo.coordinates import is_placed
from ..._scene.layout import some_names
from ..._scene.scene import metadata
from ..scenes.formats.pictures import TURNED
from . import cells
from .entries import ELSEWHERE, Entry, Reading, Stray


class Addressed(Protocol):
    @property
    def where(self) -> str: ...

    @property
    def label(self) -> cells.Label: ...

    @property
    def cells(self) -> dict[str, str]: ...


Item = TypeVar("Item", bound=Addressed)
Place = Callable[[Path, list[Item], Reading], Iterable[Entry]]


def _name(item: Addressed) -> str:
    return item.cells.get("scene", "").strip()


def _leave_out(item: Addressed, reading: Reading) -> None:
    why = f"there is no scene {_name(item)!r}"
    reading.strays.append(Stray(item.where, item.label, ELSEWHERE, why))


def _for_lone_scene(path: Path, items: list[Item], reading: Reading) -> list[Item]:
    """A survey's sheet may be read for one of its scenes. But a column of this name may be anyone's own."""
    names = {_name(it) for it in items if "row" in it.cells and not cells.is_empty(_name(it))}
    own, known = {name for name in names if reading.survey.names.in_cell(name)}, reading.survey.names.names
    if not own and len(names) > 1:
        raise ValueError(
            f"{path} is about the scenes {some_names(sorted(names))}, but there is one scene here, with none "
            "of those names; give them as a collection, or if every line is about this scene, rename the "
            "`scene` column"
        )
    if not own and names and known:
        warn(f"{path} is about scene {some_names(names)}, but is read for {some_names(known)}")
    others, kept = names - own if own else (), []
    for item in items:
        is_by_pixel = not cells.is_empty(item.cells.get("row", "")) or not is_placed(reading.scene)
        if _name(item) in others and is_by_pixel:
            _leave_out(item, reading)
        else:
            kept.append(item)
    return kept


def _fits(path: Path, items: list[Item], reading: Reading, place: Place[Item]) -> bool:
    trial = replace(reading.copy(), areas=None)
    try:
        list(place(path, items, trial))
    except ValueError:
        return False
    return (trial.problems, trial.strays) == (reading.problems, reading.strays)


def _named(path: Path, name: str, items: list[Item], reading: Reading, place: Place[Item]) -> Sequence[int]:
    """A name that several scenes have come to share goes to the only one whose pixels its places fit."""
    found = reading.survey.names.in_cell(name)
    if len(found) < 2:
        return found
    if len(fitting := [at for at in found if _fits(path, items, reading.about(at), place)]) != 1:
        options = some_names(reading.survey.layout.names[at] for at in found)
        raise ValueError(f"{items[0].where}: scene {name!r} could be any of {options}; write one of those")
    return fitting


def routed(path: Path, items: list[Item], reading: Reading, place: Place[Item]) -> Iterator[Entry]:
    """What `place` makes of the items about each scene, in the file's order.

    Those that name none stay with the file's scene, if it has one.
    """
    if items and any(TURNED in metadata(it).corrections for it in reading.survey.scenes):
        warn(f"{path} is read against the picture as a viewer shows it: {TURNED}")
    if not reading.survey.layout.is_collection:
        yield from place(path, _for_lone_scene(path, items, reading), reading)
        return
    groups, entries, unknown = dict[str, list[Item]](), list[Entry](), []
    for item in items:
        groups.setdefault(_name(item), []).append(item)
    for name, own in groups.items():
        if found := name and _named(path, name, own, reading, place):
            reading.cover(found)
            entries += place(path, own, reading.about(found[0]))
        elif cells.is_empty(name):
            entries += place(path, own, reading)
        else:
            unknown.append(name)
            for item in own:
                _leave_out(item, reading)
    if unknown:
        reading.causes.append(
            f"{path} names {some_names(unknown)}, but the scenes are "
            f"{some_names(reading.survey.layout.names)}; to place a line by its coordinates, clear its "
            "`scene` cell"
        )
    order = {item.where: at for at, item in enumerate(items)}
    yield from sorted(entries, key=lambda it: order[it.where])
