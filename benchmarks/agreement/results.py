"""Results as short text, which is equal just where they are."""

import hashlib
import json
import os
import warnings
from collections.abc import Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np

DATA = Path(os.environ["SRLAND_DATA"]) if os.environ.get("SRLAND_DATA") else None


def digest(content):
    return hashlib.sha256(content).hexdigest()[:12]


def describe(value):
    if isinstance(value, Path):
        return f"file {digest(value.read_bytes())}"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {describe(part)}" for key, part in value.items()) + "}"
    if hasattr(value, "__array__") and np.ndim(value):
        array = np.ascontiguousarray(value)
        return f"{array.dtype} {array.shape} {digest(array.tobytes())}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(describe, value)) + "]"
    return str(value)


class Results:
    def __init__(self):
        self.by_name = {}

    def add(self, name, value):
        self.by_name[name] = describe(value).replace(os.getcwd(), ".")

    @contextmanager
    def outcome(self, name):
        """The block's warnings, and any error that refuses its input, are results too."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            try:
                yield
            except (ValueError, OSError) as error:
                self.add(f"{name}: error", f"{type(error).__name__}: {error}")
        messages = [str(warning.message) for warning in caught if warning.category is UserWarning]
        if messages:
            self.add(f"{name}: warnings", messages)

    def save(self):
        Path("results.json").write_text(json.dumps(self.by_name))
