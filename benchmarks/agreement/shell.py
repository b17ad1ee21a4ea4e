"""What the commands print and write."""

import csv
import io
import shutil
from contextlib import redirect_stderr, redirect_stdout, suppress
from pathlib import Path

import srland
from benchmarks.agreement.results import DATA, Results
from srland._cli.main import main as run_command

TILES = "--collection tile_west.tif tile_east.tif"
COMMANDS = f"""
info scene.tif
info series.tif
info {TILES}
query scene.tif -n 8 -o day1.csv --model scene.srland
query scene.tif -n 5 --labels points.csv -o day2.geojson --model scene.srland
query scene.tif -n 5 --method srland -o land.csv
classify scene.tif --labels points.csv -o map.tif --confidence sure.tif --save-classifier c.srlc
classify scene.tif --labels gee.csv -o map.png --min-area 9
classify scene.tif --labels points.csv -o land.hdr --method srland
classify scene.tif --labels points.csv -o high.npy --extra height=dem_degrees.tif
classify series.tif --labels points.csv -o filled.tif --fill-gaps
classify {TILES} --labels gee.csv -o maps
apply c.srlc tile_west.tif tile_east.tif -o applied --confidence applied_sure --json
apply c.srlc tile_west.tif tile_east.tif -o applied --confidence applied_sure
evaluate scene.tif --truth truth.tif --budget 5,10
trip scene.tif --start 15.0007,45.1530 --hours 2 --elevation dem_degrees.tif -o trip.csv
sample map.tif -n 40 --confidence sure.tif -o check.csv
assess map.tif --labels checked.csv
assess map.tif --labels truth.tif --design census
assess binary_plus1.tif --labels own_points.csv --design simple
assess rat_id.tif --labels rat_check.csv
"""


def run(arguments):
    """In this process, so that the kernels are loaded once."""
    printed, complaints = io.StringIO(), io.StringIO()
    with redirect_stdout(printed), redirect_stderr(complaints), suppress(SystemExit):
        print("status", run_command(arguments))
    return [printed.getvalue(), complaints.getvalue()]


def fill_in_sample():
    truth = srland.read_labels("truth.tif")
    with open("check.csv", encoding="utf-8-sig", newline="") as file:
        lines = list(csv.DictReader(file))
    with open("checked.csv", "w", newline="") as file:
        writer = csv.DictWriter(file, list(lines[0]))
        writer.writeheader()
        writer.writerows(line | {"label": truth[int(line["row"]), int(line["col"])]} for line in lines)


def main():
    results = Results()
    if DATA:
        shutil.copytree(DATA / "inputs", ".", dirs_exist_ok=True, copy_function=shutil.copyfile)
        Path().chmod(0o700)
        inputs = set(Path().rglob("*"))
        for number, command in enumerate(COMMANDS.strip().splitlines()):
            if "checked.csv" in command:
                fill_in_sample()
            results.add(f"{number} srland {command}", run(command.split()))
        for path in sorted(set(Path().rglob("*")) - inputs):
            if path.is_file() and not path.name.startswith("."):  # Hidden records hold paths and times.
                results.add(str(path), path)
    results.save()


if __name__ == "__main__":
    main()
