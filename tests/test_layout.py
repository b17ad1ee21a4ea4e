"""Imports point down the table in docs/development.md, and the edges keep to their interface."""

import ast
import re
from graphlib import TopologicalSorter

import srland
from tests.helpers import ROOT

LAYERS = [
    {"__init__", "__main__"},
    {"_cli"},
    {"_web"},
    {"_io"},
    {"plot", "datasets", "_classify", "_score", "_preview"},
    {"_assess", "_land", "_multiscale"},
    {"_learner"},
    {"_trips"},
    {"_stages"},
    {"_scene"},
    {"_runtime"},
    {"_kernels"},
    {"_checks", "_colors", "_optional", "_fonts", "_wording", "_version"},
]
PACKAGE = ROOT / "srland"
TREES = {
    file.relative_to(PACKAGE).with_suffix("").parts: ast.parse(file.read_text())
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


def users(folder):
    """The top-level names that import each module of a folder, directly or through its other modules."""
    found = {module: set() for module in GRAPH if module[0] == folder and module[-1] != "__init__"}
    for module in reversed(list(TopologicalSorter(GRAPH).static_order())):
        for source in GRAPH[module] & found.keys():
            found[source] |= found.get(module, {module[0]})
    return found


def test_imports_point_down_and_make_no_circle():
    depth = {name: at for at, names in enumerate(LAYERS) for name in names}
    assert not [(it, source) for it in GRAPH for source in GRAPH[it] if depth[source[0]] < depth[it[0]]]
    TopologicalSorter(GRAPH).prepare()


def test_the_methods_never_import_each_other():
    assert not any("_land" in names for names in users("_multiscale").values())
    assert not any("_multiscale" in names for names in users("_land").values())


def test_the_sheet_knows_nothing_of_the_server():
    sheet = [it for it in GRAPH if it[:2] == ("_web", "sheet")]
    assert sheet and not [it for module in sheet for it in GRAPH[module] if it[:2] == ("_web", "server")]


def test_both_methods_use_every_stage():
    shared = users("_stages")
    assert shared and not [
        it for it in shared if not {"_land", "_multiscale"} <= shared[it] | _through(shared[it])
    ]


def _through(names):
    return {"_land", "_multiscale"} if "_learner" in names else set()


def test_no_edge_reaches_into_a_learner():
    private = {
        name
        for kind in (srland.SRLand, srland.MultiscaleLand)
        for name in dir(kind)
        if re.match("_[^_]", name)
    }
    edges = set().union(*LAYERS[:5])
    assert "_answers" in private
    assert not [
        (module, node.attr)
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if module[0] in edges and isinstance(node, ast.Attribute) and node.attr in private
    ]
