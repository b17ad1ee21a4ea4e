"""`srland evaluate`."""

import json
from argparse import Namespace
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._classify import Oracle, ask
from .._cross_validation import cross_validate
from .._io.answers.measurements import MeasurementSet
from .._io.answers.rasters import read_truths
from .._io.survey import Survey
from .._learner.campaign import Campaign
from .._learner.class_learner import ClassLearner
from .._runtime.progress import reporting
from .._scene.layout import by_position
from .._score import QuantityScore, Score, score, score_values
from .._wording import aligned
from .inputs import collect_answers, fitted_learner, on_terminal, open_scenes, read_options, teach_round


def _figures(result: Score | QuantityScore) -> dict[str, Any]:
    if isinstance(result, QuantityScore):
        figures = {"r2": result.r2, "rmse": result.rmse, "bias": result.bias}
        return {name: value if np.isfinite(value) else None for name, value in figures.items()}
    names = ("overall_accuracy", "average_accuracy", "kappa", "per_class_accuracy", "mean_iou")
    return {name: getattr(result, name) for name in names}


def _cross_validate(arguments: Namespace, scene: Any) -> None:
    answer_set = collect_answers(arguments, scene)
    learner = fitted_learner(arguments, scene)
    names = teach_round(arguments, learner, answer_set)
    result: Score | QuantityScore = cross_validate(learner, by=arguments.by)
    if arguments.json:
        about: dict[str, Any] = {
            "method": Campaign(learner).method,
            "note": str(result).partition("\n")[2],
        }
        about |= {"quantities": arguments.quantity} if arguments.quantity else {"class_names": names}
        print(json.dumps(about | _figures(result), indent=2))
        return
    if isinstance(result, QuantityScore):
        if len(arguments.quantity) > 1:
            for name, mapped, measured in zip(
                arguments.quantity, result.mapped.T, result.measured.T, strict=True
            ):
                print(f"{name}: {score_values(mapped, measured)}")
            print("pooled: ", end="")
        print(result)
        return
    sizes = dict(zip(result.classes.tolist(), result.confusion_matrix.sum(axis=1), strict=True))
    rows = [
        [names.get(label, str(label)), f"{sizes[label]:,}", f"{accuracy:.4f}"]
        for label, accuracy in result.per_class_accuracy.items()
    ]
    print(
        *aligned([["class", "pixels", "accuracy"], *rows]),
        f"mean IoU {result.mean_iou:.4f}, {result}",
        sep="\n",
    )


def run(arguments: Namespace) -> None:
    scene = open_scenes(arguments)
    if arguments.labels:
        _cross_validate(arguments, scene)
    elif arguments.quantity:
        _simulate_measuring(arguments, scene)
    else:
        _simulate(arguments, scene)


def _rounds(
    campaign: Campaign, oracle: Oracle, candidates: Any, budgets: Sequence[int], names: Mapping[int, str] = {}
) -> Iterator[int]:
    """From no answers, ask one at a time, and pause at each budget."""
    if 0 in budgets and not campaign.prior_digest:
        raise ValueError("--budget 0 needs --prior, since otherwise there is no map before the first answer")
    campaign.restart(max(budgets), campaign.layout.area("truth", candidates), names)
    if 0 in budgets:
        yield 0
    with reporting(on_terminal()) as report:
        for done in range(max(budgets)):
            report("labelling", done, max(budgets))
            ask(campaign.learner, oracle, 1, candidates)
            if done + 1 in budgets:
                yield done + 1


def measuring_results(
    campaign: Campaign, places: NDArray[np.int64], values: NDArray[Any], budgets: Sequence[int]
) -> Iterator[tuple[int, QuantityScore, float]]:
    """For each budget, the score and the 90% intervals' coverage at the places that were not asked about."""
    layout = campaign.layout
    pixels, firsts = np.unique(layout.pixels(places), return_index=True)
    values = values[firsts]
    if len(pixels) <= max(budgets):
        raise ValueError(f"the truth has {len(pixels)} usable pixels, but needs more than {max(budgets)}")
    measured = {position: np.zeros(frame.shape, bool) for position, frame in enumerate(layout.frames)}
    positions, rows, columns = layout.split(pixels)
    for position, indices in by_position(positions):
        measured[position][rows[indices], columns[indices]] = True

    def oracle(asked: NDArray[np.int64]) -> NDArray[Any]:
        return values[np.searchsorted(pixels, layout.pixels(asked))]

    for budget in _rounds(campaign, oracle, layout.named(measured), budgets):
        is_left = ~np.isin(pixels, campaign.told().pixels)
        source = campaign.map_source()
        mapped, low, high = (source.sample(layer, pixels[is_left]) for layer in source.layers)
        truth = values[is_left].astype(np.float32)
        is_covered = ((low <= truth) & (truth <= high))[np.isfinite(truth)]
        yield budget, score_values(mapped, values[is_left]), float(is_covered.mean())


def _simulate_measuring(arguments: Namespace, scene: Any) -> None:
    truth = MeasurementSet([arguments.truth], Survey(scene), read_options(arguments), arguments.strict)
    truth.check_bounds(*arguments.bounds or (-np.inf, np.inf))
    campaign = Campaign(fitted_learner(arguments, scene))
    places, values, _ = truth.resolve(campaign.is_usable)
    results = list(measuring_results(campaign, places, values, arguments.budget))
    if arguments.json:
        rows = [
            {"budget": budget, **_figures(result), "coverage": share} for budget, result, share in results
        ]
        print(json.dumps({"method": campaign.method, "results": rows}, indent=2))
        return
    lines = [
        [str(budget), f"{result.r2:.4f}", f"{result.rmse:.4g}", f"{result.bias:+.4g}", f"{share:.3f}"]
        for budget, result, share in results
    ]
    print(*aligned([["plots", "R²", "RMSE", "bias", "coverage of 90% intervals"], *lines]), sep="\n")


def _simulate(arguments: Namespace, scene: Any) -> None:
    truths, names = read_truths(arguments.truth, Survey(scene), arguments.raster_variable)
    learner = fitted_learner(arguments, scene)
    assert isinstance(learner, ClassLearner)
    campaign = Campaign(learner)
    layout = campaign.layout
    truths = {position: labels * campaign.usable(position) for position, labels in truths.items()}
    truth = layout.named(truths)
    annotated = layout.named({position: labels > 0 for position, labels in truths.items()})

    def oracle(places: NDArray[np.int64]) -> list[int]:
        pixels = zip(*layout.split(layout.pixels(places)), strict=True)
        return [truths[position][row, column] for position, row, column in pixels]

    results = [
        {"budget": budget, "classes_found": len(learner.classes_)} | _figures(score(learner.predict(), truth))
        for budget in _rounds(campaign, oracle, annotated, arguments.budget, names)
    ]
    if arguments.json:
        print(json.dumps({"method": campaign.method, "results": results}, indent=2))
        return
    print("labels  overall  average   kappa  classes found  mean IoU")
    for row in results:
        accuracy = f"{row['overall_accuracy']:7.4f}  {row['average_accuracy']:7.4f}  {row['kappa']:6.4f}"
        print(f"{row['budget']:6}  {accuracy}  {row['classes_found']:13}  {row['mean_iou']:8.4f}")
