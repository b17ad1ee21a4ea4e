"""`srland.label`."""

import copy
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from .._checks import check_integer
from .._classify import learner_or_new
from .._errors import failing_as
from .._io.maps.files import check_apart
from .._io.scenes.reader import as_paths
from .._io.survey import Survey
from .._learner.base import Learner
from .._learner.campaign import Campaign
from .._learner.class_learner import ClassLearner
from .._learner.legend import Legend
from .._runtime.atomic import PathLike
from .._runtime.progress import Report
from .._scene.scene import metadata
from . import check_page
from .page import Page


def _own_cubes(learner: ClassLearner) -> Any:
    campaign = Campaign(learner)
    cubes = campaign.cubes() if campaign.is_fitted else None
    if cubes is None:
        gone = "no longer has its scene, which it does not keep in memory"
        why = gone if campaign.is_fitted else "is not fitted"
        raise ValueError(
            f"the page must show the scene, but this learner {why}; call srland.label(cube, sheet, "
            "learner=learner)"
        )
    return cubes


def _fitter(learner: ClassLearner, cube: Any, mask: Any, model_path: Any) -> Callable[[Report], ClassLearner]:
    """The user's own learner is never changed."""
    if not Campaign(learner).is_fitted:
        copied = copy.copy(learner)
        return lambda report: copied.fit(cube, mask, model_path=model_path, progress=report)
    if model_path is not None:
        raise ValueError("model_path is for a new fit, but the learner is fitted; use its save")
    branch = Campaign(learner).branch()

    def checked(report: Report) -> ClassLearner:
        if cube is not None:
            Campaign(branch).check_scenes("the learner", cube, mask, report)
        return branch

    return checked


@failing_as()
def label(
    cube: Any,
    sheet: PathLike,
    *,
    mask: Any = None,
    learner: ClassLearner | None = None,
    model_path: PathLike | None = None,
    labels: PathLike | Sequence[PathLike] = (),
    candidates: Any = None,
    reference: Any = None,
    class_names: Mapping[int, str] | None = None,
    port: int | None = None,
) -> Page:
    """Start the labelling page, and return at once. It shows in a notebook's cell, or prints its address.

    The fit runs in the background. A second call for the same sheet closes the first page and goes on.

    Args:
        cube: Anything that `fit` takes, with `mask` and `model_path` as there; or a fitted learner.
        sheet: The .csv of answers, new or to go on with. Each answer is saved there as it is given.
        learner: One to use in place of a new `MultiscaleLand`. A fitted one must be of this cube and mask.
        labels: Other files of answers, which are taught but never written.
        candidates: True where a question may be asked, as for `query`.
        reference: A sharper picture of the same ground, given as an extra is to `read_scene`.
        class_names: Classes to offer from the start, by id; None is the learner's.
        port: Of the page, on 127.0.0.1; None is 8765, or any that is free.
    """
    sheet = Path(sheet).absolute()  # A notebook may change its folder.
    check_page(sheet)
    from .startup import PageSetup, open_references

    if isinstance(cube, Learner):
        if learner is not None or mask is not None:
            raise TypeError(
                "a fitted learner comes with its mask, and in place of `learner`; leave those out"
            )
        learner = learner_or_new(cube)
        cube = _own_cubes(learner)
        fit = _fitter(learner, None, None, model_path)
    else:
        learner = learner_or_new(learner)
        fit = _fitter(learner, cube, mask, model_path and Path(model_path).absolute())
    if port is not None and check_integer("port", port, 0) > 65535:
        raise ValueError(f"port is {port} but must be at most 65535")
    class_names = learner.class_names if class_names is None else class_names
    survey = Survey(cube)
    paths = as_paths(labels)
    survey.layout.flags("mask", mask)
    survey.layout.flags("candidates", candidates)
    check_apart([sheet, *([Path(model_path)] if model_path else [])], paths)
    setup = PageSetup(
        sheet,
        survey,
        fit,
        paths,
        candidates=candidates,
        has_model=Campaign(learner).is_fitted,
        class_names=dict(Legend.checked(list(class_names or ()), class_names, None).names),
        is_borrowed=True,
        references=open_references(reference, survey),
        model=Path(model_path).absolute() if model_path else None,
    )
    if survey.layout.is_collection:
        return Page(setup, f"{len(survey.scenes)} scenes", port)
    files = metadata(survey.scenes[0]).opened_by
    return Page(setup, files[0].name if files else "", port)
