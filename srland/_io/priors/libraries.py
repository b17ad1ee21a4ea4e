"""Spectral libraries: ENVI's, and tables with a spectrum in each column or in each row."""

import csv
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..._learner.class_ids import by_name
from ..._learner.legend import Legend
from ..._multiscale.priors.given import Library, Prior, check_classes
from ..._wording import tidy
from ..answers.cells import PLACE_PAIRS, find_columns
from ..answers.table import ReadOptions
from ..envi_header import read_header
from ..scenes.formats.envi import find_header, read_spectra
from ..text import decode

_TABLES = (".csv", ".tsv", ".txt")
_WAVELENGTH = r"(?i)wave|lambda|λ|^\W*(wl|wvl|nm|[uµμ]m|microns?|nanomet\w+)\b"
_NUMBER = r"(?i)^(?:x|wl|wvl)?_?(\d+[.,]?\d*)\s*(?:nm|[uµμ]m)?$"
_DELETED = -1e30  # The USGS marks a deleted channel as −1.23e34.
Table = list[list[str]]


def _table(path: Path, encoding: str | None, quiet: bool = False) -> Table:
    """By the delimiter that its first line has most of."""
    text = decode(path.read_bytes(), path, encoding, quiet)
    lines = [line for line in text.split("\n") if line.strip(" ,;\t") and not line.startswith("#")] or [""]
    delimiter = max(";\t,", key=lines[0].count) if re.search("[;\t,]", lines[0]) else " "
    return [list(map(tidy, row)) for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True)]


def _wavelengths_in(header: list[str]) -> dict[int, str]:
    return {column: found[1] for column, cell in enumerate(header) if (found := re.match(_NUMBER, cell))}


def _column_of_wavelengths(header: list[str]) -> int | None:
    """It may come after one that numbers the bands."""
    titles = (cell if not re.match(_NUMBER, cell) else "" for cell in header[:2])
    return next((column for column, title in enumerate(titles) if re.search(_WAVELENGTH, title)), None)


def is_library(path: Path, options: ReadOptions) -> bool:
    if not path.is_file():
        return False
    if path.suffix.lower() not in _TABLES:
        beside = find_header(path)
        file_type = read_header(beside).get("file type", "") if beside else ""
        return path.suffix.lower() == ".sli" or "spectral library" in file_type.lower()
    header = _table(path, options.encoding, quiet=True)[0]
    if any(set(pair) <= set(find_columns(header)) for pair in PLACE_PAIRS):
        return False
    return _column_of_wavelengths(header) is not None or len(_wavelengths_in(header)) > 2


def _numbers(path: Path, rows: Table) -> NDArray[np.float64]:
    cells = [
        ["nan" if cell.upper() in ("", "NA", "N/A") else cell.replace(",", ".") for cell in row]
        for row in rows
    ]
    try:
        return np.array(cells, float)
    except ValueError as error:
        raise ValueError(
            f"{path} must hold a number for each wavelength of each spectrum ({error})"
        ) from error


def _from_table(
    path: Path, options: ReadOptions
) -> tuple[list[str], NDArray[np.float64], NDArray[np.float64]]:
    header, *rows = _table(path, options.encoding)
    if not rows or any(len(row) != len(header) for row in rows):
        raise ValueError(f"{path} must have lines below its header, each of {len(header)} cells as that has")
    if (first := _column_of_wavelengths(header)) is not None:
        named = [column for column in range(first, len(header)) if header[column]]
        wavelengths, *spectra = _numbers(path, [[row[column] for column in named] for row in rows]).T
        return [header[column] for column in named[1:]], np.array(spectra), wavelengths
    columns = _wavelengths_in(header)
    others = [column for column, cell in enumerate(header) if cell and column not in columns] or [0]
    name_column = find_columns(header, options.label_field).get("label", others[0])
    wavelengths, *spectra = _numbers(
        path, [list(columns.values()), *([row[column] for column in columns] for row in rows)]
    )
    return [row[name_column] for row in rows], np.array(spectra), wavelengths


def _classes(names: list[str]) -> list[str]:
    """ "Grass 1" and "grass_2" are of one class. "Class 1" and "Class 2" alone would leave only one."""
    stems = [re.sub(r"(?<=\w)(?<!\d)[\s_.#-]+\d+$", "", name) for name in names]
    return stems if len(set(stems)) > 1 else names


def read_library(path: Path, options: ReadOptions) -> Prior:
    is_table = path.suffix.lower() in _TABLES
    names, spectra, wavelengths = _from_table(path, options) if is_table else read_spectra(path)
    if len(names) != len(spectra) or not names or not all(names):
        raise ValueError(
            f"{path} has {len(spectra)} spectra and {sum(map(bool, names))} names, but needs a name for each"
        )
    if wavelengths is not None:
        if not (wavelengths > 0).all():
            raise ValueError(f"{path} has a wavelength that is missing, or not above 0")
        wavelengths = wavelengths * (1000 if wavelengths.max() < 100 else 1)
    _, labels, class_names = by_name(None, _classes(names))
    classes = check_classes(np.unique(labels))
    codes = np.searchsorted([0, *classes], labels).astype(np.uint8)
    library = Library(np.where(spectra > _DELETED, spectra, np.nan), wavelengths, codes)
    return Prior(library, Legend(classes, class_names))
