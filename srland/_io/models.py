"""Bring back a saved learner, and the ids of its classes."""

import json
from pathlib import Path
from typing import Any

from .._checks import warn
from .._errors import failing_as
from .._land.learner import SRLand
from .._learner.campaign import Campaign, open_model, saved_class_names
from .._learner.class_ids import with_later_names
from .._multiscale.learner import MultiscaleLand
from .._multiscale.regressor import MultiscaleRegressor
from .._runtime.atomic import PathLike, atomic
from .._runtime.open_files import PathOrFile, with_copies
from .._runtime.progress import Progress

SavedLearner = MultiscaleLand | MultiscaleRegressor | SRLand


def _names_file(model: Path) -> Path:
    return model.with_name(f"{model.name}.classes.json")


def earlier_names(model: Path | None) -> dict[int, str]:
    """The classes of a model's earlier rounds. The shell never rewrites a model, so they lie beside it."""
    if not (model and model.exists()):
        return {}
    names = saved_class_names(model)
    if (path := _names_file(model)).exists():
        try:
            noted = {int(label): str(name) for label, name in json.loads(path.read_bytes()).items()}
        except (ValueError, AttributeError) as error:
            raise ValueError(
                f"{path} is not a list of class ids and names ({error}); mend or remove it"
            ) from error
        names = with_later_names(noted, names)
    return names


def note_names(model: Path, earlier: dict[int, str], names: dict[int, str]) -> None:
    """Where the folder is read-only, the next round numbers the classes afresh, and a warning says so."""
    names = with_later_names(earlier, names)
    try:
        if not names:
            _names_file(model).unlink(missing_ok=True)  # It was of a model that has since been removed.
        elif names != earlier:
            with atomic(_names_file(model)) as draft:
                draft.write_text(
                    json.dumps(dict(sorted(names.items())), ensure_ascii=False, indent=1), "utf-8"
                )
    except OSError as error:
        warn(f"the classes' ids are not kept for the next round: {error}")


def open_learner(path: PathLike, n_jobs: int | None, verify: bool) -> SavedLearner:
    """`verify` reads the whole file for its checksums."""
    learners: list[type[SavedLearner]] = [MultiscaleLand, MultiscaleRegressor, SRLand]
    return open_model(path, learners, n_jobs, verify)


@failing_as()
def load_learner(
    path: PathOrFile,
    scene: Any = None,
    mask: Any = None,
    *,
    n_jobs: int | None = None,
    progress: Progress = False,
) -> SavedLearner:
    """The learner that `save` wrote, with its fit and answers.

    It needs no scene. Given one, with the mask it was fitted with, it reads it through and refuses a model
    that was fitted on anything else. A collection may come in another order, by which positions then count.
    """
    with with_copies(path) as file:
        learner = open_learner(file, n_jobs, verify=True)
        if scene is not None:
            Campaign(learner).check_scenes(file, scene, mask, progress)
    return learner
