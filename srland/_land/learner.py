"""Murphy's spatially regularized learning by active nonlinear diffusion."""

from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from .._checks import check_choice, check_integer, check_positive
from .._kernels.jit import Doubles, Indices
from .._learner.answers import Answers, Pixels
from .._learner.base import Learner
from .._learner.fit import Fit
from .._runtime.atomic import PathLike
from .._runtime.budget import require_memory, tiles_within
from .._runtime.layer import Piece
from .._runtime.runner import Runner, Tile
from .._runtime.threads import Threads, use_threads
from .._runtime.tiling import Tiling
from .._scene.source import Source
from .._stages.arrays import padded, project
from .._stages.census import Census
from .._stages.embedding import walk_reach
from .._stages.graph import stencil_bytes
from .._stages.search import Neighbors, exact_neighbors
from .._stages.spectra import Scaling, fit_scaling, principal_axes, sample_spectra
from . import density as densities
from . import geometry, strategies
from .descent import descent_neighbors
from .islands import find_islands
from .labelling import Islands, spread_labels
from .modes import EXACT_PIXELS, Forest, count_clusters, link_to_denser, rank_modes
from .spectral_graph import SpectralWalk

_STRATEGIES = ("core", "boundary", "spread-boundary", "random")
_ISLAND_COMPONENTS = 32
_GATHERED_BYTES = 80  # for each pixel, at the peak of ranking and labelling


class SRLand(Learner):
    """The paper's method: ask about density modes that are far apart in diffusion distance.

    Args:
        radius: Join pixels within this image distance. None is plain LAND: a graph of each pixel's
            `n_neighbors` nearest spectra, and no consensus.
        diffusion_time: Steps of the walk.
        embedding: "sketch" for a random projection of the whole diffusion distance, or "eigen" for the
            paper's leading eigenvectors.
        n_components: Columns of the embedding; None is 32 for "sketch" and 50 for "eigen".
        n_neighbors: Nearest spectra in the density.
        neighbors: How they are found: "exact", "nndescent", "sampled", or "auto" for "exact" up to 50,000
            usable pixels and "sampled" beyond.
        sigma: The graph's bandwidth, in the units of the scaled spectra; None is half the mean edge length.
        consensus_radius: Half the side of the window that may overrule a label; 0 turns it off.
        strategy: Ask about cluster cores ("core"), their boundaries ("boundary"), the cores and then
            each boundary in turn ("spread-boundary"), or at "random".
        standardize: Scale each band to variance 1.
        random_state: The seed; None draws a new one at each fit.
        n_jobs: The most threads to use; None is every core.
        memory_limit: What a fit may allocate, in bytes or as a size such as "512MB". It sets the tiles' size.
        scratch_dir: The folder for what does not fit; None is the system's temporary folder.
    """

    _KIND = "SRLand"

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
        self.strategy = strategy
        self.standardize = standardize
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.memory_limit = memory_limit
        self.scratch_dir = scratch_dir

    @property
    def density_(self) -> NDArray[np.float64]:
        """(rows, cols): the density, which sums to 1 and is 0 on no-data."""
        return self._raster("density")

    @property
    def rho_(self) -> NDArray[np.float32]:
        """(rows, cols): D_t to the nearest denser pixel, scaled to at most 1, and 0 on no-data."""
        return self._raster("rho")

    @property
    def parent_(self) -> NDArray[np.int32]:
        """(rows, cols): that nearest denser pixel as row × cols + column; −1 for the densest and no-data."""
        return self._raster("parent")

    @property
    def embedding_(self) -> NDArray[np.float32]:
        """(rows, cols, m): coordinates whose Euclidean distances are D_t, and 0 on no-data."""
        fit = self._require_fit()
        return fit.layers["embedding"].whole() * np.float32(np.sqrt(fit.arrays["volume"]))

    @property
    def fdp_failure_rate_(self) -> float:
        """The share of pixels with no denser pixel among their 2·log₂(n) D_t-nearest."""
        return float(self._require_fit().arrays["peak_share"])

    def cluster(self, n_clusters: int | None = None) -> NDArray[np.integer]:
        """A (rows, cols) map of clusters numbered from 1, with no labels (LUND). Answers play no part.

        With `n_clusters=None` the number is estimated from the largest drop in the modes' strength.
        """
        fit = self._require_fit()
        count = _estimate_clusters(fit) if n_clusters is None else check_integer("n_clusters", n_clusters, 1)
        if count > fit.n_usable:
            raise ValueError(f"n_clusters is {count} but the scene has only {fit.n_usable} usable pixels")
        seeds = Answers(fit.arrays["modes"][:count].astype(np.int64), np.arange(1, count + 1))
        with use_threads(self.n_jobs) as threads:
            return self._predict(fit, seeds, threads)

    def _raster(self, name: str) -> NDArray[Any]:
        fit = self._require_fit()
        view = fit.arrays[name].reshape(fit.shape).view()
        view.flags.writeable = False
        return view

    def _check_parameters(self) -> None:
        super()._check_parameters()
        if self.radius is not None and check_positive("radius", self.radius) < 1:
            raise ValueError(
                f"radius is {self.radius!r} but must be at least 1, or None for no spatial graph"
            )
        if self.sigma is not None:
            check_positive("sigma", self.sigma)
        if self.n_components is not None:
            check_integer("n_components", self.n_components, 1)
        check_integer("diffusion_time", self.diffusion_time, 1)
        check_integer("n_neighbors", self.n_neighbors, 1)
        check_integer("consensus_radius", self.consensus_radius, 0)
        check_choice("standardize", self.standardize, (True, False))
        check_choice("embedding", self.embedding, ("sketch", "eigen"))
        check_choice("neighbors", self.neighbors, ("auto", "exact", "nndescent", "sampled"))
        check_choice("strategy", self.strategy, _STRATEGIES)

    def _radius(self, source: Source) -> float | None:
        """As a float, because a small NumPy integer would overflow; and no more than joins every pair."""
        return None if self.radius is None else min(float(self.radius), float(sum(source.shape)))

    def _components(self) -> int:
        return int(self.n_components or (50 if self.embedding == "eigen" else 32))

    def _halo(self, radius: float | None) -> int | None:
        """How far a tile must see beyond itself, or None if the embedding needs the whole scene."""
        if radius is None or self.embedding == "eigen":
            return None
        return walk_reach(radius, int(self.diffusion_time))

    def _plan(self, source: Source) -> Tiling:
        size, radius, columns = (
            source.shape[0] * source.shape[1],
            self._radius(source),
            padded(self._components()),
        )
        if size >= 2**31:
            raise ValueError(f"the scene has {size} pixels, but SRLand takes under 2^31; use MultiscaleLand")
        if not source.is_dask:
            require_memory(
                self.memory_limit, size * _GATHERED_BYTES, "SRLand ranks all pixels by density in memory"
            )
        if radius is None or self.neighbors in ("exact", "nndescent"):
            cost = 16 * padded(source.bands) + (48 if radius is None else 16) * min(
                int(self.n_neighbors), size
            )
            require_memory(self.memory_limit, size * cost, "this search for neighbours holds every spectrum")
        cost = (0 if radius is None else stencil_bytes(radius, source.shape)) + source.bands * source.itemsize
        halo = self._halo(radius)
        if halo is None:
            cost += 4 * padded(source.bands) + (64 if self.embedding == "eigen" else 20) * columns
            require_memory(
                self.memory_limit, size * cost, 'radius=None and embedding="eigen" cannot go by tile'
            )
            return Tiling(source.shape, source.shape)
        return tiles_within(
            self.memory_limit, source.shape, halo, cost + 4 * max(2 * padded(source.bands), 5 * columns)
        )

    def _kept_bytes(self) -> int:
        return 4 * (self._components() + _ISLAND_COMPONENTS) + 9

    def _fit(self, runner: Runner, source: Source, census: Census, seed: int) -> Fit:
        scaling = fit_scaling(runner, source, census, self.standardize)
        diffusion = geometry.Diffusion(self.embedding, int(self.diffusion_time), self._components(), seed)
        # Without standardizing, one gain scales every band, and so it scales sigma.
        sigma = self.sigma and float(self.sigma) * (1.0 if self.standardize else float(scaling.gain.max()))
        density, axes, found = self._estimate_density(runner, source, scaling, seed)
        usable = ~np.isnan(density)
        density = np.nan_to_num(density, copy=False)
        density /= density.sum()

        radius = self._radius(source)
        halo = self._halo(radius)
        if radius is None:
            assert found is not None
            pieces, islands = _embed_spectral(runner, found, sigma, diffusion, usable)
        else:
            del found
            if sigma is None and len(runner.tiling.windows) > 1:
                sigma = geometry.mean_edge_length(runner, source, scaling, radius) / 2
            embed = partial(geometry.embed_tile, scaling, radius, sigma, diffusion)
            pieces = runner.keep("diffusion", embed, source, halo=halo or 0)
            islands = find_islands(usable, radius)
        layers = {name: runner.layer(pieces, name) for name in ("embedding", "usable")}

        margin = None if radius is None or halo is None else int(3 * radius)
        forest = link_to_denser(runner, layers["embedding"], density, usable, margin)
        arrays: dict[str, NDArray[Any]] = {
            "density": density.ravel(),
            "order": forest.order,
            "parent": forest.parent,
            "rho": forest.rho,
            "peak_share": np.array(forest.peak_share),
            "modes": rank_modes(density, forest, usable, islands),
            "volume": np.array(sum(map(runner.layer(pieces, "volume").tile, range(len(pieces))))),
        }
        if islands is not None:
            arrays["islands"] = islands
            leading = partial(geometry.components_tile, scaling, axes[:, :_ISLAND_COMPONENTS])
            layers["components"] = runner.layer(runner.keep("islands", leading, source), "components")
        return Fit(runner.tiling, seed, census.checksum, scaling.n_usable, layers, arrays)

    def _estimate_density(
        self, runner: Runner, source: Source, scaling: Scaling, seed: int
    ) -> tuple[Doubles, Doubles, Neighbors | None]:
        """The (rows, cols) density with NaN on no-data, the principal axes, and the graph's neighbours."""
        count, threads = scaling.n_usable, runner.threads
        k = min(int(self.n_neighbors), count - 1)
        sampled = self.neighbors == "sampled" or (self.neighbors == "auto" and count > EXACT_PIXELS)
        found = None
        if not sampled or self.radius is None:
            everything = sample_spectra(runner, source, scaling, seed, count)
            axes = principal_axes(everything.spectra)
            runner.report("density", 0, 1)
            if self.neighbors == "nndescent":
                found = descent_neighbors(everything.spectra, k, seed, threads)
            else:
                found = exact_neighbors(project(everything.spectra, axes, threads), k, threads)
            runner.report("density", 1, 1)
            if not sampled:
                density = np.full(source.shape, np.nan)
                bandwidth = densities.half_mean_distance(found.squared)
                density.ravel()[everything.pixels] = densities.kernel_density(
                    found.squared, bandwidth, threads
                )
                return density, axes, found
        sample = sample_spectra(runner, source, scaling, seed, densities.REFERENCE_SIZE)
        axes = principal_axes(sample.spectra)
        reference = densities.make_reference(sample, axes, k, count, threads)
        pieces = runner.keep("density", partial(densities.density_tile, scaling, reference), source)
        return np.array(runner.layer(pieces, "density").whole()), axes, found

    def _queue(self, fit: Fit, threads: Threads) -> Indices:
        """Every usable pixel, in the order of asking."""
        check_choice("strategy", self.strategy, _STRATEGIES)
        modes = fit.arrays["modes"]
        if self.strategy == "core":
            return modes
        if self.strategy not in fit.cache:
            if self.strategy == "random":
                queue = strategies.random_order(modes, fit.seed)
            else:
                order = (
                    strategies.boundary_order
                    if self.strategy == "boundary"
                    else strategies.spread_boundary_order
                )
                queue = order(modes, _estimate_clusters(fit), fit.layers["embedding"], threads)
            fit.cache[self.strategy] = queue
        return fit.cache[self.strategy]

    def _query(self, fit: Fit, n: int, allowed: NDArray[np.bool_] | None, threads: Threads) -> Pixels:
        queue, taught = self._queue(fit, threads), self._answers.pixels
        reach = n + len(taught)
        while True:
            head = queue[:reach].astype(np.int64)
            if allowed is not None:
                head = head[allowed[np.divmod(head, fit.shape[1])]]
            head = head[~np.isin(head, taught)]
            if len(head) >= n or reach >= len(queue):
                return head[:n]
            reach *= 4

    def _predict(self, fit: Fit, answers: Answers, threads: Threads) -> NDArray[np.integer]:
        arrays = fit.arrays
        forest = Forest(arrays["order"], arrays["parent"], arrays["rho"], float(arrays["peak_share"]))
        islands = Islands(arrays["islands"], fit.layers["components"]) if "islands" in arrays else None
        window = 0 if self.radius is None else check_integer("consensus_radius", self.consensus_radius, 0)
        classes, codes = answers.encoded()
        labels = spread_labels(
            forest, fit.layers["embedding"], islands, answers.pixels, codes + 1, window, threads
        )
        return np.insert(classes, 0, 0)[labels]


def _estimate_clusters(fit: Fit) -> int:
    top = fit.arrays["modes"][:64]
    return count_clusters(fit.arrays["density"][top] * fit.arrays["rho"][top])


def _embed_spectral(
    runner: Runner,
    found: Neighbors,
    sigma: float | None,
    diffusion: geometry.Diffusion,
    usable: NDArray[np.bool_],
) -> tuple[list[Piece], Indices | None]:
    """Plain LAND's embedding as one piece, and the islands of its graph."""
    runner.report("diffusion", 0, 1)
    walk = SpectralWalk(*found, sigma or densities.half_mean_distance(found.squared), runner.threads)
    (window,) = runner.tiling.windows
    piece = diffusion.embed(
        walk, Tile(window, window, usable.shape[1], runner.threads), usable, len(found.ids)
    )
    runner.report("diffusion", 1, 1)
    count, number = connected_components(walk.matrix, connection="strong")
    if count == 1:
        return [piece], None
    islands = np.zeros(usable.size, np.int32)
    islands[usable.ravel()] = number + 1
    return [piece], islands
