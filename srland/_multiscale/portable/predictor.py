"""A small, frozen predictor of quantities, for scenes that no fit has seen."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, overload

from ..._errors import failing_as
from ..._learner.map_source import Resources
from ..._runtime.atomic import PathLike
from ..._runtime.open_files import PathOrFile
from ..._runtime.progress import Progress
from ..._wording import some_names
from ..heads.quantities import LEVEL, QuantityHead
from .base import Portable, check_saved_path, open_saved
from .files import read_predictor, write_predictor

if TYPE_CHECKING:
    from ..._types import OneScene, Scenes, Values


class Predictor(Portable[QuantityHead]):
    """Maps a quantity in any scene from the same sensor.

    Get one from `MultiscaleRegressor.predictor` or `load_predictor`.
    """

    _KIND = "predictor"

    @overload
    def predict(self, scene: "OneScene", mask: Any = None, *, progress: Progress = False) -> "Values": ...
    @overload
    def predict(
        self, scene: "Scenes", mask: Any = None, *, progress: Progress = False
    ) -> "Mapping[Any, Values]": ...
    def predict(
        self, scene: Any, mask: Any = None, *, progress: Progress = False
    ) -> "Values | Mapping[Any, Values]":
        """The map, as the regressor gives it. The arguments are those of `fit`."""
        return self._maps("value", scene, mask, progress)

    @failing_as()
    def predict_interval(
        self, scene: Any, mask: Any = None, *, level: float = LEVEL, progress: Progress = False
    ) -> tuple["Values", "Values"]:
        """Its low and high ends. The width is that of the errors in taught scenes that were left out whole.

        If only one scene was taught, they are the errors within it, and so too narrow for a scene unlike it.
        """
        other = Predictor(self._saved._replace(head=self._saved.head.at_level(level)), self._resources)
        return other._maps("low", scene, mask, progress), other._maps("high", scene, mask, progress)

    @failing_as()
    def save(self, path: PathLike) -> None:
        """Write one small file, for `load_predictor` or `srland apply` in this or any later release."""
        write_predictor(check_saved_path(path, "predictor"), self._saved)

    def _subject(self) -> str:
        return some_names(self._saved.legend.names.values() or self._saved.head.names or ()) or "a quantity"


@failing_as()
def load_predictor(
    path: PathOrFile,
    *,
    backbone: PathLike | None = None,
    n_jobs: int | None = None,
    memory_limit: int | str = "4GB",
    scratch_dir: PathLike | None = None,
) -> Predictor:
    """The predictor that `save` wrote. The options are those of `load_classifier`."""
    saved = open_saved(read_predictor, path, backbone)
    return Predictor(saved, Resources(n_jobs, memory_limit, scratch_dir))
