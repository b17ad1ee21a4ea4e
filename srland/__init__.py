"""Map a whole hyperspectral scene from a few dozen labels."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from ._version import __version__ as __version__

if _TYPE_CHECKING:
    from . import datasets as datasets
    from . import plot as plot
    from ._assess.assessment import Assessment as Assessment
    from ._assess.assessment import assess as assess
    from ._assess.quantities import QuantityAssessment as QuantityAssessment
    from ._assess.quantities import assess_quantity as assess_quantity
    from ._assess.ratios import Estimate as Estimate
    from ._assess.sampling import Sample as Sample
    from ._assess.sampling import draw_sample as draw_sample
    from ._classify import classify as classify
    from ._cross_validation import cross_validate as cross_validate
    from ._errors import AnswerError as AnswerError
    from ._errors import FileError as FileError
    from ._errors import MismatchError as MismatchError
    from ._errors import ModelError as ModelError
    from ._errors import NotFittedError as NotFittedError
    from ._errors import SceneError as SceneError
    from ._errors import SrlandError as SrlandError
    from ._errors import SrlandWarning as SrlandWarning
    from ._io.answers.answer_set import read_answers as read_answers
    from ._io.answers.masks import read_mask as read_mask
    from ._io.answers.queries import to_points as to_points
    from ._io.answers.queries import write_queries as write_queries
    from ._io.maps.folders import write_map as write_map
    from ._io.models import load_learner as load_learner
    from ._io.priors.reader import read_prior as read_prior
    from ._io.scenes.collections import read_collection as read_collection
    from ._io.scenes.collections import read_scene as read_scene
    from ._io.scenes.labels import read_labels as read_labels
    from ._land.learner import SRLand as SRLand
    from ._learner.class_ids import FieldAnswers as FieldAnswers
    from ._multiscale.active.suspects import SceneSuspect as SceneSuspect
    from ._multiscale.active.suspects import Suspect as Suspect
    from ._multiscale.learner import MultiscaleLand as MultiscaleLand
    from ._multiscale.portable.classifier import Classifier as Classifier
    from ._multiscale.portable.classifier import load_classifier as load_classifier
    from ._multiscale.portable.files import LeftOut as LeftOut
    from ._multiscale.portable.predictor import Predictor as Predictor
    from ._multiscale.portable.predictor import load_predictor as load_predictor
    from ._multiscale.regressor import MultiscaleRegressor as MultiscaleRegressor
    from ._scene.scene import Scene as Scene
    from ._score import QuantityScore as QuantityScore
    from ._score import Score as Score
    from ._score import score as score
    from ._trips.route import Trip as Trip
    from ._web.label import label as label
    from ._web.page import Page as Page

# Each name is imported on first use, so that importing the package costs nothing.
_NAMES = {
    "._assess.assessment": "Assessment assess",
    "._assess.quantities": "QuantityAssessment assess_quantity",
    "._assess.ratios": "Estimate",
    "._assess.sampling": "Sample draw_sample",
    "._classify": "classify",
    "._cross_validation": "cross_validate",
    "._errors": "AnswerError FileError MismatchError ModelError NotFittedError SceneError SrlandError "
    "SrlandWarning",
    "._io.answers.answer_set": "read_answers",
    "._io.answers.masks": "read_mask",
    "._io.answers.queries": "to_points write_queries",
    "._io.maps.folders": "write_map",
    "._io.models": "load_learner",
    "._io.priors.reader": "read_prior",
    "._io.scenes.collections": "read_collection read_scene",
    "._io.scenes.labels": "read_labels",
    "._land.learner": "SRLand",
    "._learner.class_ids": "FieldAnswers",
    "._multiscale.active.suspects": "SceneSuspect Suspect",
    "._multiscale.learner": "MultiscaleLand",
    "._multiscale.portable.classifier": "Classifier load_classifier",
    "._multiscale.portable.files": "LeftOut",
    "._multiscale.portable.predictor": "Predictor load_predictor",
    "._multiscale.regressor": "MultiscaleRegressor",
    "._scene.scene": "Scene",
    "._score": "QuantityScore Score score",
    "._trips.route": "Trip",
    "._web.label": "label",
    "._web.page": "Page",
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names.split()}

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
