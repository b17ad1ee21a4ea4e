"""Which class of the answers each class of a prior is: by its name, or else by its id."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from ..._checks import warn
from ..._learner.class_ids import Names
from ..._learner.legend import Legend
from ..._wording import name_key, some_names

_ANSWERS_TO_FIND = 4  # for each class of a prior: by then the queries have mostly been to every one


def matched_ids(prior: Legend, names: Names, taught: Collection[int]) -> list[int]:
    """A learner's id for each class. If the learner has another name for a class's id, it gets a new one."""
    by_name = {name_key(name): label for label, name in names.items()}
    named = {label: by_name.get(name_key(name)) for label, name in prior.names.items()}
    spare = max([*prior.classes, *names, *taught], default=0)
    ids = []
    for label in prior.classes:
        match = named.get(label)
        if match is None and label in prior.names and label in names:
            match = spare = spare + 1
        ids.append(match or label)
    return ids


def _listed(labels: Collection[int], names: Names) -> str:
    return some_names(names.get(label, label) for label in sorted(labels))


def warn_of_unmatched(prior: Collection[int], names: Names, labels: NDArray[np.int64]) -> None:
    """All are by the learner's ids. That a class has no answer is no news while there are few."""
    taught = set(np.unique(labels).tolist())
    unanswered = set(prior) - taught
    new = taught - set(prior)
    if not unanswered or not (new or len(labels) >= _ANSWERS_TO_FIND * len(prior)):
        return
    message = f"the prior's classes {_listed(unanswered, names)} match no answer, but stay in the map"
    if new:
        message += f", and the answers' classes {_listed(new, names)} are not in the prior"
    warn(f"{message}; to rename, merge or drop its classes, give --prior-legend, or a legend to read_prior")


def warn_of_bare_numbers(prior: Names, own: Names, labels: NDArray[np.int64]) -> None:
    """For a prior whose names srland numbered. Answers by number may follow some other numbering."""
    if bare := [label for label in np.unique(labels).tolist() if label in prior and label not in own]:
        pairs = ", ".join(f"{label} for {prior[label]!r}" for label in bare[:5])
        warn(
            f"the answers have numbers and the prior only names, so by alphabetical order it takes "
            f"{pairs}; if that is wrong, answer by name, or give a legend from its names to your numbers"
        )
