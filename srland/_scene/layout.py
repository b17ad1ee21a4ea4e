"""The names and sizes of a collection's scenes, and how their pixels are numbered."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._checks import check_flags, check_whole
from .._errors import failing_as
from .._runtime.layer import Layer
from .._runtime.tile_index import Numbers, TileIndex, stacked
from .._runtime.tiling import Shape, Tiling
from .._wording import some_names
from .alignment import aligned, warn_of_order
from .cf.objects import is_data_array
from .geo.shapes import is_shapes, rasterised
from .scene import Scene

Value = TypeVar("Value")


def is_collection(value: Any) -> bool:
    """An xarray Dataset is a mapping too, but of one scene's variables."""
    return isinstance(value, Mapping) and not hasattr(value, "data_vars")


def by_position(positions: NDArray[np.integer]) -> Iterator[tuple[int, NDArray[np.intp]]]:
    """Each position that occurs, and where."""
    order = np.argsort(positions, kind="stable")
    distinct, starts = np.unique(positions[order], return_index=True)
    return zip(distinct.tolist(), np.split(order, starts[1:]), strict=False)


class OnDemand(Mapping[Any, Value]):
    """A value for each scene, made each time that it is asked for and never kept."""

    def __init__(self, keys: Iterable[Any], make: Callable[[int], Value]) -> None:
        self._positions = {key: position for position, key in enumerate(keys)}
        self._make = make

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

    `grids` are the scenes' own, by position, as `grid_of` gives them. An old model may have none.
    """

    def __init__(
        self, shapes: Sequence[Shape], keys: Sequence[Any] | None = None, grids: Sequence[Scene] = ()
    ) -> None:
        self.grids = grids
        self.is_collection = keys is not None
        self.keys = list(keys or [""])
        self.names = [str(key) for key in self.keys]
        self.positions = {name: position for position, name in enumerate(self.names)}
        if len(self.positions) < len(self.names):
            twins = {name for position, name in enumerate(self.names) if self.positions[name] != position}
            raise ValueError(f"several scenes have the name {some_names(twins)}")
        self.order = sorted(range(len(shapes)), key=self.names.__getitem__)  # positions, from the top down
        frames = dict(zip(self.order, stacked([shapes[position] for position in self.order]), strict=True))
        self.frames = [frames[position] for position in range(len(shapes))]
        self.tile_index = self.tiled(lambda shape: Tiling(shape, shape))  # with a tile for each scene
        self.columns = self.tile_index.shape[1]
        self._tops = np.array([frame.top for frame in self.frames])
        self._shapes = np.array(shapes)

    def __len__(self) -> int:
        return len(self.frames)

    def tiled(self, plan: Callable[[Shape], Tiling]) -> TileIndex:
        frames = [self.frames[position] for position in self.order]
        tilings = {shape: plan(shape) for shape in dict.fromkeys(frame.shape for frame in frames)}
        return TileIndex([tilings[frame.shape] for frame in frames], [frame.top for frame in frames])

    def title(self, position: int) -> str:
        return f"scene {self.names[position]!r}" if self.is_collection else "the scene"

    def each(self, make: Callable[[int], Any]) -> Any:
        """What `make` gives for one scene's position; for a collection, a mapping that calls it on demand."""
        return OnDemand(self.keys, make) if self.is_collection else make(0)

    def named(self, values: Mapping[int, Any]) -> Any:
        """Values by position, as the user has them: by name, or bare if there is one scene."""
        if not self.is_collection:
            return values[0]
        return {self.keys[position]: values[position] for position in sorted(values)}

    def split(self, pixels: NDArray[np.integer]) -> tuple[Numbers, Numbers, Numbers]:
        """Each pixel's position, row and column."""
        rows, columns = np.divmod(pixels.astype(np.int64), self.columns)
        positions = np.take(self.order, np.searchsorted(self.tile_index.tops, rows, "right") - 1)
        return positions, rows - self._tops[positions], columns

    def spell(self, pixel: int) -> str:
        """For a message."""
        (position,), (row,), (column,) = self.split(np.array([pixel]))
        place = f"row {row}, col {column}"
        return f"{place} of {self.title(position)}" if self.is_collection else place

    def joined(self, positions: Any, rows: Any, columns: Any) -> Numbers:
        return (self._tops[positions] + rows) * self.columns + columns

    def places(self, pixels: NDArray[np.integer]) -> Numbers:
        """As the user has them: row and column, after the position if this is a collection."""
        columns = self.split(pixels)
        return np.stack(columns if self.is_collection else columns[1:], axis=1)

    def pixels(self, places: Any) -> Numbers:
        """The reverse, checked."""
        width, parts = (3, "scene, row, column") if self.is_collection else (2, "row, column")
        is_tuple = isinstance(places, tuple) and len(places) == width
        if is_tuple and all(getattr(part, "ndim", 0) for part in places):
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
        positions = places[:, 0] if self.is_collection else np.zeros(len(places), np.int64)
        places = places[:, -2:]
        if len(wrong := positions[(positions < 0) | (positions >= len(self))]):
            raise ValueError(f"there is no scene {wrong[0]}: the {len(self)} scenes are counted from 0")
        is_outside = ((places < 0) | (places >= self._shapes[positions])).any(axis=1)
        if is_outside.any():
            position = positions[is_outside][0]
            row, column = places[is_outside][0]
            rows, columns = self._shapes[position]
            raise ValueError(
                f"pixel ({row}, {column}) is outside {self.title(position)}, which is {rows} "
                f"rows by {columns} columns; pixels are ({parts}), counted from 0"
            )
        return self.joined(positions, *places.T)

    @failing_as()
    def by_name(self, name: str, values: Any) -> list[Any]:
        """For each position, its entry of a mapping by the scenes' names, or None. One scene's is bare.

        Shapes become flags, and one set of them serves every scene.
        """
        if values is None:
            return [None] * len(self)
        if is_shapes(values):
            return rasterised(name, values, self.grids)
        if is_collection(values) != self.is_collection:
            wanted = "an array, since there is one scene"
            if self.is_collection:
                wanted = "a mapping by the scenes' names"
            raise TypeError(f"{name} is of type {type(values).__name__} but must be {wanted}")
        if not self.is_collection:
            return [values]
        named = {str(key): value for key, value in values.items()}
        if unknown := [key for key in named if key not in self.positions]:
            raise ValueError(f"{name} has {some_names(unknown)}, but the scenes are {some_names(self.names)}")
        for key in [key for key, value in named.items() if is_shapes(value)]:
            position = self.positions[key]
            (named[key],) = rasterised(f"{name}[{key!r}]", named[key], self.grids[position : position + 1])
        return [named.get(key) for key in self.names]

    def aligned(self, name: str, raster: Any, position: int = 0) -> Any:
        """A raster that a user gives beside a scene, on that scene's rows and columns."""
        if not is_data_array(raster):
            return raster
        if not self.grids:
            warn_of_order(name, raster)
            return raster
        return aligned(name, raster, self.grids[position])

    @failing_as()
    def flags(self, name: str, values: Any) -> list[NDArray[np.bool_] | None]:
        """`by_name`, checked as boolean rasters."""
        rasters = []
        for position, raster in enumerate(self.by_name(name, values)):
            title = f"{name}[{self.keys[position]!r}]" if self.is_collection else name
            raster = self.aligned(title, raster, position)
            rasters.append(
                None if raster is None else check_flags(title, raster, self.frames[position].shape)
            )
        return rasters

    def area(self, name: str, values: Any) -> Layer | None:
        """Flags on the canvas. A scene that the mapping lacks is all False."""
        if values is None:
            return None
        rasters = [
            np.broadcast_to(False, frame.shape) if flags is None else flags
            for flags, frame in zip(self.flags(name, values), self.frames, strict=True)
        ]
        pieces = [{name: rasters[position]} for position in self.order]
        return Layer(self.tile_index, pieces, name)
