"""Run the asv suites, print the scaling tables, draw the log-log plot, and fail above the limits."""

import argparse
import itertools
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.tables import DOCS, publish, table

ROOT = Path(__file__).parents[1]
MOST_EXPONENT = 1.03
MOST_BYTES = 4e9


def run_asv(sides):
    """Each benchmark's results by its parameters, as strings."""
    with tempfile.TemporaryDirectory() as folder:
        settings = json.loads((ROOT / "asv.conf.json").read_text())
        settings.update(
            repo=str(ROOT), benchmark_dir=str(ROOT / settings["benchmark_dir"]), results_dir=folder
        )
        config = Path(folder) / "asv.conf.json"
        config.write_text(json.dumps(settings))
        commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=ROOT, text=True).strip()
        environment = {**os.environ, "SRLAND_BENCH_SIDES": sides, "HOME": folder}  # asv keeps a file in HOME
        asv = [sys.executable, "-m", "asv", "--config", str(config)]
        run = ["run", "--python=same", "--quick", "--show-stderr", "--set-commit-hash", commit]
        for command in (["machine", "--yes"], run):
            done = subprocess.run([*asv, *command], env=environment, capture_output=True, text=True)
            if done.returncode:
                sys.exit(done.stdout + done.stderr)
        (file,) = Path(folder).glob(f"*/{commit[:8]}*.json")
        return {
            name.rpartition(".")[2]: {
                tuple(part.strip("'") for part in key): value
                for key, value in zip(itertools.product(*parameters), values, strict=True)
            }
            for name, (values, parameters, *_) in json.loads(file.read_text())["results"].items()
        }


def report(results, name, sides):
    seconds = results["track_seconds"]
    rows = [
        ["Seconds"] + [f"{seconds[name, side, 'all']:.1f}" for side in sides],
        ["Peak GB"] + [f"{results['track_peak_memory'][name, side, 'all'] / 1e9:.2f}" for side in sides],
    ]
    for answers in ("100", "1000"):
        rounds = [results["track_teach_and_query"][name, side, answers] * 1e3 for side in sides]
        rows.append(
            [f"`teach` + `query` at {int(answers):,} answers, ms", *(f"{time:.0f}" for time in rounds)]
        )
    if name == "SRLand":
        rows.append(["FDP fails"] + [f"{results['track_fdp_failures'][side,]:.1%}" for side in sides])
    text = table([f"`{name}`, pixels"] + [f"{int(side) ** 2:,}" for side in sides], rows)
    in_pixels = results["track_exponent"][name,]
    in_bands = results["track_band_exponent"][name,]
    return f"{text}\nTime grows as pixels^{in_pixels:.2f} and as bands^{in_bands:.2f}.\n"


def report_others(results, sides):
    rows = [
        [job, *(f"{results['track_other_seconds'][job, side]:.1f}" for side in sides), f"{exponent:.2f}"]
        for (job,), exponent in results["track_other_exponent"].items()
    ]
    return table(["Seconds, by pixels", *(f"{int(side) ** 2:,}" for side in sides), "Exponent"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sides", default="256,512,1024,2048,4096", help="the scenes' sides, in pixels")
    parser.add_argument("--quick", action="store_true", help="tiny scenes, and no limits")
    parser.add_argument("--output", type=Path, default=DOCS, help="the folder for the page and its plot")
    arguments = parser.parse_args()
    sides = ("48,64" if arguments.quick else arguments.sides).split(",")
    (arguments.output / "images").mkdir(parents=True, exist_ok=True)
    results = run_asv(",".join(sides))
    figure = Figure(figsize=(5.5, 3.8), layout="constrained")
    axes = figure.subplots()
    failures = []
    for (name,), exponent in results["track_exponent"].items():
        publish("benchmarks.md", f"{name} scaling", report(results, name, sides), arguments.output)
        if results["track_band_exponent"][name,] > 1:
            failures.append(f"{name} grows faster than its bands")
        times = [results["track_seconds"][name, side, "all"] for side in sides]
        axes.loglog([int(side) ** 2 for side in sides], times, "o-", label=f"{name}: $n^{{{exponent:.2f}}}$")
        if exponent > MOST_EXPONENT:
            failures.append(f"{name} grows as n^{exponent:.3f}, above n^{MOST_EXPONENT}")
    publish("benchmarks.md", "other scaling", report_others(results, sides), arguments.output)
    for (job,), exponent in results["track_other_exponent"].items():
        if exponent > MOST_EXPONENT:
            failures.append(f"{job} grows as n^{exponent:.3f}")
    counts = [int(count) for (count,) in results["track_survey_seconds"]]
    seconds = list(results["track_survey_seconds"].values())
    in_scenes = np.polyfit(np.log(counts), np.log(seconds), 1)[0]
    text = table(["Scenes", *counts], [["Seconds", *(f"{time:.1f}" for time in seconds)]])
    text += f"\nTime grows as scenes^{in_scenes:.2f}.\n"
    publish("benchmarks.md", "survey scaling", text, arguments.output)
    if in_scenes > MOST_EXPONENT:
        failures.append(f"a collection grows as scenes^{in_scenes:.3f}")
    for key, peak in results["track_peak_memory"].items():
        if peak > MOST_BYTES:
            failures.append(f"{key} takes {peak:.2e} bytes")
    axes.set(xlabel="Pixels (100 bands)", ylabel="From file to GeoTIFF, seconds")
    axes.legend()
    figure.savefig(arguments.output / "images" / "scaling.png", dpi=110)
    if failures and not arguments.quick:
        sys.exit("\n".join(failures))


if __name__ == "__main__":
    main()
