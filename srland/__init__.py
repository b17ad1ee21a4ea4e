"""Map a whole hyperspectral scene from a few dozen labels."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from ._version import __version__ as __version__

if _TYPE_CHECKING:
    from . import datasets as datasets
    from . import plot as plot
    from ._assess.assessment import assess as assess
    from ._assess.sampling import draw_sample as draw_sample
    from ._classify import classify as classify
    from ._cross_validation import cross_validate as cross_validate
    from ._io.answers.answer_set import read_answers as read_answers
    from ._io.answers.masks import read_mask as read_mask
    from ._io.answers.queries import write_queries as write_queries
    from ._io.maps.folders import write_map as write_map
    from ._io.models import load_learner as load_learner
    from ._io.scenes.collections import read_collection as read_collection
    from ._io.scenes.collections import read_scene as read_scene
    from ._io.scenes.labels import read_labels as read_labels
    from ._land.learner import SRLand as SRLand
    from ._multiscale.learner import MultiscaleLand as MultiscaleLand
    from ._multiscale.portable.classifier import load_classifier as load_classifier
    from ._scene.scene import Scene as Scene
    from ._score import score as score
    from ._web.label import label as label

# Each name is imported on first use, so that importing the package costs nothing.
_HOMES = {
    "MultiscaleLand": "._multiscale.learner",
    "SRLand": "._land.learner",
    "Scene": "._scene.scene",
    "assess": "._assess.assessment",
    "classify": "._classify",
    "cross_validate": "._cross_validation",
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
    __all__ = sorted([*_HOMES, "datasets", "plot"])

    def __getattr__(name: str) -> object:
        if name in _HOMES:
            return getattr(_import_module(_HOMES[name], __name__), name)
        if name in __all__:
            return _import_module(f".{name}", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
