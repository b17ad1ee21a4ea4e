import numpy as np
import pytest
from scipy import ndimage
from skimage.graph import MCP_Geometric

from srland._io.trips.cost_surface import slowing
from srland._trips import blocks
from srland._trips.terrain import Terrain
from tests import naive


@pytest.fixture(params=[2**15, 60], ids=["cells", "blocks"])
def coarseness(request, monkeypatch):
    monkeypatch.setattr(blocks, "_MOST_BLOCKS", request.param)
    monkeypatch.setattr(blocks, "_STRIP", 1500)


@pytest.mark.parametrize("seed", range(6))
def test_a_way_is_open_takes_its_time_and_is_about_the_quickest(seed, coarseness):
    generator = np.random.default_rng(seed)
    smooth = [ndimage.gaussian_filter(generator.normal(size=(70, 90)), sigma) for sigma in (5, 1.5)]
    pace = np.exp(smooth[0] / smooth[0].std() / 2).astype(np.float32)
    pace[smooth[1] > np.quantile(smooth[1], 0.75)] = np.inf
    terrain = Terrain(pace)
    parts = ndimage.label(np.isfinite(pace))[0]
    for start, end in generator.choice(np.argwhere(parts), (8, 2)):
        way = terrain.way(start.astype(float), end.astype(float))
        assert np.isfinite(way.minutes) == (parts[*start] == parts[*end])
        if np.isfinite(way.minutes):
            assert way.path[[0, -1]].tolist() == [start.tolist(), end.tolist()]
            assert naive.path_minutes(pace, way.path) == pytest.approx(way.minutes, 2e-3)
            # Its diagonal steps may squeeze past a barrier's corner, and ours may not.
            assert way.minutes < 1.25 * MCP_Geometric(pace).find_costs([start])[0][*end] + 2


def test_a_diagonal_barrier_of_one_cell_holds_until_a_gap_opens(coarseness):
    pace = np.ones((80, 80), np.float32)
    ends = np.array([[70.0, 5], [5, 70]])
    pace[np.arange(80), np.arange(80)] = np.inf
    assert np.isinf([Terrain(pace).way(*ends).minutes, Terrain(pace).estimate(ends[0], ends[1:])[0]]).all()
    pace[11, 11] = 1
    assert Terrain(pace).way(*ends).minutes == pytest.approx(2 * np.hypot(59, 6), 0.02)


def test_a_thin_road_is_taken_and_open_ground_is_crossed_straight(coarseness):
    pace = np.ones((80, 80), np.float32)
    ends = np.array([[10.0, 0], [12, 79]])
    assert Terrain(pace).way(*ends).path.tolist() == ends.tolist()
    pace[30] = 0.05
    terrain = Terrain(pace)
    assert terrain.way(*ends).minutes == pytest.approx(41, abs=1)
    assert terrain.estimate(ends[0], ends[1:])[0] == pytest.approx(41, abs=12)


@pytest.mark.parametrize("slope", [0, 0.03, 0.1, 0.5])
@pytest.mark.parametrize("metres", [1, 30])
def test_slopes_slow_as_toblers_function_says(slope, metres):
    level, up, down = (6 * np.exp(-3.5 * abs(gradient + 0.05)) for gradient in (0, slope, -slope))
    heights = (np.add.outer(0.6 * np.arange(20), 0.8 * np.arange(20)) * slope * metres).astype(np.float32)
    heights[0, 0] = np.nan
    factors = slowing(heights, metres)
    assert (
        factors[10, 10] == pytest.approx((level / up + level / down) / 2, 1e-4) and np.isfinite(factors).all()
    )
