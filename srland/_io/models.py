"""Bring back a saved learner."""

from typing import Any

from numpy.typing import ArrayLike

from .._land.learner import SRLand
from .._learner.campaign import Campaign
from .._learner.fitting import make_runner
from .._learner.model_file import read_model
from .._multiscale.learner import MultiscaleLand
from .._runtime.atomic import PathLike
from .._runtime.progress import Progress, reporting
from .._runtime.threads import use_threads
from .._scene.source import Source
from .._stages.census import take_census

_LEARNERS: dict[str, type[MultiscaleLand | SRLand]] = {"MultiscaleLand": MultiscaleLand, "SRLand": SRLand}


def load_learner(
    path: PathLike,
    scene: Any = None,
    mask: ArrayLike | None = None,
    *,
    n_jobs: int | None = None,
    progress: Progress = False,
) -> MultiscaleLand | SRLand:
    """The learner that `save` wrote, with its fit and answers.

    It needs no scene. Given one, with the mask it was fitted with, it reads it through and refuses a model
    that was fitted on anything else.
    """
    saved = read_model(path)
    try:
        learner = _LEARNERS[saved.learner](**saved.fit.parameters, n_jobs=n_jobs)
    except (KeyError, TypeError) as error:
        raise ValueError(
            f"{path} holds a learner that this srland does not know ({error}); upgrade srland"
        ) from error
    Campaign(learner).resume(saved)
    if scene is None:
        return learner
    source = Source(scene, mask)
    if source.shape != saved.fit.shape:
        why = "{} × {} pixels, not {} × {}".format(*saved.fit.shape, *source.shape)
        raise ValueError(f"{path} was fitted on another scene: {why}")
    with use_threads(n_jobs) as threads, reporting(progress) as report:
        if (
            take_census(make_runner(source.is_dask, saved.fit.tiling, threads, report), source).checksum
            != saved.fit.checksum
        ):
            raise ValueError(f"{path} was fitted on another scene: the values, bands or no-data differ")
    return learner
