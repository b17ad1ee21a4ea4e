"""What both learners of classes share."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._errors import AnswerError, failing_as
from .answers import Answers, as_classes
from .base import TEACHING, Learner
from .class_ids import FieldAnswers, adopted, by_name
from .fit import MethodFit
from .legend import Legend, checked_names

if TYPE_CHECKING:
    from .._types import ClassMap


class ClassLearner(Learner[MethodFit]):
    @failing_as(AnswerError)
    def teach(self, pixels: ArrayLike | FieldAnswers, labels: ArrayLike | None = None) -> Self:
        """Record a label for each (row, column), or else the answers that `read_answers` gave.

        A label is a class from 1, or a name, or 0 or "?" for "could not tell". A new name gets a new id: see
        `class_names`. For a collection, each pixel is (the scene's position, row, column). Teaching a pixel
        again corrects it. On an error nothing is recorded.
        """
        given = self._given(pixels, labels, by_name)
        if given._quantities:
            raise ValueError("these answers are quantities, which are for a MultiscaleRegressor")
        new = Answers.checked(self._usable_pixels(given.pixels), given.labels, given._areas)
        with TEACHING:
            if given.class_names:
                others = self._answers.take(~np.isin(self._answers.pixels, new.pixels)).told()
                taught = np.unique(others.labels).tolist()
                ids, self._names = adopted(given, self.class_names, taught, self._prior_legend().classes)
                new = new._replace(labels=np.atleast_1d(ids))
            self._answers = self._answers.updated(new)
        return self

    def predict(self) -> "ClassMap":
        """The (rows, cols) class map, with 0 only where there is no data.

        For a collection, a mapping by name. Each map is made when it is asked for, from the answers as they
        were at this call.
        """
        return self._maps("label")

    @property
    def classes_(self) -> NDArray[np.integer]:
        """The classes taught so far, with those of any prior, sorted."""
        self._require_fit()
        of_prior = np.array(self._prior_legend().classes, np.int64)
        return as_classes(np.union1d(self._answers.told().labels, of_prior))

    @property
    def class_names(self) -> dict[int, str]:
        """By class id. Set it to name classes that were taught by number, or to choose their ids."""
        return self._all_names

    @class_names.setter
    def class_names(self, names: Mapping[int, str]) -> None:
        self._names = checked_names(names)

    @failing_as(AnswerError)
    def _require_answers(self) -> Answers:
        told = self._answers.told()
        if not len(self.classes_):
            reason = "nothing is taught"
            if len(self._answers.pixels):
                reason = 'every answer so far is 0, "could not tell"'
            raise ValueError(f"there is no class to predict: {reason}; call teach with a label from 1 first")
        return told

    def _legend(self, told: Answers) -> Legend:
        classes = self.classes_.tolist()
        names = self.class_names
        named = {label: names[label] for label in classes if label in names}
        return Legend(classes, named, self._prior_legend().colors)
