"""The package keeps to the layout in docs/development.md."""

import ast
import re
from collections import Counter, namedtuple
from graphlib import TopologicalSorter

import pytest

from tests.helpers import ROOT

LAYERS = [
    {"__init__", "__main__"},
    {"_cli"},
    {"_web"},
    {"_io"},
    {"plot", "datasets", "_classify", "_cross_validation", "_figures", "_score", "_preview"},
    {"_assess", "_land", "_multiscale"},
    {"_learner"},
    {"_trips"},
    {"_stages", "_types"},
    {"_scene"},
    {"_runtime"},
    {"_kernels"},
    {"_checks", "_colors", "_errors", "_optional", "_version", "_wording"},
]
EDGES = set().union(*LAYERS[:5])
# All that an edge may import of the learners.
INTERFACE = {
    ("_land", "learner"),
    ("_learner", "base"),
    ("_learner", "campaign"),
    ("_learner", "class_ids"),
    ("_learner", "dataset"),
    ("_learner", "class_learner"),
    ("_learner", "legend"),
    ("_learner", "map_source"),
    ("_multiscale", "learner"),
    ("_multiscale", "portable", "base"),
    ("_multiscale", "portable", "classifier"),
    ("_multiscale", "portable", "predictor"),
    ("_multiscale", "priors", "given"),
    ("_multiscale", "regressor"),
}
PACKAGE = ROOT / "srland"
TREES = {
    file.relative_to(PACKAGE).with_suffix("").parts: ast.parse(file.read_text(encoding="utf-8"))
    for file in PACKAGE.rglob("*.py")
}


def imported(module):
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.ImportFrom) and node.level:
            source = (*module[: -node.level], *(node.module.split(".") if node.module else ()))
            for name in node.names:
                options = ((*source, name.name), source, (*source, "__init__"))
                yield next(option for option in options if option in TREES)


GRAPH = {module: set(imported(module)) for module in TREES}


def within(folder):
    parts = tuple(folder.split("/"))
    return {module for module in GRAPH if module[: len(parts)] == parts}


def reached_from(folder):
    """All that its modules import, directly or not."""
    reached = within(folder)
    while more := set().union(*(GRAPH[module] for module in reached)) - reached:
        reached |= more
    return reached


def nodes(kind):
    return [
        (module, node) for module, tree in TREES.items() for node in ast.walk(tree) if isinstance(node, kind)
    ]


def test_imports_point_down_and_make_no_circle():
    depth = {name: number for number, names in enumerate(LAYERS) for name in names}
    assert not [
        (module, source)
        for module in GRAPH
        for source in GRAPH[module]
        if depth[source[0]] < depth[module[0]]
    ]
    TopologicalSorter(GRAPH).prepare()


@pytest.mark.parametrize(
    ("folder", "unknown"),
    [
        ("_land", "_multiscale"),
        ("_multiscale", "_land"),
        ("_multiscale/features", "_multiscale/gp"),
        ("_multiscale/features", "_multiscale/heads"),
        ("_multiscale/gp", "_multiscale/heads"),
        ("_multiscale/heads", "_multiscale/features"),
        ("_multiscale/predict", "_multiscale/heads/classes"),
        ("_multiscale/active/queries", "_multiscale/heads/classes"),
        ("_multiscale/active/trips", "_multiscale/heads/classes"),
        ("_multiscale/portable/maps", "_multiscale/heads/classes"),
        ("_io/maps", "_multiscale"),
        ("_web/sheet", "_web/server"),
    ],
)
def test_what_knows_nothing_of_what(folder, unknown):
    assert within(folder) and within(unknown)
    assert not reached_from(folder) & within(unknown)


def test_both_methods_use_every_stage():
    stages = within("_stages") - {("_stages", "__init__")}
    assert stages and stages <= reached_from("_land") & reached_from("_multiscale")


def test_edges_import_only_the_interface_of_the_learners():
    inner = within("_land") | within("_learner") | within("_multiscale")
    used = set().union(*(GRAPH[module] for module in GRAPH if module[0] in EDGES - {"__init__"}))
    assert used & inner == INTERFACE


def test_no_edge_uses_what_is_private_to_another_of_our_modules():
    """A name is private to the modules that define it."""
    defined = {module: set() for module in TREES}
    for module, node in nodes(ast.FunctionDef):
        defined[module].add(node.name)
    for module, node in nodes(ast.Name | ast.Attribute):
        if isinstance(node.ctx, ast.Store):
            defined[module].add(node.id if isinstance(node, ast.Name) else node.attr)
    private = {name for names in defined.values() for name in names if re.match("_[^_]", name)} - set(
        dir(namedtuple("Any", ()))
    )
    assert {"_answers", "_fitted", "_saved"} <= private
    used = [(module, node.name) for module, node in nodes(ast.alias)]
    used += [
        (module, node.attr) for module, node in nodes(ast.Attribute) if ast.unparse(node.value) != "self"
    ]
    assert not [
        (module, name) for module, name in used if module[0] in EDGES and name in private - defined[module]
    ]


def folders(root, pattern):
    return {file.parent.relative_to(root).parts for file in root.rglob(pattern)}


def test_the_tests_mirror_the_tree():
    source = {tuple(part.lstrip("_") for part in parts) for parts in folders(PACKAGE, "*.py")}
    assert folders(ROOT / "tests", "test_*.py") == source | {("benchmarks",)}


def test_no_folder_but_the_kernels_has_over_twenty_modules():
    sizes = Counter(module[:-1] for module in TREES)
    assert [folder for folder, size in sizes.items() if size > 20] == [("_kernels",)]


def test_one_name_names_one_class():
    counts = Counter(node.name for _, node in nodes(ast.ClassDef))
    assert not [name for name, count in counts.items() if count > 1]


def test_no_variable_is_called_it():
    names = [(module, node.id) for module, node in nodes(ast.Name)]
    names += [(module, node.arg) for module, node in nodes(ast.arg)]
    assert names and not [module for module, name in names if name == "it"]


def test_only_the_commands_change_what_belongs_to_the_whole_process():
    setters = {"catch_warnings", "simplefilter", "filterwarnings", "resetwarnings", "showwarning", "filters"}
    setters |= {"seterr", "putenv", "basicConfig", "MAX_IMAGE_PIXELS", "rcParams", "rc_context"}
    used = [(module, node.attr) for module, node in nodes(ast.Attribute)]
    used += [(module, node.name) for module, node in nodes(ast.alias)]
    assert {module[0] for module, name in used if name in setters} == {"_cli"}
