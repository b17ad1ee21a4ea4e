"""Arrays as sensors and pipelines really hand them over."""

import re

import numpy as np
import pytest

import srland
from tests.helpers import agrees, fields, mapped

CUBE, TRUTH = fields()


@pytest.fixture(params=["MultiscaleLand", "SRLand", "eigen", "plain"])
def learner(request):
    options = {"eigen": {"embedding": "eigen"}, "plain": {"radius": None}}
    return (
        srland.SRLand(**options[request.param])
        if request.param in options
        else getattr(srland, request.param)()
    )


def spanning(dtype):
    """The cube stretched over nearly all of an integer type."""
    limits = np.iinfo(dtype)
    unit = (CUBE - CUBE.min()) / np.ptp(CUBE)
    return (0.98 * (limits.min + unit * (float(limits.max) - limits.min))).astype(dtype)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


FORMS = {
    **{kind: spanning(kind) for kind in ("i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8")},
    **{kind: CUBE.astype(kind) for kind in ("f2", "f4", ">f4", ">f8", "longdouble")},
    ">i2": spanning("i2").astype(">i2"),
    "fortran": np.asfortranarray(CUBE),
    "strided": np.repeat(CUBE, 2, axis=1)[:, ::2, ::-1],
    "read-only": read_only(CUBE),
    "list": CUBE.tolist(),
    "huge": (CUBE * 1e30).astype("f4"),
    "tiny": (CUBE * 1e-30).astype("f4"),
    "vast": CUBE * 1e200,
    "offset": CUBE + 1e12,
    "dead bands": np.dstack([CUBE, np.zeros(TRUTH.shape), np.full(TRUTH.shape, np.nan), TRUTH * 0 + 7]),
}


@pytest.mark.parametrize("form", FORMS)
def test_any_form_gives_the_map(learner, form):
    assert agrees(mapped(learner, FORMS[form], TRUTH), TRUTH)


def test_every_way_to_declare_no_data_agrees(learner):
    mask = np.zeros(TRUTH.shape, bool)
    mask[2:-3, 1:-2] = True
    filled = np.where(mask[:, :, None], CUBE, -9999)
    asked = learner.fit(filled, mask).query(9)
    for cube in (
        np.ma.masked_equal(filled, -9999),
        *(np.where(filled < 0, no, CUBE) for no in (np.nan, -np.inf)),
    ):
        assert (learner.fit(cube).query(9) == asked).all()
        assert agrees(mapped(learner, cube, TRUTH), TRUTH * mask)


@pytest.mark.parametrize("fill", [-9999, -32768, 0, 65535, -3.4e38, 9.96921e36, -(2**31)])
def test_an_undeclared_fill_value_draws_a_warning(learner, fill):
    cube = CUBE.copy()
    cube[:2] = fill
    cube[:, :, 0] = 5
    with pytest.warns(UserWarning, match=re.escape(f"holds {fill}, which looks like a fill value")) as caught:
        learner.fit(cube)
    assert caught[0].filename == __file__


def test_bands_that_cost_many_pixels_are_named(learner):
    cube = CUBE.copy()
    cube[:12, :, 4] = np.nan
    with pytest.warns(UserWarning, match=r"bands 4 \(counted from 0\) leaves 360 of 720"):
        assert (mapped(learner, cube, TRUTH)[:12] == 0).all()
    cube[12:, :, 9] = np.nan
    with pytest.raises(ValueError, match="gappy bands: 4, 9"):
        learner.fit(cube)


def test_an_island_with_no_answer_takes_the_spectrally_nearest(learner):
    cube, truth = fields(60, 45)
    cube[15:45] = np.nan
    cube[30, 40] = cube[0, 0]  # An isolated pixel, under the third stripe but like the first.
    expected = np.where(np.isnan(cube[:, :, 0]), 0, truth)
    expected[30, 40] = 1
    class_map = mapped(learner, cube, truth, 12, candidates=np.indices(truth.shape)[0] < 15)
    assert agrees(class_map, expected) and class_map[30, 40] == 1


def test_pixels_that_are_all_isolated(learner):
    if getattr(learner, "radius", 1) is None:
        pytest.skip("a spectral graph isolates no pixel")
    cube, truth = fields(40, 60)
    mask = np.zeros(truth.shape, bool)
    mask[::13, 5::20] = True
    assert (
        learner.fit(cube, mask).teach([[0, 5], [0, 25], [0, 45]], [1, 2, 3]).predict() == truth * mask
    ).all()


def test_large_areas_of_identical_pixels(learner):
    cube, truth = fields(60, 60, noise=0)
    assert agrees(mapped(learner, cube, truth), truth)


def test_a_saturated_pixel(learner):
    cube, truth = fields(60, 60)
    cube = (cube * 1000).astype(np.uint16)
    cube[7, 7] = 65535
    assert agrees(mapped(learner, cube, truth), truth)


@pytest.mark.parametrize("shape", [(1, 90, 12), (90, 1, 12), (24, 30, 1)])
def test_a_single_row_column_or_band(learner, shape):
    truth = (np.arange(shape[0] * shape[1]) * 3 // (shape[0] * shape[1]) + 1).reshape(shape[:2])
    cube = truth[:, :, None] + np.random.default_rng(0).normal(0, 0.03, shape)
    assert (mapped(learner, cube, truth, 12) == truth).mean() > 0.95


@pytest.mark.parametrize("shape", [(1, 2), (2, 2), (3, 5)])
def test_fewer_pixels_than_neighbours_or_components(learner, shape):
    cube, truth = fields(*shape, classes=2)
    assert (mapped(learner, cube, truth, 1) > 0).all()
    assert (mapped(learner, cube, truth, truth.size) == truth).all()


def test_a_saturated_pixel_leaves_a_real_scene_as_accurate(make):
    cube, truth = srland.datasets.indian_pines()
    cube[70, 70] = 65535
    class_map = mapped(make(), cube, truth, 50, candidates=truth > 0, batch_size=10)
    assert srland.score(class_map, truth).overall_accuracy > 0.83


def test_junk_in_unusable_pixels_does_not_set_the_scale(learner):
    cube = CUBE.copy()
    cube[0] = -1e250 * np.arange(1, 13)
    cube[0, :, 0] = np.nan
    assert agrees(mapped(learner, cube, TRUTH)[1:], TRUTH[1:])


def test_one_class(learner):
    assert (mapped(learner, CUBE, np.full(TRUTH.shape, 4), 12) == 4).all()
