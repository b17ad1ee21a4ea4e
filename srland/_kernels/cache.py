"""Numba's disk cache, made safe: whatever is wrong with it costs a recompile and nothing more."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import resources
from typing import Any

from numba.core import caching


@cache
def _source_stamp() -> str:
    """Of every file here. Numba's own stamp is of the kernel's file alone, and misses its inlined helpers."""
    files = sorted((it for it in resources.files(__package__).iterdir() if it.name.endswith(".py")), key=str)
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()


class _CheckedFiles(caching.IndexDataCacheFile):
    """Damaged machine code could still unpickle, and a damaged or raced index could name the wrong file. So
    each entry carries a digest, its key and its sources' stamp.
    """

    def save(self, key: Any, data: Any) -> None:
        entry = self._dump((self._source_stamp, key, data))
        super().save(key, (hashlib.sha256(entry).digest(), entry))

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # Damage can surface as almost any error from pickle.
            digest, entry = super().load(key)
            if digest == hashlib.sha256(entry).digest():
                stamp, own_key, data = pickle.loads(entry)
                return data if (stamp, own_key) == (self._source_stamp, key) else None
        return None

    def _load_index(self) -> dict[Any, str]:
        with suppress(Exception):
            index = super()._load_index()
            names = {self._data_name(number + 1) for number in range(len(index))}
            return index if set(index.values()) == names else {}
        return {}


class KernelCache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, _source_stamp())

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba's own first imports all that it would need to compile, which takes a third of a second."""
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # The disk is full, or the folder has gone or turned read-only.
            super().save_overload(signature, compiled)
