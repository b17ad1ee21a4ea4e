"""One whole job in a process of its own, as JSON: python -m benchmarks.measure LEARNER SIDE BANDS"""

import json
import subprocess
import sys
from pathlib import Path

import srland
from benchmarks.job import StageRecorder, warm_up, whole_job
from benchmarks.scenes import mirrored


def measure(name, side, bands):
    warm_up(getattr(srland, name)())
    cube, truth = mirrored(side, bands)
    runs = []
    for _ in range(3 if side <= 512 else 1):
        learner = getattr(srland, name)()
        with StageRecorder() as recorder:
            whole_job(learner, cube, truth, recorder)
        runs.append(recorder)
    best = min(runs, key=lambda run: sum(run.seconds.values()))
    return {
        "seconds": {**best.seconds, "all": sum(best.seconds.values())},
        "peak": {**runs[0].peak, "all": max(runs[0].peak.values())},
        "fdp": getattr(learner, "fdp_failure_rate_", None),
    }


def measure_apart(name, side, bands=100):
    command = [sys.executable, "-m", "benchmarks.measure", name, str(side), str(bands)]
    return json.loads(subprocess.check_output(command, cwd=Path(__file__).parents[1], timeout=3600))


if __name__ == "__main__":
    print(json.dumps(measure(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))))
