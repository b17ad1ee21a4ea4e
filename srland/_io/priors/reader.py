"""From anything that a user may give as a prior to one that a fit takes."""

import os
from collections.abc import Mapping
from typing import Any

from ..._errors import AnswerError, failing_as
from ..._learner.base import Learner
from ..._learner.class_ids import Label, as_label
from ..._multiscale.portable.base import Portable, saved_kind
from ..._multiscale.portable.classifier import load_classifier
from ..._multiscale.portable.predictor import load_predictor
from ..._multiscale.priors.given import Prior
from ..._runtime.open_files import with_copies
from ..answers.table import ReadOptions
from ..remote import as_path
from ..survey import Survey
from .libraries import is_library, read_library
from .maps import read_old_map

_NOT_ITSELF = "give its classifier() or predictor(), which `--save-classifier` and `--save-predictor` write"


def _as_given(source: Any, scene: Any, options: ReadOptions, has_zero: bool) -> Prior:
    if isinstance(source, Prior):
        return source
    if isinstance(source, Learner):
        raise TypeError(f"the prior is a learner; {_NOT_ITSELF}")
    if isinstance(source, str | os.PathLike):
        path = as_path(source)
        kind = saved_kind(path)
        if kind == "model":
            raise ValueError(f"the prior {path} is a model; {_NOT_ITSELF}")
        if kind:
            source = load_classifier(path) if kind == "classifier" else load_predictor(path)
        elif is_library(path, options):
            return read_library(path, options)
    if isinstance(source, Portable):
        return Prior.of_portable(source)
    return read_old_map(source, Survey(scene), options, has_zero)


def _changes(legend: Any) -> dict[Label, Label]:
    if not isinstance(legend, Mapping):
        raise TypeError('legend must be a mapping from old classes to new, as in {10: "forest", 80: None}')
    return {as_label(old): 0 if new is None else as_label(new) for old, new in legend.items()}


def prior_of(source: Any, scene: Any, legend: Any, options: ReadOptions) -> Prior:
    changes = {} if legend is None else _changes(legend)
    prior = _as_given(source, scene, options, has_zero=bool(changes.get(0)))
    return prior.with_legend(changes) if changes else prior


@failing_as(AnswerError)
def read_prior(
    source: Any,
    scene: Any,
    *,
    legend: Mapping[Any, int | str | None] | None = None,
    label_field: str | None = None,
    encoding: str | None = None,
) -> Prior:
    """What is known of a scene or a collection already, for `fit`. Without options, `fit` reads it itself.

    `source` is a classifier or a predictor, or its file; a map of classes, as a raster on any grid, polygons
    or an array, or a mapping of those by scene; points, as `read_answers` takes or gives them; or a spectral
    library, as ENVI's .sli or a table.

    Args:
        legend: What its classes are to become, each by its id or its name, as in {10: "forest", 20: "forest",
            80: None}. None drops one, and those that are not listed stay.
        label_field: The column that holds its classes, if it is not `label` or `class`.
        encoding: The code page of a file that is not Unicode.
    """
    with with_copies(source) as given:
        return prior_of(given, scene, legend, ReadOptions(encoding, label_field=label_field))
