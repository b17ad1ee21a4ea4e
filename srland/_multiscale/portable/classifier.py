"""A small, frozen classifier that maps scenes which no fit has seen."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._checks import check_jobs
from ..._colors import Color, palette
from ..._learner.maps import Product
from ..._runtime.atomic import PathLike
from ..._runtime.budget import parse_bytes
from ..._runtime.progress import Progress, Report, reporting
from ..._runtime.threads import use_threads
from ..._scene.collection import as_collection
from ..._scene.extras import check_given
from ..._scene.layout import is_collection, some_names
from ..._wording import aligned
from ..features.auxiliary.network import network_with
from ..features.description import Description
from ..predict.scoring import Scoring
from .classifier_file import Contents, read_classifier, write_classifier
from .export import LeftOut

_MOST_LISTED = 20


def _by_class(name: str, values: Any, example: str) -> dict[int, Any]:
    if values is not None and not (
        isinstance(values, Mapping) and all(isinstance(it, Integral) for it in values)
    ):
        raise TypeError(f"{name} must be a mapping by class id, as in {{1: {example}}}")
    return {int(value): it for value, it in (values or {}).items()}


def legend(classes: list[int], names: Any, colors: Any) -> tuple[dict[int, str], dict[int, Color]]:
    """The user's names and colours for these classes, checked. A class with no colour has its usual one."""
    names, colors = (
        _by_class("class_names", names, "'forest'"),
        _by_class("class_colors", colors, "(0, 90, 0)"),
    )
    for value, color in colors.items():
        if np.shape(color) != (3,) or not all(
            isinstance(it, Integral) and 0 <= int(it) <= 255 for it in color
        ):
            raise ValueError(
                f"class {value} has the colour {color!r} but needs red, green and blue from 0 to 255"
            )
    usual = palette(names)
    shades = {value: colors.get(value, usual(value)) for value in classes}
    return (
        {value: str(names[value]) for value in classes if value in names},
        {value: (int(red), int(green), int(blue)) for value, (red, green, blue) in shades.items()},
    )


class Classifier:
    """Maps any scene from the same sensor. Get one from `MultiscaleLand.classifier` or `load_classifier`.

    A scene's map depends on the classifier and that scene alone. Print it to see how well it travels.
    """

    def __init__(
        self, contents: Contents, n_jobs: int | None, memory_limit: int | str, scratch_dir: PathLike | None
    ) -> None:
        parse_bytes(memory_limit)
        check_jobs(n_jobs)
        self._contents, self._n_jobs = contents, n_jobs
        self._limits: dict[str, Any] = {"memory_limit": memory_limit, "scratch_dir": scratch_dir}

    @property
    def classes_(self) -> NDArray[np.integer]:
        """The classes, sorted."""
        return self._contents.scorer.classes.copy()

    @property
    def class_names(self) -> dict[int, str]:
        """Of the classes that have one."""
        return dict(self._contents.names)

    @property
    def class_colors(self) -> dict[int, Color]:
        """Each class's red, green and blue, from 0 to 255."""
        return dict(self._contents.colors)

    @property
    def left_out(self) -> dict[str, LeftOut]:
        """For each taught scene: its `answers`, and the `accuracy` on them from the other scenes' alone.

        Answers that were asked for are the hard cases, so this is pessimistic. It is empty unless two scenes
        have answers.
        """
        return dict(self._contents.left_out)

    def predict(self, scene: Any, mask: Any = None, *, progress: Progress = False) -> Any:
        """The (rows, cols) class map, with 0 only on no-data. The arguments are those of `fit`.

        For a collection, a mapping by name, whose maps are made when they are asked for.
        """
        return self._maps("classes", scene, mask, progress)

    def predict_proba(self, scene: Any, mask: Any = None, *, progress: Progress = False) -> Any:
        """The same as (rows, cols, classes): the probability of each of `classes_`, and 0 on no-data."""
        return self._maps("probabilities", scene, mask, progress)

    def save(self, path: PathLike) -> None:
        """Write one small file, for `load_classifier` or `srland apply` in this or any later release."""
        write_classifier(path, self._contents)

    def __repr__(self) -> str:
        scorer = self._contents.scorer
        description = scorer.description
        more = f" and {some_names(it.name for it in description.forms)}" * bool(description.forms)
        more += f", with {description.backbone.name}" if description.backbone else ""
        return f"<classifier of {len(scorer.classes)} classes, for {description.bands.size} bands{more}>"

    def __str__(self) -> str:
        rows = sorted(self.left_out.items(), key=lambda it: (it[1].accuracy, -it[1].answers))
        if not rows:
            return (
                "how well this classifier travels is not known, since only one scene has answers; check "
                "its maps of other scenes before you rely on them"
            )
        total = sum(it.answers for _, it in rows)
        overall = ("all", LeftOut(total, sum(it.answers * it.accuracy for _, it in rows) / total))
        cells = [
            [name, str(it.answers), f"{it.accuracy:.2f}"] for name, it in [*rows[:_MOST_LISTED], overall]
        ]
        *lines, last = aligned([["scene", "answers", "accuracy"], *cells])
        more = [f"(and {len(rows) - _MOST_LISTED} more, which do no worse)"] * (len(rows) > _MOST_LISTED)
        heading = "accuracy on each scene's answers when that whole scene is left out:"
        caveat = (
            "answers that srland chose are the hard cases, so this is pessimistic; measure a new scene's map "
            "with `srland sample` and `srland assess`"
        )
        return "\n".join([heading, *lines, *more, last, caveat])

    def _maps(self, product: Product, scenes: Any, mask: Any, progress: Progress) -> Any:
        collection = as_collection(scenes)
        masks = collection.layout.by_name("mask", mask)

        def one(position: int) -> NDArray[Any]:
            scene = collection.scenes[position] if is_collection(scenes) else scenes
            with (
                reporting(progress) as report,
                collection.about(position),
                scoring(self, scene, masks[position], collection.layout.title(position), report) as scored,
            ):
                return scored.whole(product)

        return collection.layout.each(one)


def description_of(classifier: Classifier) -> Description:
    return classifier._contents.scorer.description


def check_ready(classifier: Classifier, extras: list[str]) -> None:
    """Once, before a run of many scenes that have these extras: what would stop every one of them."""
    description = description_of(classifier)
    check_given(extras, [it.name for it in description.forms], "the classifier needs")
    if description.backbone:
        network_with(description.backbone.name, description.backbone.checksum)


def limits_of(classifier: Classifier) -> dict[str, Any]:
    """Its `memory_limit` and `scratch_dir`."""
    return classifier._limits


@contextmanager
def scoring(classifier: Classifier, scene: Any, mask: Any, title: str, report: Report) -> Iterator[Scoring]:
    """The way in for the edges: one scene, checked and ready to be mapped by tile."""
    with use_threads(classifier._n_jobs) as threads:
        options = {"title": title, "threads": threads, "report": report, **classifier._limits}
        yield Scoring(classifier._contents.scorer, scene, mask, **options)


def load_classifier(
    path: PathLike,
    *,
    backbone: PathLike | None = None,
    n_jobs: int | None = None,
    memory_limit: int | str = "4GB",
    scratch_dir: PathLike | None = None,
) -> Classifier:
    """The classifier that `save` wrote. The options are those of `MultiscaleLand`.

    `backbone` is where to find the pretrained model that it learnt with, if not under the name that it holds.
    """
    contents = read_classifier(path)
    if backbone is not None:
        description = contents.scorer.description
        if description.backbone is None:
            raise ValueError(f"{path} has no backbone, so it cannot take {backbone}")
        description = description._replace(backbone=description.backbone._replace(name=os.fspath(backbone)))
        contents = contents._replace(scorer=contents.scorer._replace(description=description))
    return Classifier(contents, n_jobs, memory_limit, scratch_dir)
