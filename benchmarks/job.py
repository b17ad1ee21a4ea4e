"""The whole job that the speed figures time, and a record of each stage's time and memory."""

import threading
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.scenes import mirrored


def race(*functions, rounds=3):
    """The best time of each, taking turns so that the machine's moods fall on all alike."""
    best = [np.inf] * len(functions)
    for _ in range(rounds):
        for at, function in enumerate(functions):
            start = time.perf_counter()
            function()
            best[at] = min(best[at], time.perf_counter() - start)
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
    """The mean time of `teach` and the next `query`, over ten rounds and so with refits in their share."""
    candidates = truth > 0 if candidates is None else candidates
    pixels = learner.query(1, candidates)
    start = time.perf_counter()
    for _ in range(10):
        pixels = learner.teach(pixels, truth[tuple(pixels.T)]).query(1, candidates)
    return (time.perf_counter() - start) / 10


def warm_up(learner):
    """Compile or load every kernel that a large scene needs, so that no timing includes it."""
    whole_job(learner, *mirrored(260, 16))


def allocated_bytes():
    """Resident memory that no file backs (Linux). Pages of mapped files can be dropped at any time."""
    status = Path("/proc/self/status")
    if not status.exists():
        return np.nan
    return 1024 * int(status.read_text().partition("RssAnon:")[2].split()[0])


class StageRecorder:
    """A `progress` function that charges time and peak memory to the stage last reported."""

    def __init__(self):
        self.seconds, self.peak = defaultdict(float), defaultdict(float)
        self._stage, self._since = "reading", time.perf_counter()
        self._done = threading.Event()
        self._watcher = threading.Thread(target=self._watch)

    def __call__(self, stage, *_):
        now = time.perf_counter()
        self.seconds[self._stage] += now - self._since
        self._sample()
        self._stage, self._since = "levels" if stage.startswith("level") else stage, now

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
