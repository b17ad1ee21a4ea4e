"""What SR LAND's fit takes in memory, and so how it is tiled."""

import math

from .._learner.plan import FitPlan
from .._runtime.budget import require_memory, tiles_within
from .._runtime.tile_index import TileIndex
from .._scene.source import Source
from .._stages.arrays import padded
from .graph import stencil_bytes
from .islands import ISLAND_COMPONENTS
from .settings import Settings

_GATHERED_BYTES = 80  # for each pixel, at the peak of ranking and labelling


def plan_fit(settings: Settings, source: Source, limit: int | str) -> FitPlan:
    if source.layout.is_collection:
        raise ValueError(
            "SRLand cannot take a collection: it spreads each answer along a graph of neighbouring pixels, "
            "and none joins one scene to another; use MultiscaleLand, or fit each scene alone"
        )
    size = math.prod(source.shape)
    radius = settings.radius
    columns = padded(settings.components)
    if size >= 2**31:
        raise ValueError(f"the scene has {size} pixels, but SRLand takes under 2^31; use MultiscaleLand")
    if not source.is_dask:
        require_memory(limit, size * _GATHERED_BYTES, "SRLand ranks all pixels by density in memory")
    if radius is None or settings.neighbors in ("exact", "nndescent"):
        cost = 16 * padded(source.bands) + (48 if radius is None else 16) * min(settings.n_neighbors, size)
        require_memory(limit, size * cost, "this search for neighbours holds every spectrum")
    kept = 4 * (settings.components + ISLAND_COMPONENTS) + 11
    cost = (0 if radius is None else stencil_bytes(radius, source.shape)) + source.pixel_bytes
    if settings.halo is None:
        cost += 4 * padded(source.bands) + (64 if settings.embedding == "eigen" else 20) * columns
        require_memory(limit, size * cost, 'radius=None and embedding="eigen" cannot go by tile')
        return FitPlan(source.layout.tile_index, kept)
    cost += 4 * max(2 * padded(source.bands), 5 * columns)
    return FitPlan(TileIndex([tiles_within(limit, source.shape, settings.halo, cost)]), kept)
