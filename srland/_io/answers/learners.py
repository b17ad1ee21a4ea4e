"""Between a set of answers and a learner: teach them, and find those that it doubts."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from ..._learner.campaign import Campaign
from ..._learner.class_learner import ClassLearner
from ..._multiscale.learner import MultiscaleLand
from ..._multiscale.regressor import MultiscaleRegressor
from ..._wording import name_key, some_names
from ..survey import Survey
from ..text import as_cell
from .answer_set import AnswerSet
from .cells import SUSPECT
from .measurements import MeasurementSet
from .queries import check_query_path, write_places

_LEAST_DOUBT = 1.5


def teach(learner: ClassLearner, answer_set: AnswerSet) -> dict[int, str]:
    """Teach the answers, on top of any saved with the model, and return the class names."""
    campaign = Campaign(learner)
    answer_set.number_beside(campaign.prior_legend())
    answers = answer_set.resolve(campaign.is_usable)
    learner.teach(answers)
    names = learner.class_names
    if moved := [
        name
        for label, name in answers.class_names.items()
        if name_key(names.get(label, "")) != name_key(name)
    ]:
        raise ValueError(
            f"the model holds answers that number {some_names(moved)} otherwise than these files do; "
            "give the classes by name alone, or with the model's numbers"
        )
    return {label: names[label] for label in learner.classes_.tolist() if label in names}


def doubtful_answers(learner: ClassLearner) -> Iterator[list[Any]]:
    """The suspects of each doubtful region, worst first, unless it is its class's only answer."""
    if not isinstance(learner, MultiscaleLand) or not len(learner.classes_):
        return
    counts = Counter(Campaign(learner).answers()[1].tolist())
    for (doubt, label), region in groupby(learner.suspect_answers(), attrgetter("doubt", "label")):
        if doubt > _LEAST_DOUBT and counts[label] > 1:
            yield list(region)


def spelt_values(values: Any) -> str:
    return "; ".join(f"{value:.6g}" for value in np.atleast_1d(values))


def write_suspects(
    path: Path,
    learner: MultiscaleLand | MultiscaleRegressor,
    answer_set: AnswerSet | MeasurementSet,
    survey: Survey,
) -> int:
    """It returns how many. Their revision is later than any answer's, so a label filled in corrects one."""
    if not (suspects := learner.suspect_answers()):
        check_query_path(path, survey).unlink(missing_ok=True)
        return 0
    as_text = as_cell if path.suffix.lower() in (".csv", ".tsv", ".txt") else str
    names = {label: as_text(name) for label, name in Campaign(learner).names().items()}
    quantities = answer_set.quantities if isinstance(answer_set, MeasurementSet) else ()
    spelt = spelt_values if quantities else lambda label: names.get(label, str(label))
    revision = 1 + max((entry.revision for entry in answer_set.entries), default=0)
    lines = [
        (spelt(given), spelt(suggested), round(doubt, 3), revision)
        for *_, given, suggested, doubt in suspects
    ]
    columns = dict(zip(SUSPECT, zip(*lines, strict=True), strict=True))
    write_places(path, [suspect[:-3] for suspect in suspects], survey, columns, quantities=quantities)
    return len(suspects)
