"""Time and peak memory against scene size, for each stage and the whole job."""

import os

import numpy as np

from benchmarks.measure import measure_apart, survey_seconds
from benchmarks.other_jobs import JOBS, job_seconds

LEARNERS = ["SRLand", "MultiscaleLand"]
SIDES = [int(side) for side in os.environ.get("SRLAND_BENCH_SIDES", "256,512,1024").split(",")]
SCENES = [4**power for power in range(len(SIDES))]
BANDS = [50, 100, 200, 400]
STAGES = ["all", "reading", "scaling", "sampling", "density", "bandwidth", "diffusion", "levels", "parents",
          "modes", "labelling", "mapping"]  # fmt: skip


def tracked(unit, **parameters):
    """Declare an asv `track_` benchmark."""

    def declare(function):
        function.unit = unit
        function.param_names = list(parameters)
        function.params = list(parameters.values())
        return function

    return declare


def exponent(sizes, seconds):
    return float(np.polyfit(np.log(sizes), np.log(seconds), 1)[0])


class Surveys:
    """Collections of more and more small scenes."""

    timeout = 3600

    def setup_cache(self):
        return {count: survey_seconds(count) for count in SCENES}

    @tracked("seconds", scenes=SCENES)
    def track_survey_seconds(self, runs, count):
        return runs[count]


class OtherJobs:
    """Regression, priors and `to_xarray`."""

    timeout = 3600

    def setup_cache(self):
        return {(job, side): job_seconds(job, side) for job in JOBS for side in SIDES}

    @tracked("seconds", job=list(JOBS), side=SIDES)
    def track_other_seconds(self, runs, job, side):
        return runs[job, side]

    @tracked("exponent", job=list(JOBS))
    def track_other_exponent(self, runs, job):
        return exponent(np.square(SIDES), [runs[job, side] for side in SIDES])


class Scaling:
    """The jobs run in `setup_cache`, and the benchmarks report from it. NaN is a stage that did not run."""

    timeout = 14400

    def setup_cache(self):
        runs = {(name, side): measure_apart(name, side) for name in LEARNERS for side in SIDES}
        return runs | {name: [measure_apart(name, SIDES[0], bands) for bands in BANDS] for name in LEARNERS}

    @tracked("seconds", learner=LEARNERS, side=SIDES, stage=STAGES)
    def track_seconds(self, runs, name, side, stage):
        return runs[name, side]["seconds"].get(stage, np.nan)

    @tracked("bytes", learner=LEARNERS, side=SIDES, stage=STAGES)
    def track_peak_memory(self, runs, name, side, stage):
        return runs[name, side]["peak"].get(stage, np.nan)

    @tracked("seconds", learner=LEARNERS, side=SIDES, answers=[100, 1000])
    def track_teach_and_query(self, runs, name, side, answers):
        return runs[name, side]["round"][str(answers)]

    @tracked("exponent", learner=LEARNERS)
    def track_band_exponent(self, runs, name):
        return exponent(BANDS, [run["seconds"]["all"] for run in runs[name]])

    @tracked("share", side=SIDES)
    def track_fdp_failures(self, runs, side):
        return runs["SRLand", side]["fdp"]

    @tracked("exponent", learner=LEARNERS)
    def track_exponent(self, runs, name):
        return exponent(np.square(SIDES), [runs[name, side]["seconds"]["all"] for side in SIDES])
