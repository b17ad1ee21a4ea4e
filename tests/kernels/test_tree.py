import numpy as np
import pytest

from srland._kernels.tree import LEAF, fill_leaves, locate, split_nodes
from srland._land.search import build_tree
from srland._stages.arrays import as_rows
from tests import naive
from tests.kernels.layouts import cloud
from tests.kernels.twins import compares


def members(tree, node):
    """The rows of the points under a node."""
    bottom = node - len(tree.axis)
    if bottom < 0:
        return np.append(members(tree, 2 * node), members(tree, 2 * node + 1))
    ids = tree.ids[LEAF * tree.leaf_of[bottom] : LEAF * tree.leaf_of[bottom + 1]]
    return ids[ids >= 0]


@pytest.mark.parametrize("count", [33, 63, 64, 200, 700])
@compares(split_nodes, naive.split)
def test_each_node_is_cut_between_its_children_along_its_widest_axis(count, threads):
    """The axis is chosen from a sample, which is every point of a node with under 64."""
    points = as_rows(np.random.default_rng(count).normal(size=(count, 5)))
    tree = build_tree(points, threads)
    assert sorted(members(tree, 1)) == list(range(count))
    for node in range(1, len(tree.axis)):
        left, right = points[members(tree, 2 * node)], points[members(tree, 2 * node + 1)]
        assert (left[:, tree.axis[node]] < tree.cut[node]).all()
        assert (right[:, tree.axis[node]] >= tree.cut[node]).all()
        if len(left) and len(right):
            both = np.vstack([left, right])
            assert tree.cut[node] == naive.split(both[:, [tree.axis[node]]], len(left))[1]
            assert len(both) >= 64 or tree.axis[node] == naive.split(both, len(left))[0]


@pytest.mark.parametrize("seed", range(8))
@compares(fill_leaves, naive.bounding_box)
def test_panels_hold_the_points_and_boxes_fit_them(seed, threads):
    points, _ = cloud(seed, ties=seed % 2)
    tree = build_tree(points, threads)
    slots = tree.panels.transpose(0, 2, 1).reshape(len(tree.ids), -1)
    assert (slots == np.where(tree.ids[:, None] < 0, np.inf, points[tree.ids])).all()
    for node in range(1, len(tree.low)):
        box = naive.bounding_box(points[members(tree, node)])
        np.testing.assert_array_equal([tree.low[node], tree.high[node]], box)


@pytest.mark.parametrize("seed", range(8))
@compares(locate, naive.bottom_nodes)
def test_a_point_falls_in_the_node_whose_region_holds_it(seed, threads):
    points, generator = cloud(seed, ties=seed % 2)
    tree = build_tree(points, threads)
    queries = np.vstack([points, generator.standard_normal(points.shape, np.float32)])
    nodes = np.empty(len(queries), np.int32)
    locate(tree, queries, nodes)
    assert (nodes == naive.bottom_nodes(tree.axis, tree.cut, queries)).all()
