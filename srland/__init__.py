"""Map a whole hyperspectral scene from a few dozen labels."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from ._version import __version__ as __version__

if _TYPE_CHECKING:
    from . import datasets, plot
    from ._assess.assessment import assess
    from ._assess.sampling import draw_sample
    from ._classify import classify
    from ._io.answers.answer_set import read_answers
    from ._io.answers.masks import read_mask
    from ._io.answers.queries import write_queries
    from ._io.maps.folders import write_map
    from ._io.models import load_learner
    from ._io.scenes.collections import read_collection, read_scene
    from ._io.scenes.labels import read_labels
    from ._land.learner import SRLand
    from ._multiscale.learner import MultiscaleLand
    from ._multiscale.portable.classifier import load_classifier
    from ._scene.scene import Scene
    from ._score import score
    from ._web.label import label

__all__ = [
    "MultiscaleLand",
    "SRLand",
    "Scene",
    "assess",
    "classify",
    "datasets",
    "draw_sample",
    "label",
    "load_classifier",
    "load_learner",
    "plot",
    "read_answers",
    "read_collection",
    "read_labels",
    "read_mask",
    "read_scene",
    "score",
    "write_map",
    "write_queries",
]

# Each name is imported on first use, so that importing the package costs nothing.
_HOMES = {
    "MultiscaleLand": "._multiscale.learner",
    "SRLand": "._land.learner",
    "Scene": "._scene.scene",
    "assess": "._assess.assessment",
    "classify": "._classify",
    "draw_sample": "._assess.sampling",
    "label": "._web.label",
    "load_classifier": "._multiscale.portable.classifier",
    "load_learner": "._io.models",
    "read_answers": "._io.answers.answer_set",
    "read_collection": "._io.scenes.collections",
    "read_labels": "._io.scenes.labels",
    "read_mask": "._io.answers.masks",
    "read_scene": "._io.scenes.collections",
    "score": "._score",
    "write_map": "._io.maps.folders",
    "write_queries": "._io.answers.queries",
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
