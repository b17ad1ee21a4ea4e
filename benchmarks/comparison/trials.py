"""Trials, each kept in a file as it ends, so that an interrupted run resumes."""

import re

import numpy as np

import srland
from srland._runtime.atomic import atomic


class Trials:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)

    def run(self, name, method, problem, budgets, seeds):
        """Arrays by seed and budget: "overall", "average", "kappa", "seconds" and "maps"."""
        results = [
            self._trial(f"{name} {budgets} {seed}", method, problem, budgets, seed) for seed in range(seeds)
        ]
        return {key: np.array([result[key] for result in results]) for key in results[0]}

    def _trial(self, name, method, problem, budgets, seed):
        path = self.folder / (re.sub(r"\W+", "-", name) + ".npz")
        if not path.exists():
            maps, seconds = zip(*method(problem, budgets, seed), strict=True)
            scores = [srland.score(class_map, problem.truth) for class_map in maps]
            overall = [score.overall_accuracy for score in scores]
            average = [score.average_accuracy for score in scores]
            kappa = [score.kappa for score in scores]
            with atomic(path) as draft, open(draft, "wb") as file:
                np.savez_compressed(
                    file, overall=overall, average=average, kappa=kappa, seconds=seconds, maps=maps
                )
            print(f"{name}: {overall[-1]:.3f} in {seconds[-1]:.1f} s", flush=True)
        with np.load(path) as file:
            return dict(file)
