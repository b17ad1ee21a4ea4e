"""Maps as netCDF and Zarr, in the form that `to_xarray` gives them."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from ...._learner.dataset import layer_dataset
from ...._learner.legend import Legend
from ...._optional import require
from ...._scene.alignment import grid_of
from ...._scene.geo.outlines import outline_of
from ...._scene.scene import Scene
from ..raster import Raster

_MARK = "srland_variables"  # It lists them, since a map that a user adds to keeps its attributes.
_library = partial(require, extra="dask", purpose="writing netCDF or Zarr")


@contextmanager
def _netcdf(path: Path, mode: str) -> Iterator[Any]:
    """As xarray's store. On Windows netCDF opens only ASCII paths, so any other file goes through memory."""
    options: dict[str, Any] = {}
    if os.name == "nt" and not str(path).isascii():
        options["memory"] = path.read_bytes() if mode == "r" else 1
    lock = _library("xarray.backends.netCDF4_").NETCDF4_PYTHON_LOCK
    with lock:
        file = _library("netCDF4").Dataset("map.nc" if options else path, mode, **options)
    try:
        yield _library("xarray.backends").NetCDF4DataStore(file, lock=lock)
    finally:
        with lock:
            content = file.close()
    if options and mode == "w":
        path.write_bytes(content)


def cf_files(library: str, path: Path) -> list[Path]:
    _library(library)
    _library("xarray")
    is_free = not path.exists() or (path.is_file() and not path.stat().st_size)
    with suppress(OSError, ValueError):
        if library == "zarr":  # GDAL may have left its statistics there.
            members = {part.name for part in path.glob("[!.]*")} - {"pam.aux.xml"}
            is_free = json.loads((path / ".zattrs").read_bytes()).get(_MARK) == " ".join(sorted(members))
        elif not is_free:
            with _netcdf(path, "r") as store:
                file = store.ds
                with store.lock:
                    is_free = file.__dict__.get(_MARK) == " ".join(sorted([*file.variables, *file.groups]))
    if not is_free:
        raise FileExistsError(f"{path} is not just a map that srland wrote, so it is not overwritten")
    return [path]


def _template(raster: Raster, scene: Scene | None, names: dict[int, str]) -> Any:
    """A Dataset with all but the map's values."""
    chunks = (1,) * len(raster.depth) + (256, 256)
    values = _library("dask.array").empty(raster.depth + raster.shape, dtype=raster.dtype, chunks=chunks)
    legend = Legend(raster.classes or list(names), names, raster.chosen_colors or {})
    dataset = layer_dataset(
        raster.layer, values, raster.axis, legend, grid_of(scene or outline_of(raster.shape))
    )
    dataset.attrs[_MARK] = " ".join(sorted(map(str, dataset.variables)))
    return dataset.assign_coords(dataset.coords.to_dataset().compute().coords)


def write_netcdf(draft: Path, raster: Raster, scene: Scene | None, names: dict[int, str]) -> None:
    template = _template(raster, scene, names)
    template[raster.layer].encoding = {"zlib": True, "chunksizes": template[raster.layer].data.chunksize}
    try:
        with _netcdf(draft, "w") as store:
            template.dump_to_store(store)  # It computes no Dask array.
            stored = store.ds[raster.layer]
            for window, block in raster.blocks():
                with store.lock:  # Other threads may be reading the scene by xarray.
                    stored[..., *window.slices] = block.transpose(2, 0, 1) if raster.axis else block
    except RuntimeError as error:  # netCDF's own failures, such as a full disk
        raise OSError(str(error)) from error


def write_zarr(draft: Path, raster: Raster, scene: Scene | None, names: dict[int, str]) -> None:
    """In version 2, which every reader takes. With no fill value, an absent chunk would be undefined."""
    template = _template(raster, scene, names)
    options = {"zarr_format": 2, "write_empty_chunks": True}
    template.to_zarr(draft, compute=False, **options)
    dims = template[raster.layer].dims
    for window, block in raster.blocks():
        values = (block.transpose(2, 0, 1) if raster.axis else block).astype(raster.dtype)
        part = _library("xarray").Dataset({raster.layer: (dims, values)})
        part.to_zarr(draft, region=dict(zip(dims[-2:], window.slices, strict=True)), **options)
