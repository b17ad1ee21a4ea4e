"""Murphy's spatially regularized learning by active nonlinear diffusion."""

from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .._checks import check_choice, check_integer
from .._errors import failing_as
from .._learner.answers import Answers, Pixels
from .._learner.class_learner import ClassLearner
from .._learner.job import FitInputs
from .._learner.legend import Legend
from .._runtime.atomic import PathLike
from .._runtime.layer import Layer
from .._runtime.threads import Threads, use_threads
from .._scene.source import Source
from .clusters import cluster_seeds
from .fit import LandFit, fit_land
from .labels import LandMap, label_scene
from .plan import plan_fit
from .settings import Settings
from .strategies import next_queries


class SRLand(ClassLearner[LandFit]):
    """The paper's method: ask about density modes that are far apart in diffusion distance.

    Args:
        radius: Join pixels within this image distance. None is plain LAND: a graph of each pixel's
            `n_neighbors` nearest spectra.
        diffusion_time: Steps of the walk.
        embedding: "sketch" for a random projection of the whole diffusion distance, or "eigen" for the
            paper's leading eigenvectors.
        n_components: Columns of the embedding; None is 32 for "sketch" and 50 for "eigen".
        n_neighbors: Nearest spectra in the density.
        neighbors: How they are found: "exact", "nndescent", "sampled", or "auto" for "exact" up to 50,000
            usable pixels and "sampled" beyond.
        sigma: The graph's bandwidth, in the units of the scaled spectra; None is half the mean edge length,
            or with `radius=None`, 5 times the mean distance to the 10 nearest spectra.
        consensus_radius: Half the side of the window that may overrule a label; 0 turns it off.
        consensus: Whether labelling uses that window; None is only with a `radius`.
        strategy: Ask about cluster cores ("core"), their boundaries ("boundary"), the cores and then
            each boundary in turn ("spread-boundary"), or at "random".
        standardize: Scale each band to variance 1.
        random_state: The seed; None draws a new one at each fit.
        n_jobs: The most threads to use; None is every core.
        memory_limit: What a fit may allocate, in bytes or as a size such as "512MB". It sets the tiles' size.
        scratch_dir: The folder for what does not fit; None is the system's temporary folder.
    """

    _KIND = "SRLand"
    _FIT = LandFit
    _LAYERS = LandMap.layers
    _AFTER_FIT = ("strategy", "consensus_radius", "consensus")

    def __init__(
        self,
        *,
        radius: float | None = 11,
        diffusion_time: int = 30,
        embedding: Literal["sketch", "eigen"] = "sketch",
        n_components: int | None = None,
        n_neighbors: int = 100,
        neighbors: Literal["auto", "exact", "nndescent", "sampled"] = "auto",
        sigma: float | None = None,
        consensus_radius: int = 3,
        consensus: bool | None = None,
        strategy: Literal["core", "boundary", "spread-boundary", "random"] = "core",
        standardize: bool = True,
        random_state: int | None = 0,
        n_jobs: int | None = None,
        memory_limit: int | str = "4GB",
        scratch_dir: PathLike | None = None,
    ) -> None:
        self.radius = radius
        self.diffusion_time = diffusion_time
        self.embedding = embedding
        self.n_components = n_components
        self.n_neighbors = n_neighbors
        self.neighbors = neighbors
        self.sigma = sigma
        self.consensus_radius = consensus_radius
        self.consensus = consensus
        self.strategy = strategy
        self.standardize = standardize
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.memory_limit = memory_limit
        self.scratch_dir = scratch_dir

    @property
    def density_(self) -> NDArray[np.float64]:
        """(rows, cols): the density, which sums to 1 and is 0 on no-data."""
        return self._raster(self._require_fit().density)

    @property
    def rho_(self) -> NDArray[np.float32]:
        """(rows, cols): D_t to the nearest denser pixel, scaled to at most 1, and 0 on no-data."""
        return self._raster(self._require_fit().forest.rho)

    @property
    def parent_(self) -> NDArray[np.int32]:
        """(rows, cols): that nearest denser pixel as row × cols + column; −1 for the densest and no-data."""
        return self._raster(self._require_fit().forest.parent)

    @property
    def embedding_(self) -> NDArray[np.float32]:
        """(rows, cols, m): coordinates whose Euclidean distances are D_t, and 0 on no-data."""
        fit = self._require_fit()
        return fit.embedding.whole() * np.float32(np.sqrt(fit.volume))

    @property
    def fdp_failure_rate_(self) -> float:
        """The share of pixels with no denser pixel among their 2·log₂(n) D_t-nearest."""
        return float(self._require_fit().forest.peak_share)

    @failing_as()
    def cluster(self, n_clusters: int | None = None) -> NDArray[np.integer]:
        """A (rows, cols) map of clusters numbered from 1, with no labels (LUND). Answers play no part.

        With `n_clusters=None` their number is that of the clustering that lasts longest as the walk goes on.
        """
        fit = self._require_fit()
        count = None if n_clusters is None else check_integer("n_clusters", n_clusters, 1)
        if count and count > fit.n_usable:
            raise ValueError(f"n_clusters is {count} but the scene has only {fit.n_usable} usable pixels")
        with use_threads(self.n_jobs) as threads:
            return label_scene(fit, cluster_seeds(fit, count, threads), self._consensus_window(fit), threads)

    def _raster(self, values: NDArray[Any]) -> NDArray[Any]:
        view = values.reshape(self._require_fit().shape)
        view.flags.writeable = False
        return view

    def _settings(self) -> Settings:
        return Settings(*(getattr(self, name) for name in Settings._fields))

    def _check_parameters(self) -> None:
        super()._check_parameters()
        self._settings().check()

    def _inputs(self, cube: Any, mask: Any, prior: Any) -> FitInputs[LandFit]:
        if prior is not None:
            raise ValueError("SRLand takes no prior; MultiscaleLand does")
        source = Source(cube, mask).with_extras((), self._KIND)
        settings = self._settings().for_scene(source.shape)
        return FitInputs(source, plan_fit(settings, source, self.memory_limit), partial(fit_land, settings))

    def _query(self, fit: LandFit, n: int, allowed: Layer | None, threads: Threads) -> Pixels:
        return next_queries(fit, self.strategy, self._answers.pixels, n, allowed, threads)

    def _map(self, fit: LandFit, told: Answers, legend: Legend, threads: Threads) -> LandMap:
        return LandMap(fit.layout, legend, self._resources, fit, told, self._consensus_window(fit))

    def _consensus_window(self, fit: LandFit) -> int:
        check_choice("consensus", self.consensus, (None, True, False))
        agrees = fit.parameters["radius"] is not None if self.consensus is None else self.consensus
        return check_integer("consensus_radius", self.consensus_radius, 0) if agrees else 0
