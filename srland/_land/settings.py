"""SR LAND's parameters, their checks, and what follows from them."""

from typing import NamedTuple

from .._checks import check_choice, check_integer, check_positive
from .._runtime.tiling import Shape
from .embedding import walk_reach

STRATEGIES = ("core", "boundary", "spread-boundary", "random")


class Settings(NamedTuple):
    """See `SRLand` for what each means."""

    radius: float | None
    diffusion_time: int
    embedding: str
    n_components: int | None
    n_neighbors: int
    neighbors: str
    sigma: float | None
    consensus_radius: int
    consensus: bool | None
    strategy: str
    standardize: bool

    def check(self) -> None:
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
        check_choice("consensus", self.consensus, (None, True, False))
        check_choice("standardize", self.standardize, (True, False))
        check_choice("embedding", self.embedding, ("sketch", "eigen"))
        check_choice("neighbors", self.neighbors, ("auto", "exact", "nndescent", "sampled"))
        check_choice("strategy", self.strategy, STRATEGIES)

    def for_scene(self, shape: Shape) -> "Settings":
        """In Python's numbers, since NumPy's small ones overflow, and with no more radius than joins all."""
        return self._replace(
            radius=None if self.radius is None else min(float(self.radius), float(sum(shape))),
            diffusion_time=int(self.diffusion_time),
            n_neighbors=int(self.n_neighbors),
        )

    @property
    def components(self) -> int:
        return int(self.n_components or (50 if self.embedding == "eigen" else 32))

    @property
    def halo(self) -> int | None:
        """How far a tile must see beyond itself, or None if the embedding needs the whole scene."""
        if self.radius is None or self.embedding == "eigen":
            return None
        return walk_reach(self.radius, self.diffusion_time)
