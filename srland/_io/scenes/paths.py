"""Which files a folder, a pattern or a list stands for, and what the scenes in them are called."""

import glob
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from ..._checks import warn
from ..remote import Address
from .formats.envi import DATA_SUFFIXES
from .formats.zarr import is_zarr
from .products.landsat import is_landsat_band
from .products.sentinel2 import is_sentinel2_band
from .request import Request

MANIFEST = ".srland-maps.jsonl"  # in each folder that `srland apply` writes to
# These describe another file, whose name they start with.
_SIDECAR = re.compile(
    r"(?i)\.(hdr|aux(\.xml)?|xml|ovr|msk|rrd|sta|enp|prj|wld|[tpj][fg]w|qml|qmd|clr|cpg|dbf|shx|qix|sb[nx]"
    r"|vat\.(dbf|cpg)|classes\.csv)$"
)
_NEVER_DATA = re.compile(
    r"(?i)\.(srland|srlc|partial|tiles|history|lock)$"
    r"|\.(md|pdf|docx?|html?|log|py|ipynb|sh|ya?ml|toml|ini|db|qg[sz]|md5)$"
    r"|^(readme|licen[cs]e|notes)\b(?!.*\.(np[yz]|tiff?|hdr|img|mat|nc|h5)$)"
    r"|^EMIT_.*_(MASK|RFLUNCERT|OBS)_|^(\.|__MACOSX|~\$)"
)
_NO_RASTER = re.compile(r"(?i)\.(csv|tsv|txt|xlsx?|ods|(geo)?json|shp|gpx|km[lz]|fgb|gml|gdb|xml|prj|qml)$")
_PRODUCT_PART = re.compile(r"(?i)GRANULE|IMG_DATA|R\d\dm|hdr\.adf")
_ENMAP = re.compile(r"(?i)SPECTRAL_IMAGE(_COG)?\.(tiff?|bsq|bil|bip|jp2)$")
_PICTURES = (".png", ".jpg", ".jpeg")
_INNER_SUFFIXES = (*DATA_SUFFIXES[1:], ".tif", ".tiff", ".safe", ".zarr", ".tar")


def name_of(path: Path) -> str:
    """A file's name without its ending, or both of those in `a.img.hdr`."""
    path = Path(os.path.abspath(path))
    if not re.fullmatch(r"\.[a-zA-Z][a-zA-Z\d]{0,6}", path.suffix):
        return path.name
    return Path(path.stem).stem if Path(path.stem).suffix.lower() in _INNER_SUFFIXES else path.stem


def split_layer(path: Path) -> tuple[Path, str | None]:
    """`fields.gpkg:training` is one layer of a file."""
    name, _, layer = path.name.partition(":")
    return (path.with_name(name), layer) if name and layer and not path.exists() else (path, None)


def _is_one(folder: Path) -> bool:
    """Whether a folder is itself a scene or a layer, and does not merely hold some."""
    if is_zarr(Request(folder)) or folder.suffix.lower() == ".gdb":
        return True
    members = [Request(it) for it in folder.iterdir()]
    return sum(bool(_ENMAP.search(it.path.name)) for it in members) == 1 or any(
        _PRODUCT_PART.fullmatch(it.path.name) or is_landsat_band(it) or is_sentinel2_band(it)
        for it in members
    )


def _without_sidecars(paths: list[Path]) -> list[Path]:
    """One whose file is not among them stays, so that a header can stand for its data."""

    def starts(suffixes: Callable[[str], object]) -> set[tuple[Path, str]]:
        return {(it.parent, name) for it in paths if suffixes(it.name) for name in (it.name, it.stem)}

    data = starts(lambda name: Path(name).suffix.lower() in (*DATA_SUFFIXES, ".tif", ".tiff"))
    data |= {(it.parent, it.name) for it in paths}
    mains = starts(lambda name: name.lower().endswith(".hdr") or not _SIDECAR.search(name))
    return [
        it
        for it in paths
        if not (found := _SIDECAR.search(it.name))
        or (it.parent, it.name[: found.start()]) not in (data if it.suffix.lower() == ".hdr" else mains)
    ]


def _rasters(paths: list[Path]) -> list[Path]:
    """A picture of the same name as another file is its preview."""
    paths = [it for it in paths if not _NO_RASTER.search(it.name)]
    others = {name_of(it) for it in paths if it.suffix.lower() not in _PICTURES}
    return [it for it in paths if it.suffix.lower() not in _PICTURES or name_of(it) not in others]


def _within(folder: Path, rasters_only: bool) -> list[Path]:
    """What a folder holds. Its folders are looked into only if it holds nothing else."""
    found = _without_sidecars([it for it in sorted(folder.iterdir()) if not _NEVER_DATA.search(it.name)])
    found = _rasters(found) if rasters_only else found
    own = [it for it in found if not it.is_dir() or _is_one(it)]
    folders = [it for it in found if it.is_dir() and it not in own and not (it / MANIFEST).exists()]
    if 0 < len(own) < len(folders) - 1:
        warn(
            f"{folder} has {own[0].name}, so its {len(folders)} folders are not looked into; "
            "name those if you meant them"
        )
    return own or [member for it in folders for member in _within(it, rasters_only)]


def is_several(path: Path) -> bool:
    """Whether it is a folder of files, or a pattern that no shell has expanded."""
    if isinstance(path, Address):
        return False
    return not _is_one(path) if path.is_dir() else not path.exists() and glob.has_magic(str(path))


def _members(path: Path, rasters_only: bool) -> Iterator[Path]:
    if not is_several(path):
        yield path
    elif path.is_dir():
        if not (found := _within(path, rasters_only)):
            raise FileNotFoundError(f"the folder {path} holds no {'image' if rasters_only else 'file'}")
        yield from found
    elif matches := sorted(glob.glob(str(path), recursive=True)):
        yield from (it for match in matches for it in _members(Path(match), rasters_only))
    else:
        raise FileNotFoundError(f"no file matches {path}")


def expand(paths: list[Path], rasters_only: bool = True) -> list[Path]:
    """Each file once, in the order given; those of a folder or a pattern in the order of their names."""
    found = dict[str, Path]()
    for member in (it for path in paths for it in _members(path, rasters_only)):
        found.setdefault(os.path.abspath(member), member)
    return _without_sidecars(list(found.values()))


def longer_names(path: Path) -> list[str]:
    """Its name, and then that after more and more of its folders."""
    folders = Path(os.path.abspath(path)).parts[1:-1]
    return ["_".join([*folders[at:], name_of(path)]) for at in range(len(folders), -1, -1)]


def name_files(paths: list[Path]) -> dict[str, Path]:
    """Files that would share a name, in any case, are told apart by their folders."""
    options = [longer_names(it)[::-1] for it in paths]
    while True:
        counts = Counter(it[-1].casefold() for it in options)
        if not (twins := [at for at, it in enumerate(options) if counts[it[-1].casefold()] > 1]):
            return {it[-1]: path for it, path in zip(options, paths, strict=True)}
        if not any(len(options[at]) > 1 for at in twins):
            first, second, *_ = (
                paths[at] for at in twins if options[at][0].casefold() == options[twins[0]][0].casefold()
            )
            raise ValueError(
                f"{first} and {second} would both be the scene {name_of(first)!r}; rename one, or leave it "
                "out"
            )
        for at in twins:
            del options[at][max(1, len(options[at]) - 1) :]
