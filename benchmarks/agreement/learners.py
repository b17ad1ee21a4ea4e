"""Campaigns with both learners: their queries, maps, trips and saved files."""

import json
import zipfile
from pathlib import Path

import dask.array
import numpy as np
from affine import Affine

import srland
from benchmarks import scenes
from benchmarks.agreement.results import Results, digest

SAVED = Path(__file__).parents[2] / "tests" / "data"
ROUNDS = (4, 1, 10, 25)


def labels_at(truth, pixels):
    if isinstance(truth, dict):
        truths = list(truth.values())
        return np.array([truths[position][row, column] for position, row, column in pixels])
    return truth[pixels[:, 0], pixels[:, 1]]


def campaign(results, name, learner, cube, truth):
    """There are no candidates, so a query may be answered with "could not tell"."""
    learner.fit(cube)
    for count in ROUNDS:
        pixels = learner.query(count)
        results.add(f"{name}: query of {count}", pixels)
        learner.teach(pixels, labels_at(truth, pixels))
    results.add(f"{name}: map", learner.predict())
    learner.save("model.srland")
    results.add(f"{name}: model", Path("model.srland"))
    results.add(f"{name}: query when loaded", srland.load_learner("model.srland").query(3))


def multiscale_results(results, name, learner, cube):
    results.add(f"{name}: probabilities", learner.predict_proba())
    results.add(f"{name}: suspects", np.array(learner.suspect_answers()))
    results.add(f"{name}: weight shares", learner.weight_shares())
    classifier = learner.classifier(class_names={1: "water"})
    classifier.save("saved.srlc")
    results.add(f"{name}: classifier", [Path("saved.srlc"), repr(classifier), str(classifier)])
    results.add(f"{name}: classifier's map", classifier.predict(cube))
    results.add(f"{name}: its probabilities", srland.load_classifier("saved.srlc").predict_proba(cube))


def placed(cube, east):
    return srland.Scene(cube, crs="EPSG:32633", transform=Affine(10, 0, east, 0, -10, 5e6))


def multiscale_jobs():
    """Each job's name, options, cube and truth."""
    cube, truth = srland.datasets.indian_pines()
    narrow = cube[:, :, ::17].astype(np.float32)
    extras = {"height": narrow[:, :, 3] / 50, "soil": truth % 4, "radar": np.exp(narrow[:, :, 5:7] / 300)}
    halves = {"west": np.s_[:, :70], "east": np.s_[20:, 70:]}
    yield "Indian Pines", {}, cube, truth
    yield "one band", {"random_state": 3}, narrow[:40, :9, :1], truth[:40, :9] + 1
    yield "gaps", {"fill_gaps": True}, scenes.clouded(narrow, 4, 0), truth
    yield "extras", {}, srland.Scene(narrow, extras=extras, categorical=["soil"]), truth
    yield "tiles on disk", {"memory_limit": "60MB"}, *scenes.mirrored(420, 6)
    yield "Dask", {}, dask.array.from_array(narrow, chunks=(80, 80, -1)), truth
    yield (
        "placed collection",
        {},
        {name: placed(narrow[part], 5e5 + 10 * (part[1].start or 0)) for name, part in halves.items()},
        {name: truth[part] for name, part in halves.items()},
    )
    for name, cube, truth in scenes.available(["Potsdam", "Pavia", "Flevoland, raw", "ABU beach"]):
        yield name, {}, cube, truth
    for name, cubes, truths in scenes.available(["TerraMesh"], scenes.load_collection):
        yield name, {}, cubes, truths


def polygons_and_trip(results):
    """So many answers, side by side, take the sparse posterior."""
    cube, truth = srland.datasets.indian_pines()
    learner = srland.MultiscaleLand().fit(cube[:, :, ::10])
    results.add("trip before answers", tuple(learner.plan_trip((3, 4), 120, stop_minutes=5, pace=0.2)))
    scattered = np.random.default_rng(0).random(truth.shape) < 0.1
    pixels = np.argwhere((truth > 0) & (scattered | (np.arange(145) < 40)))
    learner.teach(pixels, labels_at(truth, pixels))
    results.add("polygons: query", learner.query(5, truth == 0))
    results.add("polygons: map", learner.predict())
    results.add("polygons: trip", tuple(learner.plan_trip((3, 4), 120, stop_minutes=5, pace=0.2)))
    multiscale_results(results, "polygons", learner, cube[:60, :, ::10])


def land_jobs(results):
    cube, truth = srland.datasets.indian_pines()
    cube = cube[:80, :90, ::5].astype(np.float32)
    cube[:, 40:52] = np.nan
    options = {
        "SR LAND": {},
        "SR LAND on islands": {"radius": 3, "strategy": "spread-boundary"},
        "plain LAND": {"radius": None, "embedding": "eigen", "n_components": 8},
    }
    for name, own_options in options.items():
        learner = srland.SRLand(**own_options)
        campaign(results, name, learner, cube, truth)
        results.add(f"{name}: fit", [learner.density_, learner.rho_, learner.embedding_, learner.cluster()])


def members(path):
    """What an archive holds, in any order: that of a migrated file is no part of the format."""
    with zipfile.ZipFile(path) as archive:
        manifest = json.loads(archive.read("manifest.json"))
        manifest["arrays"].sort()
        arrays = {name: digest(archive.read(name)) for name in sorted(archive.namelist()[1:])}
    return digest(json.dumps([manifest, arrays], sort_keys=True).encode())


def saved_files(results):
    for path in sorted(SAVED.glob("*-v[1-7].srland")):
        learner = srland.load_learner(path)
        learner.save("again.srland")
        results.add(path.name, [learner.query(3), learner.predict(), members("again.srland")])
    for path in sorted(SAVED.glob("*-v[1-4].srlc")):
        srland.load_classifier(path).save("again.srlc")
        results.add(path.name, members("again.srlc"))


def main():
    results = Results()
    for name, options, cube, truth in multiscale_jobs():
        learner = srland.MultiscaleLand(**options)
        with results.outcome(name):
            campaign(results, name, learner, cube, truth)
            multiscale_results(results, name, learner, cube)
    polygons_and_trip(results)
    land_jobs(results)
    saved_files(results)
    results.save()


if __name__ == "__main__":
    main()
