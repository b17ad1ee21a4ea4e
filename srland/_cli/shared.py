"""What the commands have in common: from their arguments to a scene and a taught learner."""

import sys
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._extras import require
from .._io.answers.areas import read_mask
from .._io.answers.collecting import Collected
from .._io.answers.entries import Reading
from .._io.answers.formats import split_layer
from .._io.maps.writing import check_apart
from .._io.models import load_learner, open_learner
from .._io.receipts import Receipt
from .._io.scenes.reading import read_scene
from .._land.learner import SRLand
from .._learner.campaign import Campaign
from .._multiscale.learner import MultiscaleLand
from .._runtime.progress import Progress
from .._scene.scene import Scene

METHODS: dict[str, type[MultiscaleLand | SRLand]] = {"multiscale": MultiscaleLand, "srland": SRLand}


def on_terminal() -> bool:
    return sys.stderr.isatty()


def _scene_options(arguments: Namespace) -> dict[str, Any]:
    return {
        name: getattr(arguments, name) for name in ("nodata", "bands", "variable", "band_axis", "mask_clouds")
    }


def open_scene(arguments: Namespace) -> Scene:
    return read_scene(arguments.scene, **_scene_options(arguments))


def read_area(path: Path | None, arguments: Namespace, scene: Scene) -> NDArray[np.bool_] | None:
    return None if path is None else read_mask(path, scene, variable=arguments.raster_variable)


def check_outputs(arguments: Namespace, scene: Scene, outputs: list[Path], *more_inputs: Path | None) -> None:
    named = [*arguments.labels, arguments.mask, *more_inputs]
    inputs = [*scene._files, *(split_layer(path)[0] for path in named if path)]
    check_apart(outputs + ([arguments.model] if arguments.model else []), inputs)


def reading_of(arguments: Namespace, scene: Scene) -> Reading:
    return Reading(scene, arguments.encoding, arguments.raster_variable, arguments.label_field)


def collect_answers(arguments: Namespace, scene: Scene) -> Collected:
    """Before the fit, so that a slip in a sheet is reported at once."""
    return Collected.read(arguments.labels, reading_of(arguments, scene), arguments.strict)


def fitted_learner(
    arguments: Namespace, scene: Scene, trusting: bool = False, progress: Progress = None
) -> MultiscaleLand | SRLand:
    """From the model file if there is one. It is never rewritten: the sheets are the record of answers.

    If `trusting`, a receipt stands for reading a large model and its scene through.
    """
    path, mask = arguments.model, read_area(arguments.mask, arguments, scene)
    receipt = path and Receipt(path, scene, mask, arguments.scene, _scene_options(arguments))
    is_checked = bool(trusting and receipt and receipt.is_valid())
    learner = _load_or_fit(arguments, scene, mask, is_checked, progress or on_terminal())
    if receipt and not is_checked:
        receipt.keep()
    return learner


def _load_or_fit(
    arguments: Namespace, scene: Scene, mask: NDArray[np.bool_] | None, is_checked: bool, progress: Progress
) -> MultiscaleLand | SRLand:
    path = arguments.model
    if arguments.scheduler:
        chunked, empty = require("dask.array", "dask", "--scheduler"), np.empty((0, 0, 0), scene.data.dtype)
        scene = replace(scene, data=chunked.from_array(scene.data, (512, 512, -1), name=False, meta=empty))
    if path and path.exists():
        if is_checked:
            learner = open_learner(path, arguments.jobs, verify=False)[0]
        else:
            learner = load_learner(path, scene, mask, n_jobs=arguments.jobs, progress=progress)
        if arguments.method and not isinstance(learner, METHODS[arguments.method]):
            held = Campaign(learner).method
            raise ValueError(f"{path} holds a {held}, not --method {arguments.method}; name another model")
        if arguments.seed not in (None, learner.random_state):
            raise ValueError(
                f"{path} has seed {learner.random_state}, not {arguments.seed}; name another model"
            )
        return learner
    learner = METHODS[arguments.method or "multiscale"](
        random_state=arguments.seed or 0,
        n_jobs=arguments.jobs,
        memory_limit=arguments.memory_limit,
        scratch_dir=arguments.scratch_dir,
    )
    return learner.fit(scene, mask, model_path=path, progress=progress)
