"""The keys and colours of a sample's classes: those that they had on the page where the map was made."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from ..._colors import as_hex
from ..._io.assessment.maps import MapFiles
from .classes import Classes, SheetClass, added, changed, find
from .files import history_path
from .history import History


def _lists_of_classes(labels: Sequence[Path], maps: MapFiles | None, sample: Path) -> Iterator[Classes]:
    """Of these answers' histories, and then of any beside the maps or the sample, latest first."""
    folders = [sample.parent]
    if maps:
        folder = maps.listed[0].path.parent
        folders.append(folder.parent if maps.survey.layout.is_collection else folder)
    beside = {path for folder in folders for path in folder.glob(".*.history") if path.is_file()}
    latest_first = sorted(beside, key=lambda path: path.stat().st_mtime, reverse=True)
    for path in [*map(history_path, labels), *latest_first]:
        with suppress(OSError, *History.DAMAGE):
            yield History(path).classes


def classes_as_labelled(
    values: Collection[int],
    names: Mapping[int, str],
    labels: Sequence[Path],
    maps: MapFiles | None,
    sample: Path,
) -> Classes:
    """The map's classes, as on a page that had them all. With no such page, in the map's colours."""
    wanted = {value: names.get(value) or value for value in sorted(values)}
    for known in _lists_of_classes(labels, maps, sample):
        found = {find(known, label): value for value, label in wanted.items()}
        if None not in found and len(found) == len(wanted):
            return tuple(
                SheetClass(found[position], names.get(found[position], ""), listed.color, listed.key)
                for position, listed in enumerate(known)
                if position in found
            )
    colors = maps.listed[0].colors() if maps else {}
    classes: Classes = ()
    for position, value in enumerate(wanted):
        classes = added(classes, value, names.get(value, ""), value)
        if value in colors:
            classes = changed(classes, position, classes[position]._replace(color=as_hex(colors[value])))
    return classes
