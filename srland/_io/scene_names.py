"""Which scene of a collection a sheet's cell, or a file's name, stands for."""

import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import takewhile
from pathlib import Path, PureWindowsPath

from .._scene.collection import Collection
from .._scene.scene import metadata
from .._wording import tidy
from .scenes.paths import longer_names, name_of
from .text import from_cell

Words = tuple[str, ...]
Index = dict[Hashable, list[int]]  # the positions of the scenes that have each key
# What people add to a scene's name for a file about it, and to the name of the scene's own file.
_ABOUT = re.compile(
    r"label[a-z]*|lbl|masks?|gt|ground|(ground)?truths?|ann(otations?)?|rois?|class(es|ification)?|answers|"
    r"seg(mentation)?|candidates|maps?|conf(idence)?|polygons|points|train(ing)?|ref(erence)?|clouds?|aoi"
)
_REWRITTEN = re.compile(r"\d{12,}|\d+[-/]\d+([-/]\d+)?")  # by a spreadsheet, as 2.02E+13 or as a date
_ITSELF = re.compile(r"images?|img|cube|rfl|refl(ectance)?|rdn|radiance|corrected|data|rgb|hsi|scene")


def _words(name: str) -> Words:
    """Runs of letters, and of digits without their leading zeros."""
    return tuple(word.lstrip("0") or "0" for word in re.findall(r"\d+|[^\W\d_]+", _folded(name)))


def _cores(words: Words, affix: re.Pattern[str]) -> Iterator[Words]:
    """The words, and then with more and more of such affixes taken from their ends."""
    while words:
        yield words
        if affix.fullmatch(words[-1]):
            words = words[:-1]
        elif affix.fullmatch(words[0]):
            words = words[1:]
        else:
            return


def _shared(names: list[Words]) -> int:
    """How many words several names all start with."""
    columns = zip(*names, strict=False)
    return len(list(takewhile(lambda words: len(set(words)) == 1 < len(words), columns)))


def _index(keys_by_scene: Iterable[Iterable[Hashable]]) -> Index:
    index: Index = {}
    for position, keys in enumerate(keys_by_scene):
        for key in set(keys) - {None, ()}:
            index.setdefault(key, []).append(position)
    return index


def _first(matches: Iterable[list[int] | None]) -> list[int]:
    return next(filter(None, matches), [])


def _as_number(name: str) -> float | None:
    """What a spreadsheet would make of a name such as 07 or 1.10."""
    return float(name.replace(",", ".")) if re.fullmatch(r"\d{1,15}([.,]\d+)?([eE]\+?0?\d)?", name) else None


def _folded(name: str) -> str:
    return tidy(name).casefold()


class SceneNames:
    """Each search gives the positions of the scenes that fit best: none, one, or several that fit alike."""

    def __init__(self, collection: Collection) -> None:
        scenes, layout = collection
        self._paths = [next(iter(metadata(scene).opened_by), None) for scene in scenes]
        self.names = layout.names if layout.is_collection else [name_of(path) for path in self._paths if path]
        self._exact = _index([name] for name in self.names)
        self._numbers = _index([_as_number(name)] for name in self.names)

    @cached_property
    def _loose(self) -> list[Index]:
        """A scene's name gains its folder's when another of the same name joins it, so both must do."""
        return [
            _index([_folded(name)] for name in self.names),
            _index(map(_folded, longer_names(path) if path else ()) for path in self._paths),
        ]

    @cached_property
    def _by_words(self) -> list[Index]:
        """The whole names, and then without what only says that they are images, or what all share."""
        names = list(map(_words, self.names))
        starts = range(_shared(names) + 1)
        ends = range(_shared([words[::-1] for words in names]) + 1)
        cores = (
            [*_cores(words, _ITSELF), *(words[start : len(words) - end] for start in starts for end in ends)]
            for words in names
        )
        return [_index([words] for words in names), _index(cores)]

    def is_mistakable(self, name: str) -> bool:
        """Whether a spreadsheet could turn it into another scene's name, or into none."""
        return len(self._numbers.get(_as_number(name), ())) > 1 or bool(_REWRITTEN.fullmatch(name))

    def _has_twin(self, position: int, folder: str, file: Path | None = None) -> bool:
        """`june/plot1` is not about may/plot1.tif if there is a june/plot1.tif, unless that is the `file`."""
        path = self._paths[position]
        if not (folder and path):
            return False
        twin = path.absolute().parent.parent / folder / path.name
        return twin.exists() and not any(twin.samefile(other) for other in (path, file) if other)

    def in_cell(self, cell: str) -> Sequence[int]:
        """As people and spreadsheets retype a name: in any case, as its file's path, or as a number."""
        text = from_cell(tidy(cell))
        by_number = self._numbers.get(_as_number(text), [])
        if len(by_number) > 1 and re.fullmatch(r"[1-9]\d*|0", tidy(cell)):  # It may have lost its zeros.
            return by_number
        if exact := self._exact.get(cell) or self._exact.get(text):
            return exact
        *folders, last = PureWindowsPath(text).parts or [""]
        names = ("_".join([*folders[start:], name_of(Path(last))]) for start in range(len(folders) + 1))
        by_name = _first(index.get(_folded(name)) for name in (text, *names) for index in self._loose)
        folder = folders[-1] if folders else ""
        return [position for position in by_name or by_number if not self._has_twin(position, folder)]

    def of_file(self, path: Path, is_image: bool) -> Sequence[int]:
        """A file is named after its scene, with words such as `labels`, or lies in a folder that is.

        An image may leave out what all the scenes' names share. Other files may not, or `points2.csv` would
        be about `line2`; nor is it about a scene called `2`.
        """
        folder = path.absolute().parent.name
        positions = self._named_in(path, is_image)
        return [position for position in positions if not self._has_twin(position, folder, path)]

    def _named_in(self, path: Path, is_image: bool) -> Sequence[int]:
        names = longer_names(path)[:3]
        if exact := _first(map(self._exact.get, reversed(names))):
            return exact
        folders = [_words(folder) for folder in path.absolute().parts[-3:-1]]
        cores = list(_cores(_words(names[0]), _ABOUT))
        if not is_image:
            cores = [core for core in cores if not "".join(core).isdigit() or core[0] == cores[0][0]]
        if cores and len(cores[-1]) == 1 and _ABOUT.fullmatch(cores[-1][0]):
            cores.append(())
        keys = [folder + core for folder in folders[::-1] for core in cores if core or folder is folders[-1]]
        indexes = self._by_words if is_image else self._by_words[:1]
        return _first(index.get(key) for index in indexes for key in (*keys, *cores))
