import numpy as np
import pytest

from srland import MultiscaleLand
from srland._multiscale.predict import margins


@pytest.mark.parametrize("seed", range(3))
def test_a_class_map_skips_pixels_and_is_still_the_likeliest_class(seed, monkeypatch):
    generator = np.random.default_rng(seed)
    truth = generator.integers(1, 5, (4, 4)).repeat(60, axis=0).repeat(60, axis=1)
    cube = generator.normal(size=(5, 3))[truth] + 2 * generator.normal(size=(*truth.shape, 3))
    learner = MultiscaleLand(random_state=seed).fit(cube)
    pixels = learner.query(80)
    learner.teach(pixels, truth[*pixels.T])
    flags = []
    flag_close = margins.flag_close

    def recorded(*arguments):
        flag_close(*arguments)
        flags.append(arguments[-1])

    monkeypatch.setattr(margins, "flag_close", recorded)
    assert (learner.predict() == learner.classes_[learner.predict_proba().argmax(axis=2)]).all()
    assert 0 < np.concatenate(flags).mean() < 0.9
