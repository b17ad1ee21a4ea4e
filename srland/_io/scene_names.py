"""Which scene of a collection a sheet's cell, or a file's name, stands for."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import takewhile
from pathlib import Path, PureWindowsPath

from .._scene.collection import Collection
from .._scene.scene import metadata
from .scenes.paths import longer_names, name_of
from .text import from_cell, tidy

Words = tuple[str, ...]
# What people add to a scene's name for a file about it, and to the name of the scene's own file.
_ABOUT = re.compile(
    r"label[a-z]*|lbl|masks?|gt|ground|(ground)?truths?|ann(otations?)?|rois?|class(es|ification)?|answers|"
    r"seg(mentation)?|candidates|maps?|conf(idence)?|polygons|points|train(ing)?|ref(erence)?|clouds?|aoi"
)
_REWRITTEN = re.compile(r"\d{12,}|\d+[-/]\d+([-/]\d+)?")  # by a spreadsheet, as 2.02E+13 or as a date
_ITSELF = re.compile(r"images?|img|cube|rfl|refl(ectance)?|rdn|radiance|corrected|data|rgb|hsi|scene")


def _words(name: str) -> Words:
    """Runs of letters, and of digits without their leading zeros."""
    return tuple(it.lstrip("0") or "0" for it in re.findall(r"\d+|[^\W\d_]+", tidy(name).casefold()))


def _cores(words: Words, affix: re.Pattern[str]) -> Iterator[Words]:
    """The words, and then with more and more of such affixes taken from their ends."""
    while words:
        yield words
        is_last = affix.fullmatch(words[-1])
        words = words[:-1] if is_last else words[1:] if affix.fullmatch(words[0]) else ()


def _shared(names: list[Words]) -> int:
    """How many words several names all start with."""
    return len(list(takewhile(lambda it: len(set(it)) == 1 < len(it), zip(*names, strict=False))))


def _index(keys: Iterable[Iterable[Hashable]]) -> dict[Hashable, list[int]]:
    found = defaultdict[Hashable, list[int]](list)
    for position, own in enumerate(keys):
        for key in set(own):
            found[key].append(position)
    return dict(found)


def as_number(name: str) -> float | None:
    """What a spreadsheet would make of a name such as 07 or 1.10."""
    return float(name.replace(",", ".")) if re.fullmatch(r"\d{1,15}([.,]\d+)?([eE]\+?0?\d)?", name) else None


def _folded(name: str) -> str:
    return tidy(name).casefold()


class SceneNames:
    """Each search gives the positions of the scenes that fit best: none, one, or several that fit alike."""

    def __init__(self, collection: Collection) -> None:
        scenes, layout = collection
        self._paths = [metadata(it).opened_by[0] if metadata(it).opened_by else None for it in scenes]
        self.names = layout.names if layout.is_collection else [name_of(it) for it in self._paths if it]

    @cached_property
    def _exact(self) -> dict[Hashable, list[int]]:
        return _index([it] for it in self.names)

    @cached_property
    def _loose(self) -> list[dict[Hashable, list[int]]]:
        """A scene's name gains its folder's when another of the same name joins it, so both must do."""
        return [
            _index([_folded(it)] for it in self.names),
            _index(map(_folded, longer_names(it) if it else ()) for it in self._paths),
        ]

    @cached_property
    def _numbers(self) -> dict[Hashable, list[int]]:
        return _index([number] if (number := as_number(it)) is not None else [] for it in self.names)

    @cached_property
    def _by_words(self) -> list[dict[Hashable, list[int]]]:
        """The whole names, and then without what only says that they are images, or what all share."""
        words = list(map(_words, self.names))
        start, end = _shared(words), _shared([it[::-1] for it in words])
        cores = (
            {*_cores(it, _ITSELF), *(it[a : len(it) - b] for a in range(start + 1) for b in range(end + 1))}
            - {()}
            for it in words
        )
        return [_index([it] for it in words), _index(cores)]

    def is_mistakable(self, name: str) -> bool:
        """Whether a spreadsheet could turn it into another scene's name, or into none."""
        return len(self._numbers.get(as_number(name), ())) > 1 or bool(_REWRITTEN.fullmatch(name))

    def _without_twins(self, found: Sequence[int], folder: str, file: Path | None = None) -> Sequence[int]:
        """`june/plot1` is not about may/plot1.tif if there is a june/plot1.tif, unless that is the `file`."""

        def has_twin(own: Path) -> bool:
            twin = own.absolute().parent.parent / folder / own.name
            return twin.exists() and not any(twin.samefile(it) for it in (own, file) if it)

        return [at for at in found if not (folder and (own := self._paths[at]) and has_twin(own))]

    def in_cell(self, cell: str) -> Sequence[int]:
        """As people and spreadsheets retype a name: in any case, as its file's path, or as a number."""
        text = from_cell(tidy(cell))
        numbers = self._numbers.get(as_number(text), [])
        if len(numbers) > 1 and re.fullmatch(r"[1-9]\d*|0", tidy(cell)):  # It may have lost its zeros.
            return numbers
        if exact := self._exact.get(cell) or self._exact.get(text):
            return exact
        *folders, last = PureWindowsPath(text).parts or [""]
        paths = ("_".join([*folders[at:], name_of(Path(last))]) for at in range(len(folders) + 1))
        found = (index.get(_folded(it)) for it in (text, *paths) for index in self._loose)
        return self._without_twins(next(filter(None, found), numbers), "".join(folders[-1:]))

    def of_file(self, path: Path, is_image: bool) -> Sequence[int]:
        """A file is named after its scene, with words such as `labels`, or lies in a folder that is.

        An image may leave out what all the scenes' names share. Other files may not, or `points2.csv` would
        be about `line2`; nor is it about a scene called `2`.
        """
        return self._without_twins(self._named_in(path, is_image), path.absolute().parent.name, path)

    def _named_in(self, path: Path, is_image: bool) -> Sequence[int]:
        own, *longer = longer_names(path)[:3]
        if found := next(filter(None, (self._exact.get(it) for it in (*longer[::-1], own))), None):
            return found
        folders = [_words(it) for it in path.absolute().parts[-3:-1]]
        cores = list(_cores(_words(own), _ABOUT))
        cores = [it for it in cores if is_image or not "".join(it).isdigit() or it[0] == cores[0][0]]
        if cores and _ABOUT.fullmatch(cores[-1][0]) and len(cores[-1]) == 1:
            cores = [*cores, ()]
        keys = [folder + it for folder in folders[::-1] for it in cores if it or folder is folders[-1]]
        tries = (index.get(it) for index in self._by_words[: 1 + is_image] for it in (*keys, *cores))
        return next(filter(None, tries), [])
