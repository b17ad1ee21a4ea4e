"""The course of a fit: who runs the tiles, where they are kept, and how an interrupted fit resumes."""

import hashlib
import secrets
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from .._runtime.atomic import PathLike, check_writable
from .._runtime.budget import stays_in_memory
from .._runtime.progress import Report
from .._runtime.runner import Runner
from .._runtime.stores import ResumableStore, ScratchStore
from .._runtime.threads import Threads
from .._runtime.tiling import Tiling
from .._scene.decoded import decoded
from .._scene.source import Source
from .._stages.census import Census, take_census, warn_of_fill
from .._version import __version__
from .answers import Answers
from .fit import Fit
from .model_file import VERSION, Saved, as_json, read_model, write_model


class Plan(NamedTuple):
    """How a method will go over a scene."""

    tiling: Tiling
    kept_bytes: int  # the most that it keeps in tiles for each pixel


class Job(NamedTuple):
    """All that a fit needs to know of a learner."""

    kind: str
    parameters: dict[str, Any]  # those that are saved
    scratch_dir: PathLike | None
    plan: Plan
    method: Callable[[Runner, Source, Census, int], Fit]  # the last argument is the seed


def make_runner(with_dask: bool, tiling: Tiling, threads: Threads, report: Report) -> Runner:
    if not with_dask:
        return Runner(tiling, threads, report)
    from .._runtime.cluster import DaskRunner

    return DaskRunner(tiling, threads, report)


def _settings(parameters: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in parameters.items() if name != "memory_limit"}


def run_fit(job: Job, source: Source, model_path: PathLike | None, threads: Threads, report: Report) -> Fit:
    parameters = job.parameters
    seed = secrets.randbits(63) if parameters["random_state"] is None else int(parameters["random_state"])
    runner = make_runner(source.is_dask, job.plan.tiling, threads, report)
    size = source.shape[0] * source.shape[1] * job.plan.kept_bytes
    path = None if model_path is None else check_writable(model_path)
    if path is None and not stays_in_memory(parameters["memory_limit"], size):
        runner.use_store(ScratchStore(job.scratch_dir, size))
    source = decoded(source, parameters["memory_limit"], job.scratch_dir, 2 * size, report)
    census = take_census(runner, source)
    warn_of_fill(census)
    if path is None:
        return replace(job.method(runner, source, census, seed), parameters=parameters, lazy=source.is_dask)

    if not path.exists():
        identity = (
            __version__,
            VERSION,
            job.kind,
            _settings(parameters),
            seed,
            census.checksum,
            runner.tiling,
        )
        key = hashlib.sha256(as_json(identity).encode()).hexdigest()
        store = ResumableStore(path, key[:16], size)
        with store.held():
            runner.use_store(store)
            fit = replace(job.method(runner, source, census, seed), parameters=parameters)
            report("saving", 0, 1)
            write_model(path, Saved(job.kind, fit, Answers.none()))
            report("saving", 1, 1)
    saved = read_model(path)
    found = (saved.learner, _settings(saved.fit.parameters), saved.fit.shape, saved.fit.checksum)
    if found != (job.kind, _settings(parameters), source.shape, census.checksum):
        raise FileExistsError(
            f"{model_path} holds a model of another scene or other settings; it is not overwritten"
        )
    if len(saved.answers.pixels):
        raise FileExistsError(
            f"{model_path} holds answers, which fit would forget; open it with load_learner"
        )
    return saved.fit
