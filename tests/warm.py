"""Compile the kernels into their cache. `make test` runs this on the core that pip leaves idle."""

import numpy as np

import srland

if __name__ == "__main__":
    cube = np.random.default_rng(0).normal(size=(30, 30, 20))
    for learner in (srland.MultiscaleLand(), srland.SRLand(neighbors="sampled"), srland.SRLand(radius=None)):
        srland.classify(cube, lambda pixels: 1 + pixels[:, 0] % 3, 10, learner=learner, batch_size=5)
