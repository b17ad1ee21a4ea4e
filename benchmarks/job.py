"""The whole job that the speed figures time, and a record of each stage's time and memory."""

import os
import shutil
import subprocess
import sys
import threading
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.scenes import mirrored

WHOLE_JOBS = (("MultiscaleLand", 3), ("MultiscaleLand", 9), ("MultiscaleLand", 100), ("SRLand", 100))  # bands


def race(*functions, rounds=3):
    """The best time of each, taking turns so that the machine's load affects all alike."""
    best = [np.inf] * len(functions)
    for _ in range(rounds):
        for index, function in enumerate(functions):
            start = time.perf_counter()
            function()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def taught(learner, cube, truth, progress=None):
    """Fit, and ask about 100 annotated pixels at once."""
    report = progress or (lambda *_: None)
    learner.fit(cube, progress=report)
    report("labelling", 0, 1)
    pixels = learner.query(100, truth > 0)
    learner.teach(pixels, truth[tuple(pixels.T)])
    report("mapping", 0, 1)
    return learner


def whole_job(learner, cube, truth, progress=None):
    return taught(learner, cube, truth, progress).predict()


def round_seconds(learner, truth, candidates=None):
    """The mean time of `teach` and the next `query`, over ten rounds, so that refits count too."""
    candidates = truth > 0 if candidates is None else candidates
    pixels = learner.query(1, candidates)
    start = time.perf_counter()
    for _ in range(10):
        pixels = learner.teach(pixels, truth[tuple(pixels.T)]).query(1, candidates)
    return (time.perf_counter() - start) / 10


def warm_up(learner):
    """Compile or load every kernel that a large scene needs, so that no timing includes it."""
    whole_job(learner, *mirrored(260, 16))


def allocated_bytes(process="self"):
    """Resident memory that no file backs (Linux). Pages of mapped files can be dropped at any time."""
    try:
        return 1024 * int(Path(f"/proc/{process}/status").read_text().partition("RssAnon:")[2].split()[0])
    except (OSError, IndexError):
        return np.nan


def watched(arguments, folder, **environment):
    """Run Python in a folder. Gives its seconds, its peak memory, and the most disk that it took there."""
    start = time.perf_counter()
    free = shutil.disk_usage(folder).free
    memory = disk = 0
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(
        command, cwd=folder, env=os.environ | environment, stdout=subprocess.DEVNULL
    ) as process:
        while process.poll() is None:
            memory = max(memory, allocated_bytes(process.pid))
            disk = max(disk, free - shutil.disk_usage(folder).free)
            time.sleep(0.02)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return time.perf_counter() - start, memory, disk


class StageRecorder:
    """A `progress` function that charges time and peak memory to the stage last reported."""

    def __init__(self):
        self.seconds = defaultdict(float)
        self.peak = defaultdict(float)
        self._stage = "reading"
        self._since = time.perf_counter()
        self._done = threading.Event()
        self._watcher = threading.Thread(target=self._watch)

    def __call__(self, stage, *_):
        now = time.perf_counter()
        self.seconds[self._stage] += now - self._since
        self._sample()
        self._stage = "levels" if stage.startswith("level") else stage
        self._since = now

    def __enter__(self):
        self._watcher.start()
        return self

    def __exit__(self, *_):
        self(self._stage)
        self._done.set()
        self._watcher.join()

    def _sample(self):
        stage = self._stage
        self.peak[stage] = max(allocated_bytes(), self.peak[stage])

    def _watch(self):
        while not self._done.wait(0.01):
            self._sample()
