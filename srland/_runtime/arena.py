"""Working memory that is used again from tile to tile, since the system clears each fresh page first."""

import math
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

_LINE = 64


class Arena:
    """One block, for one thread to take from. An array's part is free again once nothing refers to it."""

    def __init__(self, size: int = 0) -> None:
        block = np.empty(size + _LINE, np.uint8)
        self.size = size
        self._block = block[-block.ctypes.data % _LINE :][:size].data
        self._taken = list[tuple[int, int, Any]]()  # where each array starts and stops, and a weak reference

    def empty(self, shape: tuple[int, ...], dtype: Any = np.float32) -> NDArray[Any]:
        """In the first gap that holds it, or else in fresh memory."""
        size = math.prod(shape) * np.dtype(dtype).itemsize
        start = 0
        self._taken = [(first, last, array) for first, last, array in self._taken if array() is not None]
        for first, last in sorted(span[:2] for span in self._taken):
            if first - start >= size:
                break
            start = last + -last % _LINE
        if start + size > self.size:
            return Arena(size).empty(shape, dtype)
        owner = np.frombuffer(self._block[start : start + size], dtype)  # Every view of it refers to this.
        self._taken.append((start, start + size, weakref.ref(owner)))
        return owner.reshape(shape)


class Arenas:
    """One for each tile that is being worked on. Another process gets none of them."""

    def __init__(self) -> None:
        self._idle = list[Arena]()

    def __reduce__(self) -> tuple[Any, ...]:
        return Arenas, ()

    @contextmanager
    def lend(self, size: int) -> Iterator[Arena]:
        arena = Arena()
        with suppress(IndexError):
            while arena.size < size:
                arena = self._idle.pop()
        if arena.size < size:
            del arena
            arena = Arena(size)
        yield arena
        self._idle.append(arena)
