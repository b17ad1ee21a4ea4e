import numpy as np
import pytest
from rasterio import CRS, Affine

import srland
from benchmarks import trips as protocol
from srland import MultiscaleLand, Scene
from srland._learner.campaign import Campaign
from srland._multiscale.active import trips
from srland._multiscale.heads.classes import ClassHead
from srland._multiscale.inference import learnt_covariance
from srland._runtime.threads import Threads
from tests import naive
from tests.helpers import fields
from tests.io.files import PLACE

CUBE, TRUTH = fields(50, 72, 6, classes=6, noise=0.2)
CUBE[:6, :9] = np.nan
DAY = {"stop_minutes": 5, "pace": 0.5}


@pytest.fixture(scope="module")
def fitted():
    return MultiscaleLand().fit(CUBE)


@pytest.fixture
def learner(fitted):
    return Campaign(fitted).branch()


@pytest.mark.parametrize("seed", range(10))
def test_a_trip_fills_its_time_and_never_exceeds_it(learner, seed):
    generator = np.random.default_rng(seed)
    pace = generator.uniform(0.2, 0.8, TRUTH.shape) if seed % 2 else 0.5
    start, end = generator.uniform(-5, 55, (2, 2))
    minutes = generator.uniform(90, 300)
    stop = seed % 3 * 4 + 2
    allowed = generator.random(TRUTH.shape) < 0.3
    taught = learner.query(2 * seed)
    learner.teach(taught, TRUTH[tuple(taught.T)] * (taught[:, 0] % 5 > 0))
    trip = learner.plan_trip(start, minutes, stop_minutes=stop, pace=pace, candidates=allowed, end=end)
    paces = np.broadcast_to(pace, TRUTH.shape)
    count = len(trip.pixels)
    assert minutes - stop - 3 < trip.minutes <= minutes
    assert naive.path_minutes(paces, trip.path) + stop * count == pytest.approx(trip.minutes, 1e-3)
    np.testing.assert_allclose(trip.path[[0, -1]], [start, end])
    corner = 0
    for number, pixel in enumerate(trip.pixels):
        corner += np.flatnonzero((trip.path[corner:] == pixel).all(axis=1))[0]
        assert trip.arrivals[number] <= naive.path_minutes(paces, trip.path) + stop * number
        travelled = naive.path_minutes(paces, trip.path[: corner + 1])
        assert trip.arrivals[number] >= travelled + stop * number - 0.2
    assert allowed[tuple(trip.pixels.T)].all() and np.isfinite(CUBE[tuple(trip.pixels.T)]).all()
    assert len(np.unique(np.vstack([taught, trip.pixels]), axis=0)) == len(taught) + count


def test_it_changes_nothing_and_repeats(learner, tmp_path):
    before = learner.query(5)
    trip = learner.plan_trip((25, 0), 150, **DAY)
    learner.save(tmp_path / "a.srland")
    again = srland.load_learner(tmp_path / "a.srland", n_jobs=1).plan_trip((25, 0), 150, **DAY)
    assert (again.pixels.tolist(), again.minutes) == (trip.pixels.tolist(), trip.minutes)
    assert learner.query(5).tolist() == before.tolist() and len(set(TRUTH[tuple(trip.pixels.T)])) == 6


def test_no_stop_lies_beyond_a_barrier_unless_it_has_a_gap(learner):
    pace = np.ma.masked_array(np.full(TRUTH.shape, 0.5), np.indices(TRUTH.shape)[1] == 30)
    assert learner.plan_trip((-4, 3), 300, stop_minutes=5, pace=pace).path[:, 1].max() < 30
    pace[44, 30] = 0.5
    trip = learner.plan_trip((-4, 3), 300, stop_minutes=5, pace=pace)
    assert trip.pixels[:, 1].max() > 40 and naive.path_minutes(pace.filled(np.inf), trip.path) < 300


def test_a_lone_candidate_in_reach_is_found(learner, monkeypatch):
    monkeypatch.setattr(trips, "_DRAWN", 20)
    allowed = np.indices(TRUTH.shape)[1] > 64
    allowed[30, 4] = True
    assert learner.plan_trip((25, 0), 20, **DAY, candidates=allowed).pixels.tolist() == [[30, 4]]


def test_stops_keep_away_from_edges(fitted, threads):
    fit = fitted._fitted
    pixels = 20 * 72 + np.array([17, 18, 23, 24])
    covariance = learnt_covariance(fit, fitted._answers, ClassHead.of)
    points = fit.points(pixels)
    expected = np.diag(covariance.between(points, points[::-1].copy(), Threads(1))) - covariance.offset
    np.testing.assert_allclose(covariance.similarity(points, points[::-1]), expected, atol=1e-5)
    steadiness = trips.steadiness(fit, covariance, pixels, points)
    assert steadiness[:2].min() > 1.3 * steadiness[2:].max()


@pytest.mark.parametrize(
    ("change", "error"),
    [
        ({"start": (500, 0)}, "nothing is in reach: there is no usable, untaught pixel"),
        ({"start": (5000, 0), "pace": TRUTH}, "nothing is in reach: the start or the end is 4951 pixels off"),
        ({"minutes": 4}, "a stop takes 5"),
        ({"end": (25, 400)}, "from the start to the end takes 200 of the 100 minutes"),
        ({"end": (25, 70), "pace": np.where(TRUTH == 3, np.inf, 1)}, "to the end is barred"),
        ({"candidates": TRUTH > 9}, "among the candidates"),
        ({"start": (1, 2, 3)}, r"must be \(row, column\)"),
        ({"start": (np.nan, 2)}, r"must be \(row, column\)"),
        ({"minutes": np.inf}, "must be a positive number"),
        ({"stop_minutes": -1}, "must be a number from 0"),
        ({"pace": 0}, "must be a positive number"),
        ({"pace": TRUTH.T}, "may be transposed"),
        ({"pace": TRUTH - 1}, "pace holds 0"),
        ({"pace": TRUTH * np.nan}, "pace holds nan"),
        ({"pace": TRUTH > 0}, "dtype bool"),
        ({"pace": np.where(TRUTH == 1, np.inf, 1)}, "the start is where the pace is infinite"),
    ],
)
def test_a_day_that_cannot_be_says_why(learner, change, error):
    with pytest.raises((ValueError, TypeError), match=error):
        learner.plan_trip(**{"start": (25, 0), "minutes": 100, **DAY} | change)


def test_a_collection_is_one_piece_of_ground(tmp_path):
    east = Affine(60, 0, 380000 + 30 * 40, 0, -60, 5820000)
    scenes = {
        "west": Scene(CUBE[:, :36], **PLACE),
        "east": Scene(CUBE[::2, 36::2], crs=PLACE["crs"], transform=east),
        "far": Scene(CUBE, crs=CRS.from_epsg(32630), transform=PLACE["transform"]),
    }
    MultiscaleLand().fit(scenes).save(tmp_path / "a.srland")
    learner = srland.load_learner(tmp_path / "a.srland")
    trip = learner.plan_trip((0, 25, 0), 200, **DAY)
    places = [
        (row, col) if scene == 0 else (2 * row + 0.5, 2 * col + 40.5)
        for scene, row, col in trip.pixels.tolist()
    ]
    assert set(trip.pixels[:, 0]) == {0, 1}
    np.testing.assert_allclose(trip.path[1:-1], places, atol=1e-6)
    with pytest.raises(ValueError, match="no scene 3"):
        learner.plan_trip((3, 0, 0), 200, **DAY)
    with pytest.raises(ValueError, match="every scene of a collection on a map grid"):
        MultiscaleLand().fit({"a": CUBE, "b": CUBE}).plan_trip((0, 9, 9), 200, **DAY)


def test_on_indian_pines_a_plan_beats_the_best_queries():
    methods = [(protocol.planned, False), (protocol.best_queries, False)]
    planned, unplanned = protocol.trial(methods, *srland.datasets.indian_pines(), 0)
    assert planned[0] > max(unplanned[0], 0.82)
