"""A small, frozen classifier that maps scenes which no fit has seen."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import NDArray

from ..._colors import Color
from ..._errors import failing_as
from ..._learner.map_source import Resources
from ..._runtime.atomic import PathLike
from ..._runtime.open_files import PathOrFile
from ..._runtime.progress import Progress
from ..._wording import aligned
from ..heads.classes import ClassHead
from .base import Portable, check_saved_path, open_saved
from .files import LeftOut, read_classifier, write_classifier

if TYPE_CHECKING:
    from ..._types import Chances, ClassMap, OneScene, Scenes

_MOST_LISTED = 20


class Classifier(Portable[ClassHead]):
    """Maps any scene from the same sensor. Get one from `MultiscaleLand.classifier` or `load_classifier`.

    A scene's map depends on the classifier and that scene alone. Print it to see how well it travels.
    """

    _KIND = "classifier"

    @property
    def classes_(self) -> NDArray[np.integer]:
        """The classes, sorted."""
        return self._saved.head.classes.copy()

    @property
    def class_names(self) -> dict[int, str]:
        """Of the classes that have one."""
        return dict(self._saved.legend.names)

    @property
    def class_colors(self) -> dict[int, Color]:
        """Each class's red, green and blue, from 0 to 255."""
        return dict(self._saved.legend.colors)

    @property
    def left_out(self) -> dict[str, LeftOut]:
        """For each taught scene: its `answers`, and the `accuracy` on them from the other scenes' alone.

        Answers that were asked for are the hard cases, so this is pessimistic. It is empty unless two scenes
        have answers.
        """
        return dict(self._saved.left_out)

    @overload
    def predict(self, scene: "OneScene", mask: Any = None, *, progress: Progress = False) -> "ClassMap": ...
    @overload
    def predict(
        self, scene: "Scenes", mask: Any = None, *, progress: Progress = False
    ) -> "Mapping[Any, ClassMap]": ...
    def predict(
        self, scene: Any, mask: Any = None, *, progress: Progress = False
    ) -> "ClassMap | Mapping[Any, ClassMap]":
        """The (rows, cols) class map, with 0 only on no-data. The arguments are those of `fit`.

        For a collection, a mapping by name, whose maps are made when they are asked for.
        """
        return self._maps("label", scene, mask, progress)

    @overload
    def predict_proba(
        self, scene: "OneScene", mask: Any = None, *, progress: Progress = False
    ) -> "Chances": ...
    @overload
    def predict_proba(
        self, scene: "Scenes", mask: Any = None, *, progress: Progress = False
    ) -> "Mapping[Any, Chances]": ...
    def predict_proba(
        self, scene: Any, mask: Any = None, *, progress: Progress = False
    ) -> "Chances | Mapping[Any, Chances]":
        """The same as (rows, cols, classes): the probability of each of `classes_`, and 0 on no-data."""
        return self._maps("probability", scene, mask, progress)

    @failing_as()
    def save(self, path: PathLike) -> None:
        """Write one small file, for `load_classifier` or `srland apply` in this or any later release."""
        write_classifier(check_saved_path(path, "classifier"), self._saved)

    def _subject(self) -> str:
        return f"{len(self.classes_)} classes"

    def __str__(self) -> str:
        by_scene = self.left_out
        if not by_scene:
            return (
                "how well this classifier travels is not known, since only one scene has answers; check "
                "its maps of other scenes before you rely on them"
            )
        names = sorted(by_scene, key=lambda name: (by_scene[name].accuracy, -by_scene[name].answers))
        total = sum(scene.answers for scene in by_scene.values())
        right = sum(by_scene[name].answers * by_scene[name].accuracy for name in names)
        rows = [(name, *by_scene[name]) for name in names[:_MOST_LISTED]]
        rows.append(("all", total, right / total))
        cells = [[name, str(answers), f"{accuracy:.2f}"] for name, answers, accuracy in rows]
        lines = list(aligned([["scene", "answers", "accuracy"], *cells]))
        if len(names) > _MOST_LISTED:
            lines.insert(-1, f"(and {len(names) - _MOST_LISTED} more, which do no worse)")
        heading = "accuracy on each scene's answers when that whole scene is left out:"
        caveat = (
            "answers that srland chose are the hard cases, so this is pessimistic; measure a new scene's map "
            "with `srland sample` and `srland assess`"
        )
        return "\n".join([heading, *lines, caveat])


@failing_as()
def load_classifier(
    path: PathOrFile,
    *,
    backbone: PathLike | None = None,
    n_jobs: int | None = None,
    memory_limit: int | str = "4GB",
    scratch_dir: PathLike | None = None,
) -> Classifier:
    """The classifier that `save` wrote. The options are those of `MultiscaleLand`.

    `backbone` is where to find the pretrained model that it learnt with, if not under the name that it holds.
    """
    saved = open_saved(read_classifier, path, backbone)
    return Classifier(saved, Resources(n_jobs, memory_limit, scratch_dir))
