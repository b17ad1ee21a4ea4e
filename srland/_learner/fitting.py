"""The course of a fit: who runs the tiles, where they are kept, and how an interrupted fit resumes."""

import hashlib
import secrets
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from .._runtime.atomic import PathLike, check_writable
from .._runtime.budget import passing_room, stays_in_memory
from .._runtime.checkpoints import ResumableStore
from .._runtime.progress import Report
from .._runtime.runner import Runner
from .._runtime.stores import CAN_RELEASE, ScratchStore
from .._runtime.threads import Threads
from .._runtime.tile_index import TileIndex
from .._scene.copies import decoded
from .._scene.source import Source
from .._stages.statistics import Statistics, gather_statistics, warn_of_fill
from .._version import __version__
from .answers import Answers
from .archive import as_json
from .fit import Fit
from .model_file import VERSION, Saved, read_model, write_model


class FitPlan(NamedTuple):
    """How a method will go over the scenes."""

    tile_index: TileIndex
    kept_bytes: int  # the most that it keeps in tiles for each pixel
    room: int = 0  # the pixels that may be worked on at once, as several small tiles
    freed_bytes: int = 0  # of those kept for each pixel, that are given back before the last are made
    transient: str | None = None  # the array of a piece that only the next stage reads

    @property
    def kept(self) -> int:
        return self.tile_index.size * self.kept_bytes

    @property
    def scratch(self) -> int:
        """The most disk that is taken at once."""
        return self.kept - self.tile_index.size * self.freed_bytes * CAN_RELEASE


class Job(NamedTuple):
    """All that a fit needs to know of a learner."""

    kind: str
    parameters: dict[str, Any]  # those that are saved
    scratch_dir: PathLike | None
    plan: FitPlan
    method: Callable[[Runner, Source, Statistics, int], Fit]  # the last argument is the seed


def make_runner(
    with_dask: bool, tile_index: TileIndex, threads: Threads, report: Report, room: int = 0
) -> Runner:
    if not with_dask:
        return Runner(tile_index, threads, report, room)
    from .._runtime.cluster import DaskRunner

    return DaskRunner(tile_index, threads, report, room)


def use_scratch(runner: Runner, plan: FitPlan, limit: int | str, folder: PathLike | None) -> None:
    """Keep the tiles on disk if they would take too much of the limit."""
    if not stays_in_memory(limit, plan.kept):
        runner.use_store(ScratchStore(folder, plan.scratch, plan.transient, passing_room(limit)))


def _settings(parameters: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in parameters.items() if name != "memory_limit"}


def run_fit(job: Job, source: Source, model_path: PathLike | None, threads: Threads, report: Report) -> Fit:
    parameters = job.parameters
    seed = secrets.randbits(63) if parameters["random_state"] is None else int(parameters["random_state"])
    runner = make_runner(source.is_dask, job.plan.tile_index, threads, report, job.plan.room)
    path = None if model_path is None else check_writable(model_path)
    if path is None:
        use_scratch(runner, job.plan, parameters["memory_limit"], job.scratch_dir)
    spare = 2 * job.plan.kept if path else job.plan.scratch
    source = decoded(source, parameters["memory_limit"], job.scratch_dir, spare, report)
    statistics = gather_statistics(runner, source)
    warn_of_fill(statistics)
    if path is None:
        return replace(
            job.method(runner, source, statistics, seed), parameters=parameters, lazy=source.is_dask
        )

    if not path.exists():
        identity = (
            __version__,
            VERSION,
            job.kind,
            _settings(parameters),
            seed,
            statistics.checksums,
            runner.tile_index.tilings,
        )
        key = hashlib.sha256(as_json(identity).encode()).hexdigest()
        store = ResumableStore(path, key[:16], job.plan.kept)
        with store.held():
            runner.use_store(store)
            fit = replace(job.method(runner, source, statistics, seed), parameters=parameters)
            report("saving", 0, 1)
            write_model(path, Saved(job.kind, fit, Answers.none()))
            report("saving", 1, 1)
    saved = read_model(path)
    is_other = saved.fit.other_scenes(source.layout) or saved.fit.other_values(statistics.checksums)
    if is_other or (saved.learner, _settings(saved.fit.parameters)) != (job.kind, _settings(parameters)):
        raise FileExistsError(
            f"{model_path} holds a model of another scene or other settings; it is not overwritten"
        )
    if len(saved.answers.pixels):
        raise FileExistsError(
            f"{model_path} holds answers, which fit would forget; open it with load_learner"
        )
    return replace(saved.fit, layout=source.layout)
