"""Map a whole hyperspectral scene from a few dozen labels."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

if _TYPE_CHECKING:
    from . import datasets
    from ._classify import classify
    from ._learners.multiscale import MultiscaleLand
    from ._learners.srland import SRLand
    from ._score import score

__version__ = "0.1.0"
__all__ = ["MultiscaleLand", "SRLand", "classify", "datasets", "score"]

# Each name is imported on first use, so that importing the package costs nothing.
_HOMES = {
    "MultiscaleLand": "._learners.multiscale",
    "SRLand": "._learners.srland",
    "classify": "._classify",
    "score": "._score",
}

if not _TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _HOMES:
            return getattr(_import_module(_HOMES[name], __name__), name)
        if name in __all__:
            return _import_module(f".{name}", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
