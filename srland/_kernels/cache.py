"""Numba's disk cache, made safe: whatever is wrong with it costs a recompile and nothing more."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba.core import caching


class _CheckedFiles(caching.IndexDataCacheFile):
    """Damaged machine code could still unpickle, and a damaged or raced index could name the wrong file. So
    each entry carries a digest, its key and its sources' stamp.
    """

    def save(self, key: Any, data: Any) -> None:
        entry = self._dump((self._source_stamp, key, data))
        super().save(key, (hashlib.sha256(entry).digest(), entry))
        if self.load(key) is None:  # `load` would take a change in Numba for damage, in every process.
            raise RuntimeError("the cache cannot read back what it wrote")

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # Damage can surface as almost any error from pickle.
            digest, entry = super().load(key)
            if digest == hashlib.sha256(entry).digest():
                stamp, saved_key, data = pickle.loads(entry)
                return data if (stamp, saved_key) == (self._source_stamp, key) else None
        return None

    def _load_index(self) -> dict[Any, str]:
        with suppress(Exception):
            index = super()._load_index()
            names = {self._data_name(number + 1) for number in range(len(index))}
            return index if set(index.values()) == names else {}
        return {}


class _KernelCache(caching.FunctionCache):
    """If the private parts that it uses have changed, it hands its work to the public cache."""

    def __init__(self, function: Callable[..., Any], stamp: str, make_public: Callable[[], Any]) -> None:
        super().__init__(function)
        _replace(self, "_cache_file", _CheckedFiles(self.cache_path, self._impl.filename_base, stamp))
        self._make_public = make_public
        self._can_load = True

    def load_overload(self, *arguments: Any, **keywords: Any) -> Any:
        """Numba's own first imports all that it would need to compile, which takes a third of a second."""
        try:
            if compiled := self._load_overload(*arguments, **keywords):
                return compiled
        except Exception:
            self._can_load = False
        with suppress(Exception):
            return self._make_public()._cache.load_overload(*arguments, **keywords)

    def save_overload(self, *arguments: Any, **keywords: Any) -> None:
        if self._can_load:
            with suppress(Exception):
                with suppress(OSError):  # The disk is full, or the folder has gone or turned read-only.
                    super().save_overload(*arguments, **keywords)
                return
        with suppress(Exception):
            self._make_public()._cache.save_overload(*arguments, **keywords)


def _replace(owner: Any, name: str, value: Any) -> None:
    """Raises if Numba has no such attribute. To set it anyway would silently do nothing."""
    delattr(owner, name)
    setattr(owner, name, value)


def replace_cache(compiled: Any, stamp: str, make_public: Callable[[], Any]) -> None:
    """`stamp` is of the kernel's sources, and `make_public` gives the same kernel with `cache=True`."""
    _replace(compiled, "_cache", _KernelCache(compiled.py_func, stamp, make_public))
