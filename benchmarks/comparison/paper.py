"""The paper's tables and figures."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from scipy.optimize import linear_sum_assignment

import srland
from benchmarks.scenes import BUDGETS, PAPER_RADIUS
from benchmarks.tables import slashed, table

from .methods import ours, paper_methods, probe_methods

# From the paper: overall accuracy at the two budgets and seconds, on Salinas A and then on Indian Pines.
PUBLISHED = {
    "Random SVM": (0.6988, 0.8764, 0.87, 0.5138, 0.5583, 1.18),
    "CBAL SVM": (0.7835, 0.8502, 18.40, 0.4744, 0.4868, 122.52),
    "MS SVM": (0.8672, 0.9618, 3.23, 0.3273, 0.3908, 6.14),
    "MV SVM": (0.8672, 0.9419, 20.35, 0.3936, 0.4415, 23.65),
    "EQB SVM": (0.8943, 0.9677, 6.35, 0.4274, 0.4813, 14.28),
    "IFRF SVM": (0.8240, 0.9295, 2.31, 0.6520, 0.7412, 3.38),
    "LBP": (0.6907, 0.9192, 17.68, 0.4898, 0.5722, 44.21),
    "Random LAND": (0.2865, 0.2876, 10.01, 0.2445, 0.2763, 69.41),
    "Boundary LAND": (0.2883, 0.2893, 9.88, 0.2445, 0.2474, 68.91),
    "Core LAND": (0.8682, 0.8689, 10.06, 0.6429, 0.6622, 76.30),
    "SR Random LAND": (0.2866, 0.2898, 13.80, 0.2436, 0.2939, 113.61),
    "SR Boundary LAND": (0.2870, 0.2889, 13.65, 0.2448, 0.2480, 112.92),
    "SR Core LAND": (0.9458, 0.9686, 13.84, 0.8389, 0.8648, 114.61),
}
CURVE = {"Salinas A": (6, 8, 10, 12, 15, 20), "Indian Pines": (16, 20, 30, 50, 75, 100)}
RADII = (2, 3, 5, 8, 11, 14, 17, 20, 25)


def accuracy_table(scene, results, budgets, points):
    first = 3 * list(CURVE).index(scene)
    columns = [points.index(budget) for budget in budgets]
    rows = []
    for name, result in results.items():
        theirs = PUBLISHED.get(name.removesuffix(", tuned"))
        published = [f"{value:.3f}" for value in theirs[first : first + 2]] if theirs else "––"
        row = [name]
        for paper, overall in zip(published, result["overall"].T[columns], strict=True):
            row += [paper, f"{overall.mean():.3f} ± {overall.std():.3f}"]
        row += [slashed(result[key].mean(axis=0)[columns]) for key in ("average", "kappa")]
        row.append(f"{theirs[first + 2]:.1f}" if theirs else "–")
        row.append(f"{np.median(result['seconds'][:, -1]):.1f}")
        rows.append(row)
    header = [title for budget in budgets for title in (f"Paper, {budget}", f"Ours, {budget}")]
    return table(["Method", *header, "Average accuracy", "Kappa", "Paper, s", "Ours, s"], rows)


def matched_accuracy(clusters, truth):
    """Overall accuracy under the best one-to-one pairing of clusters with classes."""
    result = srland.score(clusters, truth)
    pairs = linear_sum_assignment(result.confusion_matrix, maximize=True)
    return result.confusion_matrix[pairs].sum() / result.confusion_matrix.sum()


def lund_table(problems, quick):
    rows = []
    for scene, problem in problems.items():
        classes = len(np.unique(problem.labels[problem.pool]))
        for name, radius in (("LUND", None), ("Spatial LUND", 11)):
            runs = []
            for seed in range(1 if quick else 5):
                learner = srland.SRLand(radius=radius, random_state=seed)
                learner.fit(problem.cube)
                told = matched_accuracy(learner.cluster(classes), problem.truth)
                clusters = learner.cluster()
                runs.append([told, matched_accuracy(clusters, problem.truth), clusters.max()])
            told, estimated, _ = np.mean(runs, axis=0)
            counts = sorted({int(run[2]) for run in runs})
            span = " to ".join(map(str, dict.fromkeys((counts[0], counts[-1]))))
            rows.append([f"{scene}, {classes}", name, f"{told:.3f}", span, f"{estimated:.3f}"])
    return table(["Scene, classes", "Method", "Given that number", "Estimated number", "With it"], rows)


def plot_radii(axes, scene, problem, budgets, trials, quick):
    radii = RADII[:2] if quick else RADII
    for embedding, style in (("eigen", "o-"), ("sketch", "s--")):
        seeds = 1 if quick or embedding == "eigen" else 3
        means = []
        for radius in radii:
            method = ours(srland.SRLand, radius=radius, embedding=embedding)
            run = trials.run(f"{scene} {embedding} {radius}", method, problem, budgets, seeds)
            means.append(run["overall"].mean(axis=0))
        for budget, values in zip(budgets, np.transpose(means), strict=True):
            axes.plot(radii, values, style, markersize=3, label=f"{embedding}, {budget} labels")
    axes.set(xlabel="Radius", ylabel="Overall accuracy")
    axes.legend(fontsize="small")


def reproduce(problems, trials, publish, images, quick):
    curves, radii, maps = (
        Figure(figsize=size, layout="constrained") for size in ((12, 4.4), (9, 3.3), (10, 6))
    )
    probes = {}
    for place, (scene, problem) in enumerate(problems.items()):
        budgets = (CURVE[scene][0], CURVE[scene][1]) if quick else BUDGETS[scene]
        points = budgets if quick else CURVE[scene]
        results = {
            name: trials.run(f"{scene} {name}", method, problem, points, 1 if quick else 10)
            for name, method in paper_methods(PAPER_RADIUS[scene]).items()
        }
        publish(scene, accuracy_table(scene, results, budgets, points))

        share = np.bincount(problem.labels[problem.pool]).max() / len(problem.pool)
        probes.setdefault("The largest class everywhere", []).append(f"{share:.3f}")
        for name, method in probe_methods(PAPER_RADIUS[scene]).items():
            overall = trials.run(f"{scene} {name}", method, problem, budgets, 1 if quick else 3)["overall"]
            probes.setdefault(name, []).append(slashed(overall.mean(axis=0)))

        axes = curves.add_subplot(1, len(problems), place + 1, title=scene)
        axes.set_prop_cycle(color=2 * list(colormaps["tab10"].colors[:8]), linestyle=["--"] * 7 + ["-"] * 9)
        for name, result in results.items():
            axes.plot(points, result["overall"].mean(axis=0), label=name)
        axes.set(xlabel="Labels", ylabel="Overall accuracy")

        axes = radii.add_subplot(1, len(problems), place + 1, title=scene)
        plot_radii(axes, scene, problem, budgets, trials, quick)

        shown = {
            f"{budget} labels": results["SR Core LAND"]["maps"][0, points.index(budget)] for budget in budgets
        }
        for column, (title, values) in enumerate({**shown, "truth": problem.truth}.items()):
            axes = maps.add_subplot(
                len(problems), 3, 3 * place + column + 1, title=f"{scene}, {title}", xticks=[], yticks=[]
            )
            srland.plot.class_map(values, ax=axes)
            axes.get_legend().remove()
    publish("probes", table(["Variation", *problems], [[name, *cells] for name, cells in probes.items()]))
    curves.axes[-1].legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    for name, figure in (("queries", curves), ("radius", radii), ("maps", maps)):
        figure.savefig(images / f"paper-{name}.png", dpi=90)
