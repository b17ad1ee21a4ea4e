"""The hot kernels, on Indian Pines. `setup` runs each once, so compilation is never timed."""

from contextlib import ExitStack

import numpy as np

import srland
from srland._land.graph import SpatialWalk, Stencil, WalkStep
from srland._land.modes import candidate_count, link_rows
from srland._land.search import exact_neighbors
from srland._runtime.threads import use_threads
from srland._stages.arrays import aligned_zeros, as_rows, project
from srland._stages.spectra import principal_axes


class Kernels:
    timeout = 300

    def setup(self):
        self.exit = ExitStack()
        self.threads = self.exit.enter_context(use_threads(None))
        cube = srland.datasets.indian_pines()[0]
        learner = srland.SRLand().fit(cube)
        rows = cube.reshape(-1, 200)
        self.spectra = as_rows((rows - rows.mean(axis=0)) / rows.std(axis=0))
        self.stencil = Stencil(11, (145, 145))
        self.grid = self.stencil.mark(self.stencil.zeros(200))
        self.grid[self.stencil.inner] = self.spectra.reshape(145, 145, -1)
        self.walk = SpatialWalk(self.stencil, self.grid, self.threads)
        self.points = as_rows(learner.embedding_.reshape(-1, 32))
        self.state = self.walk.to_state(self.points)
        self.out = aligned_zeros(*self.state.shape)
        self.rank = np.argsort(np.argsort(-learner.density_.ravel())).astype(np.int32)

    def teardown(self):
        self.exit.close()

    def time_graph(self):
        SpatialWalk(self.stencil, self.grid, self.threads)

    def time_diffusion_step(self):
        self.walk.take([WalkStep()], self.state, self.out)

    def time_exact_neighbors(self):
        exact_neighbors(project(self.spectra, principal_axes(self.spectra), self.threads), 100, self.threads)

    def time_parents(self):
        link_rows(self.points, self.rank, self.rank >= 0, candidate_count(len(self.rank)), self.threads)
