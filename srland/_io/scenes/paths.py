"""Which files a folder, a pattern or a list stands for, and what the scenes in them are called."""

import glob
import os
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from ..._checks import warn
from ..remote import Address
from .band_files import has_several_images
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
# What Windows, macOS and file servers leave beside files. WSL shows a stream's colon as itself or as U+F03A.
_LITTER = re.compile(
    r"(?i)[:\uf03a](Zone\.Identifier|SmartScreen|mshield|encryptable|AFP_\w+|(com|sec)\.[\w.]+)(.\$DATA)?$"
    r"|^(\._|~\$|\.~lock\.)|^((eh)?thumbs\.db|desktop\.ini|\.DS_Store|Icon\r|__MACOSX|@eaDir|\$RECYCLE\.BIN)$"
)
_NEVER_DATA = re.compile(
    r"(?i)\.(srland|srlc|partial|tiles|history|lock)$"
    r"|\.(md|pdf|docx?|html?|log|py|ipynb|sh|ya?ml|toml|ini|db|qg[sz]|md5)$"
    r"|^(readme|licen[cs]e|notes)\b(?!.*\.(np[yz]|tiff?|hdr|img|mat|nc|h5)$)"
    r"|^EMIT_.*_(MASK|RFLUNCERT|OBS)_|^\."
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
    paths = [path for path in folder.iterdir() if not _LITTER.search(path.name)]
    if has_several_images(paths):
        return False
    members = list(map(Request, paths))
    return sum(bool(_ENMAP.search(member.path.name)) for member in members) == 1 or any(
        _PRODUCT_PART.fullmatch(member.path.name) or is_landsat_band(member) or is_sentinel2_band(member)
        for member in members
    )


def _without_sidecars(paths: list[Path]) -> list[Path]:
    """One whose file is not among them stays, so that a header can stand for its data."""
    data = set()  # the folders and names that a header may start with
    mains = set()  # and those that any other sidecar may
    for path in paths:
        starts = {(path.parent, path.name), (path.parent, path.stem)}
        is_data = path.suffix.lower() in (*DATA_SUFFIXES, ".tif", ".tiff")
        data |= starts if is_data else {(path.parent, path.name)}
        if path.name.lower().endswith(".hdr") or not _SIDECAR.search(path.name):
            mains |= starts

    def is_sidecar(path: Path) -> bool:
        start, n_endings = _SIDECAR.subn("", path.name)
        return n_endings > 0 and (path.parent, start) in (data if path.suffix.lower() == ".hdr" else mains)

    return [path for path in paths if not is_sidecar(path)]


def without_companions(paths: list[Path]) -> list[Path]:
    """Without the sidecars and litter that a shell's * brings along, unless that is all there is."""
    return _without_sidecars([path for path in paths if not _LITTER.search(path.name)] or paths)


def _rasters(paths: list[Path]) -> list[Path]:
    """A picture of the same name as another file is its preview."""
    paths = [path for path in paths if not _NO_RASTER.search(path.name)]
    others = {name_of(path) for path in paths if path.suffix.lower() not in _PICTURES}
    return [path for path in paths if path.suffix.lower() not in _PICTURES or name_of(path) not in others]


def _within(folder: Path, rasters_only: bool) -> list[Path]:
    """What a folder holds. Its folders are looked into only if it holds nothing else."""
    names = sorted(os.listdir(folder))  # Paths would sort by other rules on Windows.
    paths = [folder / name for name in names if not _NEVER_DATA.search(name)]
    paths = _without_sidecars([path for path in paths if not _LITTER.search(path.name)])
    paths = _rasters(paths) if rasters_only else paths
    members = [path for path in paths if not path.is_dir() or _is_one(path)]
    folders = [path for path in paths if path.is_dir() and path not in members]
    folders = [inner for inner in folders if not (inner / MANIFEST).exists()]
    if 0 < len(members) < len(folders) - 1:
        warn(
            f"{folder} has {members[0].name}, so its {len(folders)} folders are not looked into; "
            "name those if you meant them"
        )
    return members or [member for inner in folders for member in _within(inner, rasters_only)]


def _is_pattern(path: Path) -> bool:
    return not isinstance(path, Address) and glob.has_magic(str(path)) and not os.path.lexists(path)


def is_several(path: Path) -> bool:
    """Whether it is a folder of files, or a pattern that no shell has expanded."""
    return _is_pattern(path) or (not isinstance(path, Address) and path.is_dir() and not _is_one(path))


def _matches(pattern: Path) -> list[Path]:
    """Brackets are first taken for themselves, as in `flight [2]/*.tif`."""
    for text in (str(pattern).replace("[", "[[]"), str(pattern)):
        paths = map(Path, sorted(glob.glob(text, recursive=True)))
        if matches := [path for path in paths if not _LITTER.search(path.name)]:
            return _without_sidecars(matches)
    raise FileNotFoundError(f"no file matches {pattern}")


def matched(paths: list[Path]) -> list[Path]:
    """With each pattern as a shell would expand it, which those of Windows do not. A layer's name stays."""
    files = []
    for path in paths:
        file, layer = (path, None) if isinstance(path, Address) else split_layer(path)
        if _is_pattern(file):
            files += [Path(f"{match}:{layer}") if layer else match for match in _matches(file)]
        else:
            files.append(path)
    return files


def _members(path: Path, rasters_only: bool) -> Iterator[Path]:
    if not is_several(path):
        yield path
    elif not path.is_dir():
        yield from (member for match in _matches(path) for member in _members(match, rasters_only))
    elif members := _within(path, rasters_only):
        yield from members
    else:
        raise FileNotFoundError(f"the folder {path} holds no {'image' if rasters_only else 'file'}")


def expand(paths: list[Path], rasters_only: bool = True) -> list[Path]:
    """Each file once, in the order given; those of a folder or a pattern in the order of their names."""
    files = dict[str, Path]()
    for path in paths:
        for member in _members(path, rasters_only):
            files.setdefault(os.path.abspath(member), member)
    return without_companions(list(files.values()))


def longer_names(path: Path) -> list[str]:
    """Its name, and then that after more and more of its folders."""
    folders = Path(os.path.abspath(path)).parts[1:-1]
    return ["_".join([*folders[first:], name_of(path)]) for first in range(len(folders), -1, -1)]


def name_files(paths: list[Path]) -> dict[str, Path]:
    """Files that would share a name, in any case, are told apart by their folders."""
    options = [longer_names(path) for path in paths]  # The first of each is tried.
    while True:
        counts = Counter(names[0].casefold() for names in options)
        twins = [names for names in options if counts[names[0].casefold()] > 1]
        if not twins:
            return {names[0]: path for names, path in zip(options, paths, strict=True)}
        if all(len(names) == 1 for names in twins):
            key = twins[0][0].casefold()
            pairs = zip(paths, options, strict=True)
            first, second, *_ = (path for path, names in pairs if names[0].casefold() == key)
            raise ValueError(
                f"{first} and {second} would both be the scene {name_of(first)!r}; rename one, or leave it "
                "out"
            )
        for names in twins:
            if len(names) > 1:
                del names[0]
