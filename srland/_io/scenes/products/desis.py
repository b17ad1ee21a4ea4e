"""DLR DESIS, levels 1C and 2A. Its files are named as EnMAP's, with an ENVI header beside the TIFF."""

from typing import Any

from numpy.typing import NDArray

from ...._scene.cubes import all_zero
from ...._scene.scene import Scene, with_correction, with_files
from ...envi_header import read_header
from ..formats.envi import find_header, with_header_bands
from ..request import Request
from .enmap import RASTER, find_images, is_enmap, open_image
from .steps import cloud_flags, flagged_by_members, with_bands

_CLOUD_LAYERS = [0, 5, 6]  # of QL_QUALITY-2: shadow, cloud over land, and cloud over water


def is_desis(request: Request) -> bool:
    return is_enmap(request) and "DESIS" in find_images(request)[1][0].rpartition("/")[2].upper()


def _is_clear(flags: NDArray[Any]) -> NDArray[Any]:
    if flags.shape[2] <= max(_CLOUD_LAYERS):
        raise ValueError(f"QL_QUALITY-2 has only {flags.shape[2]} layers, so its cloud flags are missing")
    return all_zero(flags[:, :, _CLOUD_LAYERS] == 1)


def read_desis(request: Request) -> Scene:
    bundle, image, start, scene = open_image(request, "band")
    if (file := bundle.file(image)) and (header := find_header(file)):
        scene = with_bands(request, with_header_bands(with_files(scene, header), header, read_header(header)))
    if scene.good_bands is not None and not scene.good_bands.all():
        scene = with_correction(scene, "the bad bands in a DESIS header are now left out")
    if not request.clouds:
        return scene
    flags = cloud_flags(request, bundle.find(rf"{start}QL_QUALITY-2{RASTER}"), "QL_QUALITY-2 file")
    return flagged_by_members(bundle, scene, flags, _is_clear)
