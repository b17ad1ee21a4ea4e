import numpy as np

from srland._multiscale.active import acquisition
from srland._multiscale.active.acquisition import appraise, choose, draw_by_doubt
from srland._multiscale.gp.posterior import Observations, condition
from srland._multiscale.heads.classes import DOUBT_DECAY, ClassHead
from srland._multiscale.inference import Beliefs
from tests import naive
from tests.multiscale.points import COVARIANCE, points, prior


def test_a_batch_is_the_greedy_choice(threads):
    known, targets = points(9)
    pool = points(340, 1)[0]
    posterior = condition(
        COVARIANCE, Observations(known, targets, np.ones(9), np.zeros(3), np.arange(9)), threads
    )
    beliefs = Beliefs(None, None, COVARIANCE, ClassHead(np.arange(1, 4)).doubt, posterior, None)
    appraised = appraise(pool, beliefs, threads)
    given = [None, None, 17, None, 17, None]
    chosen = choose(
        COVARIANCE, appraised.take(np.arange(40)), appraised.take(np.arange(40, 340)), given, threads
    )

    mean, covariance = naive.regress(prior, 0.05, known, targets, pool)
    margin = np.diff(np.sort(mean)[:, -2:])[:, 0] / np.sqrt(np.diag(covariance))
    doubt = np.exp(-DOUBT_DECAY * margin)
    expected = []
    for wanted in given:
        seen = np.concatenate([known, pool[expected]])
        covariance = naive.regress(prior, 0.05, seen, np.zeros(len(seen)), pool)[1]
        own = np.diag(covariance)[:40]
        reach = doubt[40:] @ covariance[40:, :40] ** 2 + acquisition.OWN_SHARE * doubt[:40] * own**2
        gain = doubt[:40] * reach / (own + 0.05)
        gain[expected] = -1
        expected.append(gain.argmax() if wanted in (None, *expected) else wanted)
    assert list(chosen) == expected


def test_a_draw_by_doubt_stands_for_the_whole_pool():
    generator = np.random.default_rng(0)
    doubt = (generator.random(30) ** 4).astype(np.float32)
    totals = np.zeros(30)
    for _ in range(4000):
        rows, weights = draw_by_doubt(doubt, 1 - generator.random(30), 10)
        totals[rows] += weights
    np.testing.assert_allclose(totals / 4000, doubt, atol=0.02)
