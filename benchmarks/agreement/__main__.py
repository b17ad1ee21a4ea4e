"""Maps, queries, saved files and readings, against an earlier commit's: python -m benchmarks.agreement COMMIT

It lists each result that differs, and fails if any does. Jobs on real files need SRLAND_DATA.
"""

import argparse
import hashlib
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

PARTS = ("learners", "scenes", "answers", "shell")
HERE = Path(__file__).parent
ROOT = HERE.parent.parent


def check_out(commit, folder):
    """Only the package is taken, so that both sides run this checkout's jobs."""
    if not (folder / "srland").exists():
        archive = folder / "srland.tar"
        subprocess.run(["git", "archive", "-o", archive, commit, "srland"], cwd=ROOT, check=True)
        with tarfile.open(archive) as source:
            source.extractall(folder, filter="data")


def run_part(part, checkout):
    search_path = os.pathsep.join([str(checkout), str(ROOT)])
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(
            [sys.executable, "-m", f"benchmarks.agreement.{part}"],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": search_path},
            check=True,
            timeout=1800,
        )
        return json.loads(Path(folder, "results.json").read_text())


def earlier_results(part, checkout):
    """They are kept beside the earlier checkout for as long as the jobs stay the same."""
    jobs = (HERE / f"{part}.py").read_bytes() + (HERE / "results.py").read_bytes()
    version = hashlib.sha256(jobs + os.environ.get("SRLAND_DATA", "").encode()).hexdigest()[:12]
    kept = checkout / f"{part}-{version}.json"
    if not kept.exists():
        kept.write_text(json.dumps(run_part(part, checkout)))
    return json.loads(kept.read_text())


def count_differences(part, earlier, now):
    names = dict.fromkeys([*earlier, *now])
    differing = [name for name in names if earlier.get(name) != now.get(name)]
    for name in differing:
        print(f"{name}\n  was: {earlier.get(name)}\n  now: {now.get(name)}")
    print(f"{part}: {len(names) - len(differing)} of {len(names)} results agree", flush=True)
    return len(differing)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--keep", type=Path, help="a folder that keeps the commit's results for later runs")
    arguments = parser.parse_args()
    differences = 0
    with tempfile.TemporaryDirectory() as scratch:
        checkout = Path(arguments.keep or scratch, arguments.commit).absolute()
        checkout.mkdir(parents=True, exist_ok=True)
        check_out(arguments.commit, checkout)
        for part in arguments.parts:
            differences += count_differences(part, earlier_results(part, checkout), run_part(part, ROOT))
    sys.exit(differences > 0)


if __name__ == "__main__":
    main()
