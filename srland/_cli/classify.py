"""`srland classify`."""

from argparse import Namespace

import numpy as np

from .._io.answers.learners import doubtful_answers
from .._learner.campaign import Campaign
from .._learner.class_learner import ClassLearner
from .._multiscale.learner import MultiscaleLand
from .._scene.collection import as_collection
from .inputs import collect_answers, fitted_learner, least_area, open_scenes, teach_round
from .mapping import checked_outputs, report_learning, write_maps

_NO_CLASS = "no answer names a class yet; fill in the label column, and pass the file with --labels"


def _check_method(arguments: Namespace, is_multiscale: bool) -> None:
    for flag in ("confidence", "probabilities", "unfamiliar", "suspects", "save-classifier"):
        if getattr(arguments, flag.replace("-", "_")) and not is_multiscale:
            raise ValueError(
                f"--{flag} needs --method multiscale: SR LAND has no probabilities or classifier"
            )


def _print_answers(learner: ClassLearner, names: dict[int, str]) -> None:
    campaign = Campaign(learner)
    values, counts = np.unique(campaign.answers()[1], return_counts=True)
    by_class = dict.fromkeys(learner.classes_.tolist(), 0) | dict(
        zip(values.tolist(), counts.tolist(), strict=True)
    )
    print("class  answers  name")
    for value, count in sorted(by_class.items()):
        print(f"{value:5}  {count:7}  {names.get(value, '' if value else '(could not tell)')}".rstrip())
    doubtful = list(doubtful_answers(learner))
    for suspect, *others in doubtful[:5]:
        said, likely = (names.get(value, value) for value in (suspect.label, suspect.suggestion))
        more = f", as do {len(others)} answers around it" if others else ""
        place = campaign.layout.spell(campaign.layout.pixels(suspect[:-3])[0])
        print(f"worth a second look: {place} is labelled {said} but looks like {likely}{more}")
    if doubtful[5:] and isinstance(learner, MultiscaleLand):
        print(f"{len(learner.suspect_answers())} answers are suspect in all, which --suspects FILE lists")


def run(arguments: Namespace) -> None:
    scenes = open_scenes(arguments)
    _check_method(arguments, arguments.method != "srland")
    collection = as_collection(scenes)
    if min_area := least_area(arguments):
        for position, scene in enumerate(collection.scenes):
            with collection.about(position):
                min_area.pixels(scene)  # It refuses hectares where there is no coordinate system.
    outputs = checked_outputs(arguments, scenes, arguments.save_classifier, "classifier")
    collected = collect_answers(arguments, scenes)
    has_model = arguments.model and arguments.model.exists()
    if not (has_model or arguments.prior) and not any(entry.value for entry in collected.entries):
        raise ValueError(_NO_CLASS)
    learner = fitted_learner(arguments, scenes)
    assert isinstance(learner, ClassLearner)
    _check_method(arguments, isinstance(learner, MultiscaleLand))
    names = teach_round(arguments, learner, collected)
    if not len(learner.classes_):
        raise ValueError(_NO_CLASS)
    classifier = None
    if arguments.save_classifier and isinstance(learner, MultiscaleLand):
        classifier = learner.classifier(class_names=names)
    write_maps(arguments, Campaign(learner), scenes, outputs, min_area)
    _print_answers(learner, names)
    if classifier:
        classifier.save(arguments.save_classifier)
        print(f"wrote {arguments.save_classifier}\n{classifier}")
    if isinstance(learner, MultiscaleLand):
        report_learning(arguments, learner, collected, scenes)
