"""`srland regress`."""

from argparse import Namespace

import numpy as np

from .._io.answers.learners import spelt_values
from .._io.maps.files import check_real_values
from .._learner.campaign import Campaign
from .._multiscale.regressor import MultiscaleRegressor
from .._wording import aligned
from .inputs import collect_answers, fitted_learner, open_scenes, teach_round
from .mapping import checked_outputs, report_learning, write_maps

_NO_VALUE = "nothing has been measured yet; fill in the --quantity column, and pass the file with --labels"


def _print_measurements(learner: MultiscaleRegressor, names: tuple[str, ...]) -> None:
    campaign = Campaign(learner)
    told = campaign.told()
    plots = told.rows()[np.unique(told.area_numbers(), return_index=True)[1]]
    lines = [["quantity", "measurements", "least", "mean", "most"]]
    for name, column in zip(names, plots.T, strict=True):
        values = column[np.isfinite(column)]
        if not len(values):  # A prior has it.
            continue
        lines.append(
            [name, f"{len(values):,}", *map(spelt_values, (values.min(), values.mean(), values.max()))]
        )
    print(*aligned(lines), sep="\n")
    suspects = learner.suspect_answers()
    for suspect in suspects[:5]:
        place = campaign.layout.spell(campaign.layout.pixels(suspect[:-3])[0])
        said, likely = map(spelt_values, (suspect.label, suspect.suggestion))
        print(f"worth a second look: {place} is measured as {said} but looks like {likely}")
    if suspects[5:]:
        print(f"{len(suspects)} answers are suspect in all, which --suspects FILE lists")


def run(arguments: Namespace) -> None:
    check_real_values(arguments.output, has_bands=len(arguments.quantity) > 1)
    check_real_values(arguments.interval, has_bands=True)
    check_real_values(arguments.unfamiliar)
    scenes = open_scenes(arguments)
    outputs = checked_outputs(arguments, scenes, arguments.save_predictor, "predictor")
    collected = collect_answers(arguments, scenes)
    if not collected.entries and not (arguments.prior or (arguments.model and arguments.model.exists())):
        raise ValueError(_NO_VALUE)
    learner = fitted_learner(arguments, scenes)
    assert isinstance(learner, MultiscaleRegressor)
    teach_round(arguments, learner, collected)
    has_measurements = len(Campaign(learner).told().pixels) > 0
    if not (has_measurements or Campaign(learner).prior_digest):
        raise ValueError(_NO_VALUE)
    predictor = learner.predictor() if arguments.save_predictor else None
    write_maps(arguments, Campaign(learner), scenes, outputs)
    if has_measurements:
        _print_measurements(learner, arguments.quantity)
    if predictor:
        predictor.save(arguments.save_predictor)
        print(f"wrote {arguments.save_predictor}")
    report_learning(arguments, learner, collected, scenes)
