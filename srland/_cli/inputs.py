"""From a command's arguments to its inputs: scenes, maps, answers and a fitted learner."""

import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._assess.class_coding import USUAL_CODING, ClassCoding
from .._io.answers.answer_set import AnswerSet
from .._io.answers.cells import find_columns, quantity_names
from .._io.answers.learners import teach
from .._io.answers.masks import read_mask
from .._io.answers.measurements import MeasurementSet
from .._io.answers.table import ReadOptions
from .._io.assessment.maps import MapFiles, open_rasters
from .._io.checksum_records import ChecksumRecord
from .._io.maps.files import check_apart, check_real_values
from .._io.maps.sieve import MinArea
from .._io.models import SavedLearner, earlier_names, load_learner, note_names, open_learner
from .._io.priors.reader import prior_of
from .._io.scenes.collections import read_collection, read_scene
from .._io.scenes.extras import with_extras
from .._io.scenes.formats.envi import listing_once
from .._io.scenes.labels import LabelRaster
from .._io.scenes.paths import expand, is_several, matched, name_files, split_layer, without_companions
from .._io.survey import SceneGuard, Survey
from .._land.learner import SRLand
from .._learner.campaign import Campaign
from .._learner.class_learner import ClassLearner
from .._learner.map_source import LayerName
from .._multiscale.learner import MultiscaleLand
from .._multiscale.priors.given import Prior
from .._multiscale.regressor import MultiscaleRegressor
from .._optional import require
from .._runtime.progress import Progress
from .._scene.collection import as_collection
from .._scene.extras import files_of
from .._scene.layout import is_collection
from .._scene.scene import Scene

METHODS: dict[str, type[MultiscaleLand | SRLand]] = {"multiscale": MultiscaleLand, "srland": SRLand}


def on_terminal() -> bool:
    return sys.stderr.isatty()


def scene_options(arguments: Namespace) -> dict[str, Any]:
    names = ("nodata", "bands", "variable", "band_axis", "mask_clouds", "every", "season")
    return {name: getattr(arguments, name) for name in names}


def machine_options(arguments: Namespace) -> dict[str, Any]:
    storage = {"memory_limit": arguments.memory_limit, "scratch_dir": arguments.scratch_dir}
    return storage | {"n_jobs": arguments.jobs}


def add_extras(arguments: Namespace, scenes: Any, guard: SceneGuard = nullcontext) -> Any:
    names = [name for name, _ in arguments.extra]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(
            f"--extra {twice[0]} is given twice; for tiles, give their folder or a pattern in quotes"
        )
    return with_extras(scenes, dict(arguments.extra) or None, arguments.categorical, guard)


def match_patterns(arguments: Namespace) -> None:
    """Of the flags that can repeat. A collection's labels keep theirs, by which files go with scenes."""
    for name in ("roads", "barriers", "labels"):
        if name in arguments and not (name == "labels" and arguments.collection):
            setattr(arguments, name, matched(getattr(arguments, name)))


def name_quantities(arguments: Namespace) -> None:
    """Of the commands that teach. It refuses the flags that do not go with them, or need them."""
    if "bounds" not in arguments:
        return
    if not arguments.quantity:
        if arguments.bounds or arguments.fractions:
            raise ValueError("--bounds and --fractions need --quantity")
        return
    names = arguments.quantity = quantity_names(",".join(arguments.quantity))
    if arguments.label_field or arguments.method == "srland":
        raise ValueError(
            "--label-field and --method srland are for classes, so they do not go with --quantity"
        )
    if arguments.fractions and len(names) < 2:
        raise ValueError("--fractions needs several quantities that sum to a whole; for one, give --bounds")
    if taken := [name for name in names if find_columns([name], ())]:
        raise ValueError(f"--quantity cannot be `{taken[0]}`, which names a place; rename that column")


def open_scenes(arguments: Namespace) -> Any:
    """One scene, or with --collection a mapping of them."""
    read = read_collection if arguments.collection else read_scene
    try:
        scenes = read(arguments.scene, **scene_options(arguments))
    except (ValueError, OSError) as error:
        if not arguments.collection and "--collection" not in str(error) and _are_several(arguments.scene):
            raise ValueError(f"{error}; if these are separate scenes, add --collection") from error
        raise
    return add_extras(arguments, scenes)


def _are_several(paths: list[Path]) -> bool:
    with suppress(OSError):
        files = expand(paths)
        return len(files) > 1 and all(file.exists() for file in files)
    return False


def open_maps(arguments: Namespace) -> MapFiles:
    coding = ClassCoding(arguments.zero_is_class, arguments.nodata)
    if coding == (True, 0):
        raise ValueError("0 cannot be both a class and no-data; leave out --zero-is-class or --nodata 0")
    paths = without_companions(matched([arguments.map, *arguments.more]))
    if not arguments.collection and (len(paths) > 1 or (paths[0].is_dir() and is_several(paths[0]))):
        raise ValueError("there are several maps; add --collection to pool them")
    quantities = quantity_names(",".join(arguments.quantity)) if arguments.quantity else ()
    opener = partial(open_rasters, variable=arguments.variable, coding=coding, quantities=quantities)
    return named_maps(paths, arguments.collection, opener, coding)


def named_maps(
    paths: list[Path],
    as_several: bool,
    opener: Callable[[list[Path]], list[LabelRaster]],
    coding: ClassCoding = USUAL_CODING,
) -> MapFiles:
    if not as_several:
        return MapFiles(opener(paths[:1])[0], str(paths[0]), coding)
    with listing_once():
        files = name_files(expand(paths))
        return MapFiles(dict(zip(files, opener(list(files.values())), strict=True)), "the maps", coding)


def named_layers(arguments: Namespace) -> dict[LayerName, Path]:
    """Where each layer that is asked for goes."""
    outputs: dict[LayerName, Path | None]
    if arguments.quantity:
        outputs = {"value": arguments.output, "interval": arguments.interval}
    else:
        outputs = {"label": arguments.output, "confidence": arguments.confidence}
        outputs["probability"] = arguments.probabilities
        outputs["departure"] = getattr(arguments, "departures", None)
    outputs["unfamiliar"] = arguments.unfamiliar
    return {layer: output for layer, output in outputs.items() if output}


def least_area(arguments: Namespace) -> MinArea | None:
    """And the other checks of the maps that need no scene."""
    check_real_values(arguments.confidence)
    check_real_values(arguments.unfamiliar)
    check_real_values(arguments.probabilities, has_bands=True)
    return None if arguments.min_area is None else MinArea.parse(arguments.min_area)


def read_area(path: Path | None, arguments: Namespace, scenes: Any) -> Any:
    return None if path is None else read_mask(path, scenes, variable=arguments.raster_variable)


def check_outputs(arguments: Namespace, scenes: Any, outputs: list[Path], *more_inputs: Path | None) -> None:
    collection = as_collection(scenes)
    named = [
        split_layer(path)[0]
        for path in (*arguments.labels, arguments.mask, arguments.prior, *more_inputs)
        if path
    ]
    named = expand(named, rasters_only=False) if collection.layout.is_collection else matched(named)
    inputs = [*(file for scene in collection.scenes for file in files_of(scene)), *named]
    check_apart(outputs + ([arguments.model] if arguments.model else []), inputs)


def read_options(arguments: Namespace) -> ReadOptions:
    return ReadOptions(
        arguments.encoding, arguments.raster_variable, arguments.quantity or arguments.label_field
    )


def collect_answers(arguments: Namespace, scenes: Any) -> AnswerSet | MeasurementSet:
    """Before the fit, so that a slip in a sheet is reported at once."""
    if arguments.quantity:
        measured = MeasurementSet(arguments.labels, Survey(scenes), read_options(arguments), arguments.strict)
        if arguments.bounds:
            measured.check_bounds(*arguments.bounds)
        return measured
    earlier = earlier_names(arguments.model)
    return AnswerSet.read(
        arguments.labels, Survey(scenes), read_options(arguments), arguments.strict, earlier
    )


def teach_round(
    arguments: Namespace, learner: SavedLearner, answer_set: AnswerSet | MeasurementSet
) -> dict[int, str]:
    """It returns the class names, whose ids are kept for the model's next round."""
    if isinstance(answer_set, MeasurementSet):
        learner.teach(answer_set.resolve(Campaign(learner).is_usable))
        return {}
    assert isinstance(learner, ClassLearner)
    names = teach(learner, answer_set)
    if arguments.model:
        note_names(arguments.model, answer_set.earlier, names)
    return names


def chunked(scene: Scene) -> Scene:
    """For a Dask cluster to read."""
    arrays = require("dask.array", "dask", "--scheduler")
    empty = np.empty((0, 0, 0), scene.data.dtype)
    return replace(scene, data=arrays.from_array(scene.data, (512, 512, -1), name=False, meta=empty))


def fitted_learner(
    arguments: Namespace, scene: Any, trusting: bool = False, progress: Progress = None
) -> SavedLearner:
    """From the model file if there is one. It is never rewritten: the sheets are the record of answers.

    If `trusting`, a checksum record stands for reading a large model and its scene through.
    """
    path = arguments.model
    mask = read_area(arguments.mask, arguments, scene)
    how_read = scene_options(arguments), arguments.extra, arguments.categorical
    record = path and ChecksumRecord(path, scene, mask, how_read)
    is_checked = bool(trusting and record and record.is_valid())
    learner = _load_or_fit(arguments, scene, mask, is_checked, progress or on_terminal())
    if record and not is_checked:
        record.keep()
    return learner


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _for_answers(arguments: Namespace, saved: SavedLearner) -> SavedLearner:
    """One fit serves classes and quantities. Saved bounds hold only along with saved measurements."""
    lender = Campaign(saved)
    learner = saved
    if arguments.quantity and isinstance(saved, SRLand):
        raise ValueError(f"{arguments.model} holds an SRLand, which maps only classes; name another model")
    if bool(arguments.quantity) != isinstance(saved, MultiscaleRegressor):
        learner = MultiscaleRegressor() if arguments.quantity else MultiscaleLand()
        lender.lend_fit(learner)
    if isinstance(learner, MultiscaleRegressor):
        has_answers = len(Campaign(learner).told().pixels) > 0
        limits = {"bounds": arguments.bounds, "fractions": arguments.fractions}
        learner.set_params(**{name: value for name, value in limits.items() if value or not has_answers})
    return learner


def _read_prior(arguments: Namespace, scene: Any) -> Prior | None:
    if arguments.prior is None:
        if arguments.prior_legend or arguments.prior_field:
            raise ValueError("--prior-legend and --prior-field need --prior")
        return None
    if arguments.method == "srland":
        raise ValueError("--prior needs --method multiscale")
    options = ReadOptions(arguments.encoding, arguments.raster_variable, arguments.prior_field)
    return prior_of(arguments.prior, scene, arguments.prior_legend, options)


def _load_or_fit(
    arguments: Namespace, scene: Any, mask: Any, is_checked: bool, progress: Progress
) -> SavedLearner:
    path = arguments.model
    names = ("fill_gaps", "backbone", "backbone_bands")
    options: dict[str, Any] = {name: getattr(arguments, name) for name in names if getattr(arguments, name)}
    prior = _read_prior(arguments, scene)
    if arguments.scheduler:
        scene = {key: chunked(scene[key]) for key in scene} if is_collection(scene) else chunked(scene)
    if path and path.exists():
        if is_checked:
            learner = open_learner(path, arguments.jobs, verify=False)
            Campaign(learner).reorder(as_collection(scene).layout)
        else:
            learner = load_learner(path, scene, mask, n_jobs=arguments.jobs, progress=progress)
        learner = _for_answers(arguments, learner)
        if arguments.method and (arguments.method == "srland") != isinstance(learner, SRLand):
            held = Campaign(learner).method
            raise ValueError(f"{path} holds a {held}, not --method {arguments.method}; name another model")
        for name, value in options.items():
            saved: Any = learner.get_params().get(name)
            if np.ravel(value).tolist() != np.ravel(saved).tolist():  # Triples may be in rows.
                how = f"with {_flag(name)} {saved}" if saved else f"without {_flag(name)}"
                raise ValueError(f"{path} was fitted {how}; name another model")
        if prior and prior.digest() != (digest := Campaign(learner).prior_digest):
            how = "with another prior or legend; leave out --prior, or" if digest else "without --prior;"
            raise ValueError(f"{path} was fitted {how} name another model")
        seed = learner.random_state
        if arguments.seed not in (None, seed):
            raise ValueError(f"{path} has seed {seed}, not {arguments.seed}; name another model")
        return learner
    if arguments.method == "srland" and (options or arguments.extra):
        raise ValueError(f"{_flag(next(iter(options), 'extra'))} needs --method multiscale")
    options |= machine_options(arguments)
    method = MultiscaleRegressor if arguments.quantity else METHODS[arguments.method or "multiscale"]
    learner = method(random_state=arguments.seed or 0, **options)
    return _for_answers(arguments, learner.fit(scene, mask, prior=prior, model_path=path, progress=progress))
