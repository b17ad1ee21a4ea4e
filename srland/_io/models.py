"""Bring back a saved learner."""

from typing import Any

from .._land.learner import SRLand
from .._learner.campaign import Campaign, open_model
from .._multiscale.learner import MultiscaleLand
from .._runtime.atomic import PathLike
from .._runtime.progress import Progress


def open_learner(path: PathLike, n_jobs: int | None, verify: bool) -> MultiscaleLand | SRLand:
    """`verify` reads the whole file for its checksums."""
    learners: list[type[MultiscaleLand | SRLand]] = [MultiscaleLand, SRLand]
    return open_model(path, learners, n_jobs, verify)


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
    learner = open_learner(path, n_jobs, verify=True)
    if scene is not None:
        Campaign(learner).check_scenes(path, scene, mask, progress)
    return learner
