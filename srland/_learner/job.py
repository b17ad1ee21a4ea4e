"""The course of a fit, and how one that is saved as it goes resumes or is reused."""

import hashlib
import secrets
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple

from .._errors import SceneError, failing_as
from .._runtime.atomic import PathLike, check_writable
from .._runtime.checkpoints import ResumableStore
from .._runtime.progress import Report
from .._runtime.runner import Runner
from .._runtime.threads import Threads
from .._scene.copies import decoded
from .._scene.source import Source
from .._stages.statistics import Statistics, gather_statistics, warn_of_fill
from .._version import __version__
from .answers import Answers
from .archive import as_json
from .fit import MethodFit
from .model_file import VERSION, read_model, write_model
from .plan import FitPlan, make_runner, use_scratch
from .scene_check import layout_difference, value_difference


def _settings(parameters: dict[str, Any]) -> dict[str, Any]:
    """Those that a fit depends on."""
    return {
        name: value
        for name, value in parameters.items()
        if name not in ("memory_limit", "bounds", "fractions")
    }


class FitInputs(NamedTuple, Generic[MethodFit]):
    """What a learner makes of the arguments of `fit`."""

    source: Source
    plan: FitPlan
    method: Callable[[Runner, Source, Statistics, int], MethodFit]  # the last argument is the seed
    prior_digest: str | None = None


@dataclass
class FitJob(Generic[MethodFit]):
    """All that a fit needs to know of a learner."""

    kinds: tuple[str, ...]  # its own name in a saved file, and then those of others with the same fit
    fit_type: type[MethodFit]
    parameters: dict[str, Any]  # those that are saved
    scratch_dir: PathLike | None
    plan: FitPlan
    method: Callable[[Runner, Source, Statistics, int], MethodFit]
    prior_digest: str | None

    @failing_as(SceneError)
    def run(self, source: Source, model_path: PathLike | None, threads: Threads, report: Report) -> MethodFit:
        random_state = self.parameters["random_state"]
        seed = secrets.randbits(63) if random_state is None else int(random_state)
        limit = self.parameters["memory_limit"]
        runner = make_runner(source.is_dask, self.plan.tile_index, threads, report, self.plan.room)
        path = None if model_path is None else check_writable(model_path)
        if path is None:
            use_scratch(runner, self.plan, limit, self.scratch_dir)
        disk_needed = 2 * self.plan.kept if path else self.plan.scratch
        source = decoded(source, limit, self.scratch_dir, disk_needed, threads, report)
        statistics = gather_statistics(runner, source)
        warn_of_fill(statistics)
        if model_path is None or path is None:
            fit = self.method(runner, source, statistics, seed)
            return replace(fit, parameters=self.parameters, is_lazy=source.is_dask)

        if not path.exists():
            store = ResumableStore(path, self._key(seed, statistics), self.plan.kept)
            with store.held():
                runner.use_store(store)
                fit = replace(self.method(runner, source, statistics, seed), parameters=self.parameters)
                report("saving", 0, 1)
                write_model(path, self.kinds[0], fit, Answers.none())
                report("saving", 1, 1)
        return self._saved_fit(model_path, source, statistics)

    def _key(self, seed: int, statistics: Statistics) -> str:
        """Of all that finished tiles depend on."""
        settings = _settings(self.parameters) | {"prior": self.prior_digest}
        tilings = self.plan.tile_index.tilings
        identity = (__version__, VERSION, min(self.kinds), settings, seed, statistics.checksums, tilings)
        return hashlib.sha256(as_json(identity).encode()).hexdigest()[:16]

    def _saved_fit(self, path: PathLike, source: Source, statistics: Statistics) -> MethodFit:
        kind, fit, answers, _ = read_model(path, dict.fromkeys(self.kinds, self.fit_type))
        if (
            not isinstance(fit, self.fit_type)
            or layout_difference(fit.layout, source.layout)
            or value_difference(fit, statistics.checksums)
            or _settings(fit.parameters) != _settings(self.parameters)
            or fit.prior_digest != self.prior_digest
        ):
            raise FileExistsError(
                f"{path} holds a model of another scene or other settings; it is not overwritten"
            )
        if len(answers.pixels) and kind == self.kinds[0]:
            raise FileExistsError(f"{path} holds answers, which fit would forget; open it with load_learner")
        return replace(fit, layout=source.layout, parameters=self.parameters)
