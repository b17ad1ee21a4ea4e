"""Bring back a saved learner."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from .._checks import warn
from .._land.learner import SRLand
from .._learner.base import Learner
from .._learner.campaign import Campaign
from .._learner.fit import Fit
from .._learner.fitting import make_runner
from .._learner.model_file import read_model
from .._multiscale.features.description_arrays import description_from_arrays
from .._multiscale.learner import MultiscaleLand
from .._runtime.atomic import PathLike
from .._runtime.progress import Progress, reporting
from .._runtime.threads import use_threads
from .._scene.layout import some_names
from .._scene.scene import metadata
from .._scene.source import Source
from .._stages.statistics import gather_statistics

_LEARNERS: dict[str, type[MultiscaleLand | SRLand]] = {"MultiscaleLand": MultiscaleLand, "SRLand": SRLand}


def _readings(source: Source) -> Iterator[Source]:
    """The scene, and then a product's files as their format alone gives them, as early models saw them."""
    yield source
    scene = source.parts[0].scene
    read_plain = metadata(scene).plain
    try:
        plain = not source.layout.is_collection and read_plain and read_plain()
    except (ValueError, OSError):  # It is nothing but a product.
        return
    if plain and plain.shape == scene.shape:
        yield source.with_scenes([plain])


def _refusal(path: PathLike, fit: Fit, source: Source, why: str | None) -> ValueError:
    text = f"{path} was fitted on {'other scenes' if fit.layout.is_collection else 'another scene'}: {why}"
    if notes := dict.fromkeys(note for it in source.parts for note in metadata(it.scene).corrections):
        text += f". If it is from an earlier release, fit again with a new model path: {'; '.join(notes)}"
    return ValueError(text)


def open_learner(path: PathLike, n_jobs: int | None, verify: bool) -> tuple[MultiscaleLand | SRLand, Fit]:
    saved = read_model(path, verify)
    try:
        learner = _LEARNERS[saved.learner](**saved.fit.parameters, n_jobs=n_jobs)
    except (KeyError, TypeError) as error:
        raise ValueError(
            f"{path} holds a learner that this srland does not know ({error}); upgrade srland"
        ) from error
    Campaign(learner).resume(saved)
    return learner, saved.fit


def load_learner(
    path: PathLike,
    scene: Any = None,
    mask: Any = None,
    *,
    n_jobs: int | None = None,
    progress: Progress = False,
) -> MultiscaleLand | SRLand:
    """The learner that `save` wrote, with its fit and answers.

    It needs no scene. Given one, with the mask it was fitted with, it reads it through and refuses a model
    that was fitted on anything else. A collection may come in another order, by which positions then count.
    """
    learner = open_learner(path, n_jobs, verify=True)[0]
    if scene is not None:
        check_scenes(learner, path, scene, mask, progress)
    return learner


def check_scenes(learner: Learner, path: PathLike, scene: Any, mask: Any, progress: Progress) -> None:
    """Raise unless it was fitted on these, and count them in their order. Messages call it `path`."""
    fit = Campaign(learner).fitted
    assert fit is not None
    source = Source(scene, mask, fills_gaps=fit.parameters.get("fill_gaps", False))
    refusal = partial(_refusal, path, fit, source)
    if why := fit.other_scenes(source.layout):
        raise refusal(why)
    forms = description.forms if (description := description_from_arrays(fit.arrays)) else []
    more = {name for it in source.parts for name in it.scene.extras} - {it.name for it in forms}
    if more and isinstance(learner, MultiscaleLand):
        raise ValueError(
            f"{path} was fitted without the extra {some_names(sorted(more))}; fit again, to another path"
        )
    source = source.with_extras(forms, f"the model {path}")
    Campaign(learner).reorder(source.layout, scene)
    with use_threads(learner.n_jobs) as threads, reporting(progress) as report:
        for reading in _readings(source):
            runner = make_runner(reading.is_dask, fit.tile_index, threads, report)
            if not (why := fit.other_values(gather_statistics(runner, reading).checksums)):
                if reading is not source:
                    warn(
                        f"{path} was fitted as an earlier release read the scene, with the product's bad "
                        "bands and no-data, or its clouds in every date; it still works, and a new fit would "
                        "leave those out"
                    )
                return
    raise refusal(why)
