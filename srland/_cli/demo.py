"""`srland demo`: map Indian Pines with both learners, or map a quantity in it, or label it in a browser."""

import time
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from .. import plot
from .._classify import classify
from .._figures import detached_figure
from .._io.survey import Survey
from .._land.learner import SRLand
from .._learner.campaign import Campaign
from .._multiscale.learner import MultiscaleLand
from .._multiscale.regressor import MultiscaleRegressor
from .._runtime.atomic import atomic, check_writable
from .._score import score
from .._web import check_page
from ..datasets import indian_pines
from .evaluate import measuring_results
from .label import serve

_CREDIT = "Indian Pines: AVIRIS; Baumgardner, Biehl and Landgrebe, Purdue, doi:10.4231/R7RX991C, CC BY 3.0"
_CLASSES = (
    "Alfalfa, Corn-notill, Corn-mintill, Corn, Grass-pasture, Grass-trees, Grass-pasture-mowed, "
    "Hay-windrowed, Oats, Soybean-notill, Soybean-mintill, Soybean-clean, Wheat, Woods, "
    "Buildings-Grass-Trees-Drives, Stone-Steel-Towers"
)
_NEAR_INFRARED = 60  # the bands up to about 0.95 µm
_SHORTWAVE = 125
_WITHHELD = (
    "This scene has no field measurements, so a withheld band stands in for them: its brightness near "
    "1.6 µm, which falls with moisture, is mapped from the bands below 1 µm alone."
)


def _label(arguments: Namespace) -> None:
    is_default = arguments.output == Path("srland-demo.png")
    sheet = arguments.output.with_suffix(".csv") if is_default else arguments.output
    check_page(sheet)
    from .._web.server.state import PageState
    from .._web.startup import PageSetup

    cube, truth = indian_pines()
    print(_CREDIT)
    setup = PageSetup(
        sheet,
        Survey(cube),
        lambda report: MultiscaleLand().fit(cube, progress=report),
        candidates=truth > 0,
        class_names=dict(enumerate(_CLASSES.split(", "), 1)),
    )
    serve(setup, PageState("Indian Pines", sheet, truth=truth), arguments)


def _map_quantity(cube: Any, panels: Any) -> None:
    print(_WITHHELD)
    truth = cube[:, :, _SHORTWAVE].astype(float)
    regressor = MultiscaleRegressor().fit(cube[:, :, :_NEAR_INFRARED])
    campaign = Campaign(regressor)
    places = np.argwhere(np.isfinite(truth))
    for budget, result, coverage in measuring_results(campaign, places, truth.ravel(), [40]):
        print(f"{budget} plots, scored on all other pixels: {result}; the 90% intervals cover {coverage:.1%}")
    plot.false_color(cube, campaign.answers()[0], ax=panels[0])
    panels[0].set_title("Scene and plots")
    low, high = regressor.predict_interval()
    maps = {"Truth": truth, f"Map: R² {result.r2:.2f}": regressor.predict(), "Width of interval": high - low}
    for axes, (title, values) in zip(panels[1:], maps.items(), strict=True):
        plot.quantity_map(values, "brightness at 1.6 µm", ax=axes)
        axes.set_title(title)
    panels[2].images[0].set_clim(panels[1].images[0].get_clim())


def _map_classes(cube: Any, truth: Any, panels: Any) -> None:
    scene, first, second, true = panels
    for learner, axes in ((MultiscaleLand(), first), (SRLand(), second)):
        start = time.perf_counter()
        class_map = classify(
            cube, lambda pixels: truth[tuple(pixels.T)], 100, learner=learner, candidates=truth > 0
        )
        result = score(class_map, truth)
        campaign = Campaign(learner)
        print(f"{campaign.method}, 100 labels, {time.perf_counter() - start:.1f} s: {result}", flush=True)
        plot.class_map(class_map, ax=axes)
        axes.get_legend().remove()
        axes.set_title(f"{campaign.method}: {result.overall_accuracy:.1%} right")
        if axes is first:
            plot.false_color(cube, campaign.answers()[0], ax=scene)
    plot.class_map(truth, ax=true)
    scene.set_title("Scene and queries")
    true.set_title("Truth")


def run(arguments: Namespace) -> None:
    if arguments.label:
        return _label(arguments)
    check_writable(arguments.output)
    figure = detached_figure((13, 3.6))
    panels = figure.subplots(1, 4, subplot_kw={"xticks": [], "yticks": []})
    cube, truth = indian_pines()
    print(_CREDIT)
    print("The first run compiles the kernels, which takes about half a minute.", flush=True)
    if arguments.quantity:
        _map_quantity(cube, panels)
    else:
        _map_classes(cube, truth, panels)
    with atomic(arguments.output) as contents:
        figure.savefig(contents, format=arguments.output.suffix[1:] or "png")
    print(f"wrote {arguments.output}")
