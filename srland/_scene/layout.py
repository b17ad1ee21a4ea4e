"""The names and sizes of a collection's scenes, and how their pixels are numbered."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._checks import check_flags, check_whole
from .._runtime.layer import Layer
from .._runtime.tile_index import Numbers, TileIndex, stacked
from .._runtime.tiling import Shape, Tiling

Value = TypeVar("Value")
_MOST_LISTED = 5


def is_collection(value: Any) -> bool:
    """An xarray Dataset is a mapping too, but of one scene's variables."""
    return isinstance(value, Mapping) and not hasattr(value, "data_vars")


def some_names(names: Iterable[object]) -> str:
    listed = [repr(str(it)) for it in names]
    more = f" and {len(listed) - _MOST_LISTED} more" if len(listed) > _MOST_LISTED else ""
    return ", ".join(listed[:_MOST_LISTED]) + more


def by_position(positions: NDArray[np.integer]) -> Iterator[tuple[int, NDArray[np.intp]]]:
    """Each position that occurs, and where."""
    order = np.argsort(positions, kind="stable")
    found, starts = np.unique(positions[order], return_index=True)
    return zip(found.tolist(), np.split(order, starts[1:]), strict=False)


class OnDemand(Mapping[Any, Value]):
    """A value for each scene, made each time that it is asked for and never kept."""

    def __init__(self, keys: Iterable[Any], make: Callable[[int], Value]) -> None:
        self._positions, self._make = {key: at for at, key in enumerate(keys)}, make

    def __getitem__(self, key: Any) -> Value:
        if key not in self:
            raise KeyError(f"there is no scene {key!r}; the scenes are {some_names(self)}")
        return self._make(self._positions[key])

    def __contains__(self, key: object) -> bool:
        return key in self._positions

    def __iter__(self) -> Iterator[Any]:
        return iter(self._positions)

    def __len__(self) -> int:
        return len(self._positions)

    def __repr__(self) -> str:
        return f"<maps of {some_names(self)}, each made when it is asked for>"


class Layout:
    """One scene is a collection of one with no `keys`. A *position* is a scene's place in the user's order.

    Scenes lie on the canvas (see `tile_index.py`) in the order of their names. So neither a pixel's number
    nor any result depends on the order in which they were given.
    """

    def __init__(self, shapes: Sequence[Shape], keys: Sequence[Any] | None = None) -> None:
        self.is_collection, self.keys = keys is not None, list(keys or [""])
        self.names = [str(key) for key in self.keys]
        self.positions = {name: at for at, name in enumerate(self.names)}
        if len(self.positions) < len(self.names):
            twins = {name for at, name in enumerate(self.names) if self.positions[name] != at}
            raise ValueError(f"several scenes have the name {some_names(twins)}")
        self.order = sorted(range(len(shapes)), key=self.names.__getitem__)  # positions, from the top down
        frames = dict(zip(self.order, stacked([shapes[at] for at in self.order]), strict=True))
        self.frames = [frames[at] for at in range(len(shapes))]
        self.tile_index = self.tiled(lambda shape: Tiling(shape, shape))  # with a tile for each scene
        self.columns = self.tile_index.shape[1]
        self._tops, self._shapes = np.array([it.top for it in self.frames]), np.array(shapes)

    def __len__(self) -> int:
        return len(self.frames)

    def tiled(self, plan: Callable[[Shape], Tiling]) -> TileIndex:
        frames = [self.frames[at] for at in self.order]
        tilings = {shape: plan(shape) for shape in dict.fromkeys(it.shape for it in frames)}
        return TileIndex([tilings[it.shape] for it in frames], [it.top for it in frames])

    def title(self, position: int) -> str:
        return f"scene {self.names[position]!r}" if self.is_collection else "the scene"

    def each(self, make: Callable[[int], Any]) -> Any:
        """What `make` gives for one scene's position; for a collection, a mapping that calls it on demand."""
        return OnDemand(self.keys, make) if self.is_collection else make(0)

    def named(self, values: Mapping[int, Any]) -> Any:
        """Values by position, as the user has them: by name, or bare if there is one scene."""
        return {self.keys[at]: values[at] for at in sorted(values)} if self.is_collection else values[0]

    def split(self, pixels: NDArray[np.integer]) -> tuple[Numbers, Numbers, Numbers]:
        """Each pixel's position, row and column."""
        rows, columns = np.divmod(pixels.astype(np.int64), self.columns)
        positions = np.take(self.order, np.searchsorted(self.tile_index.tops, rows, "right") - 1)
        return positions, rows - self._tops[positions], columns

    def spell(self, pixel: int) -> str:
        """For a message."""
        (position,), (row,), (column,) = self.split(np.array([pixel]))
        return f"row {row}, col {column}" + f" of {self.title(position)}" * self.is_collection

    def joined(self, positions: Any, rows: Any, columns: Any) -> Numbers:
        return (self._tops[positions] + rows) * self.columns + columns

    def places(self, pixels: NDArray[np.integer]) -> Numbers:
        """As the user has them: row and column, after the position if this is a collection."""
        return np.stack(self.split(pixels)[not self.is_collection :], axis=1)

    def pixels(self, places: Any) -> Numbers:
        """The reverse, checked."""
        width, parts = (3, "scene, row, column") if self.is_collection else (2, "row, column")
        if (
            isinstance(places, tuple)
            and len(places) == width
            and all(getattr(it, "ndim", 0) for it in places)
        ):
            several = "a triple" if self.is_collection else "a pair"
            raise ValueError(
                f"pixels is {several} of arrays but must be one (count, {width}) array; see np.argwhere"
            )
        if np.ma.is_masked(places):
            raise ValueError("pixels has masked entries, so they name no place")
        if self.is_collection and np.asarray(places).dtype.kind in "OU":
            raise TypeError(
                "pixels must be integers; give a scene by its position in the mapping, not its name"
            )
        places = check_whole("pixels", places)
        if places.shape in ((width,), (0,)):
            places = places.reshape(-1, width)
        if places.ndim != 2 or places.shape[1] != width:
            raise ValueError(f"pixels has shape {places.shape} but must be (count, {width}): {parts}")
        positions, places = places[:, 0] * self.is_collection, places[:, -2:]
        if len(wrong := positions[(positions < 0) | (positions >= len(self))]):
            raise ValueError(f"there is no scene {wrong[0]}: the {len(self)} scenes are counted from 0")
        if len(wrong := np.flatnonzero(((places < 0) | (places >= self._shapes[positions])).any(axis=1))):
            (row, column), (rows, columns) = places[wrong[0]], self._shapes[positions[wrong[0]]]
            raise ValueError(
                f"pixel ({row}, {column}) is outside {self.title(positions[wrong[0]])}, which is {rows} "
                f"rows by {columns} columns; pixels are ({parts}), counted from 0"
            )
        return self.joined(positions, *places.T)

    def by_name(self, name: str, values: Any) -> list[Any]:
        """For each position, its entry of a mapping by the scenes' names, or None.

        One scene's needs no mapping.
        """
        if values is None:
            return [None] * len(self)
        if is_collection(values) != self.is_collection:
            wanted = (
                "a mapping by the scenes' names"
                if self.is_collection
                else "an array, since there is one scene"
            )
            raise TypeError(f"{name} is of type {type(values).__name__} but must be {wanted}")
        if not self.is_collection:
            return [values]
        named = {str(key): value for key, value in values.items()}
        if unknown := [key for key in named if key not in self.positions]:
            raise ValueError(f"{name} has {some_names(unknown)}, but the scenes are {some_names(self.names)}")
        return [named.get(it) for it in self.names]

    def flags(self, name: str, values: Any) -> list[NDArray[np.bool_] | None]:
        """`by_name`, checked as boolean rasters."""
        return [
            None
            if own is None
            else check_flags(f"{name}[{key!r}]" if self.is_collection else name, own, frame.shape)
            for key, own, frame in zip(self.keys, self.by_name(name, values), self.frames, strict=True)
        ]

    def area(self, name: str, values: Any) -> Layer | None:
        """Flags on the canvas. A scene that the mapping lacks is all False."""
        if values is None:
            return None
        flags, shapes = self.flags(name, values), [it.shape for it in self.frames]
        nowhere = {shape: np.broadcast_to(False, shape) for shape in set(shapes)}
        pieces = [{name: nowhere[shapes[at]] if (own := flags[at]) is None else own} for at in self.order]
        return Layer(self.tile_index, pieces, name)
