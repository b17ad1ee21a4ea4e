"""Between a set of answers and a learner: teach them, and find those that it doubts."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from operator import attrgetter
from typing import Any

import numpy as np

from ..._learner.base import Learner
from ..._learner.campaign import Campaign
from ..._multiscale.learner import MultiscaleLand
from .answer_set import AnswerSet

_LEAST_DOUBT = 1.5


def teach(learner: Learner, answer_set: AnswerSet) -> dict[int, str]:
    """Teach the answers, on top of any saved with the model, and return the class names."""
    campaign = Campaign(learner)
    answers = answer_set.resolve(campaign.is_usable)
    saved, labels = campaign.answers()
    number = campaign.layout.pixels
    named = any(isinstance(entry.value, str) for entry in answer_set.entries)
    if named and not np.isin(number(saved[labels > 0]), number(answers.pixels)).all():
        raise ValueError(
            "the model holds answers by number that are not in these files, so their classes cannot be "
            "matched with names; pass every sheet, or use numbers"
        )
    learner.teach(answers.pixels, answers.labels)
    return answers.class_names


def doubtful_answers(learner: Learner) -> Iterator[tuple[Any, int]]:
    """Each doubtful answer, unless it is its class's only one, and how many others are in its region."""
    if not isinstance(learner, MultiscaleLand) or not len(learner.classes_):
        return
    counts = Counter(Campaign(learner).answers()[1].tolist())
    for (doubt, label), region in groupby(learner.suspect_answers(), attrgetter("doubt", "label")):
        first, *others = region
        if doubt > _LEAST_DOUBT and counts[label] > 1:
            yield first, len(others)
