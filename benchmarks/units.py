"""How often wrong units are told, and right ones taken for wrong: python -m benchmarks.units"""

import argparse
import warnings
from collections import defaultdict

import numpy as np

import srland
from benchmarks.scenes import available, halves, load, load_collection
from benchmarks.tables import print_or_publish, table
from srland._checks import intercept_warnings
from srland._learner.plan import make_runner
from srland._multiscale.portable.taught_spectra import with_taught_spectra
from srland._runtime.progress import silent
from srland._runtime.threads import Threads
from srland._scene.source import Source
from srland._stages.statistics import gather_statistics

OPTICAL = ("Dubai", "FLAIR", "LEVIR", "Roads", "TerraMesh", "Carolina", "Spain")
COLLECTIONS = (*OPTICAL, "Floods")
ANSWERS = 100


def with_offset(values):
    """Sentinel-2's, or for 8 bits, that between signed and unsigned."""
    return values + (1000 if values.max() > 255 else 128)


def with_first_band_added(values):
    """As from Landsat 7 to 8."""
    return np.column_stack([0.9 * values[:, 0], values[:, :-2], values[:, -1]])


# How each is made, the words that name its cause, and where it can occur. Floods is taught as power.
FAULTS = {
    "None: false alarms": (lambda values: values, "", COLLECTIONS),
    "Offset": (with_offset, "an offset", OPTICAL),
    "× 10⁻⁴": (lambda values: values * 1e-4, "a factor", COLLECTIONS),
    "× 10": (lambda values: values * 10, "a factor", COLLECTIONS),
    "× 0.1": (lambda values: values / 10, "a factor", COLLECTIONS),
    "Decibels": (lambda values: 10 * np.log10(values), "decibels", ["Floods"]),
    "Amplitude": (np.sqrt, "amplitude in", ["Floods"]),
    "Bands reversed": (lambda values: values[:, ::-1], "another order", COLLECTIONS),
    "Bands shifted": (with_first_band_added, "another sensor", ["TerraMesh", "Carolina", "Spain"]),
}


def load_scenes(name):
    """A collection, or the quarters of a Landsat or a Sentinel-2 scene."""
    if name not in ("Carolina", "Spain"):
        return load_collection(name)
    quarters = (
        [quarter for half in np.array_split(array, 2) for quarter in np.array_split(half, 2, axis=1)]
        for array in load(name)
    )
    return [dict(zip("abcd", arrays, strict=True)) for arrays in quarters]


def references(cubes, truths, budget):
    """What a classifier compares scenes with; and the same from its answers alone, as for an older file."""
    listed = list(truths.values())
    learner = srland.MultiscaleLand(random_state=0, n_jobs=1).fit(cubes)
    for _ in range(budget // 10):
        places = learner.query(10, {name: truth > 0 for name, truth in truths.items()})
        learner.teach(places, [listed[scene][row, column] for scene, row, column in places])
    frozen = learner.classifier()._saved.frozen
    drift = frozen.description.drift
    older = frozen._replace(description=frozen.description._replace(drift=drift._replace(spectra=None)))
    return drift, with_taught_spectra(older).description.drift


def sample_of(cube):
    source = Source(cube)
    return gather_statistics(make_runner(False, source.layout.tile_index, Threads(1), silent), source).sample


def message(reference, spectra):
    """The warning or refusal, if there is one."""
    messages = []
    try:
        with intercept_warnings(messages.append):
            reference.check_values(spectra, "the scene", "classifier")
    except ValueError as error:
        return str(error)
    return "".join(messages)


def outcomes(name, cubes, truths, budget):
    """For each fault and unseen scene: whether each reference tells of it, and names its cause."""
    if name == "Floods":
        cubes = {scene: 10 ** (cube / 10) for scene, cube in cubes.items()}
    results = defaultdict(list)
    first, second = halves(cubes, 0)
    for taught, unseen in ((first, second), (second, first)):
        known = references(*({scene: part[scene] for scene in taught} for part in (cubes, truths)), budget)
        for sample in (sample_of(cubes[scene]) for scene in unseen):
            for fault, (spoil, words, where) in FAULTS.items():
                if name in where:
                    texts = [message(reference, spoil(sample)) for reference in known]
                    results[fault].append([(bool(text), bool(text) and words in text) for text in texts])
    return results


def cell(counts):
    told, named = counts
    return told if told == named else f"{told} ({named})"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one collection, cropped, and print only")
    quick = parser.parse_args().quick
    warnings.filterwarnings("ignore", ".*looks like a fill")  # Dubai has pure black and white.
    header = ["Fault"]
    results = []
    for name, *parts in available(["TerraMesh"] if quick else COLLECTIONS, load_scenes):
        if quick:
            parts = [{scene: array[:48, :48] for scene, array in part.items()} for part in parts]
        header.append(f"{name}, of {len(parts[0])}")
        results.append(outcomes(name, *parts, 20 if quick else ANSWERS))
    rows = []
    for fault in FAULTS:
        counts = [np.sum(result[fault], axis=0) if result[fault] else None for result in results]
        older = sum((count[1] for count in counts if count is not None), np.zeros(2, int))
        rows.append([fault, *("" if count is None else cell(count[0]) for count in counts), cell(older)])
    print_or_publish(quick, "benchmarks.md", "units", table([*header, "All, from an older file"], rows))


if __name__ == "__main__":
    main()
