"""Spectral libraries: ENVI's, and tables with a spectrum in each column or in each row."""

import csv
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..._learner.class_ids import by_name
from ..._learner.legend import Legend
from ..._multiscale.priors.given import Library, Prior, check_classes
from ..._wording import some_names, tidy
from ..answers.cells import PLACE_PAIRS, Field, find_columns
from ..answers.table import ReadOptions
from ..envi_header import read_header
from ..scenes.formats.envi import find_header, read_spectra
from ..text import decode

_TABLES = (".csv", ".tsv", ".txt")
_WAVELENGTH = r"(?i)wave|lambda|λ|^\W*(wl|wvl|nm|[uµμ]m|microns?|nanomet\w+)\b"
_NUMBER = r"(?i)^(?:x|wl|wvl)?_?(\d+[.,]?\d*)\s*(?:nm|[uµμ]m)?$"
_NO_SPECTRUM = r"(?i)\W*(fwhm|bbl|band\s*(number|width)?)?\W*(\(.*\))?$"
_COUNTED = r"(?i)(class|cluster|end\s?member|em|spectrum|type)?"  # Its number is all that tells such a name.
_FILL = -999  # No spectrum has this or less. The USGS marks a deleted channel as −1.23e34.
Table = list[list[str]]
Spectra = tuple[list[str], NDArray[np.float64], NDArray[np.float64] | None]  # as `read_spectra` gives them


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


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?[\d.,]+([eE][-+]?\d+)?|", cell))


def _in_columns(path: Path, header: list[str], rows: Table, first: int) -> Spectra:
    if first and not _is_number(rows[0][0]) and len({row[first] for row in rows}) < len(rows):
        raise ValueError(f"{path} lists its spectra one below another; give each a column, or a line")
    named = [column for column in range(first + 1, len(header)) if not re.match(_NO_SPECTRUM, header[column])]
    wavelengths, *spectra = _numbers(path, [[row[column] for column in (first, *named)] for row in rows]).T
    return [header[column] for column in named], np.array(spectra), wavelengths


def _name_column(path: Path, header: list[str], rows: Table, label_field: Field) -> int:
    """The one that is named as the classes, or else the only one of text, or else the only other one."""
    others = [column for column in range(len(header)) if column not in _wavelengths_in(header)]
    texts = [column for column in others if not all(_is_number(row[column]) for row in rows)]
    column = find_columns(header, label_field).get("label")
    if column is None and (label_field or len(texts or others) != 1):
        columns = some_names(header[column] for column in others)
        raise ValueError(f"{path}: say which column holds the classes, with --prior-field; it has {columns}")
    return (texts or others)[0] if column is None else column


def _from_table(path: Path, options: ReadOptions) -> Spectra:
    header, *rows = _table(path, options.encoding)
    if not rows or any(len(row) != len(header) for row in rows):
        raise ValueError(f"{path} must have lines below its header, each of {len(header)} cells as that has")
    columns = _wavelengths_in(header)
    first = _column_of_wavelengths(header)
    if first is not None and (_is_number(rows[0][first]) or not columns):
        return _in_columns(path, header, rows, first)
    name_column = _name_column(path, header, rows, options.label_field)
    lines = [list(columns.values()), *([row[column] for column in columns] for row in rows)]
    wavelengths, *spectra = _numbers(path, lines)
    return [row[name_column] for row in rows], np.array(spectra), wavelengths


def _classes(names: list[str]) -> list[str]:
    """The names "grass 1" and "grass02.asd" are of one class. "CO2" alone keeps its number."""
    found = [re.fullmatch(r"(.*?)([\s_.#-]*)\d+(\.(asd|sed|sig|spc)\b.*)?", name) for name in names]
    stems = [match[1] if match else name for match, name in zip(found, names, strict=True)]
    classes = []
    for name, stem, match in zip(names, stems, found, strict=True):
        is_repeat = match and (match[2] or match[3] or stems.count(stem) > 1)
        classes.append(stem if is_repeat and not re.fullmatch(_COUNTED, stem) else name)
    return classes if len(set(classes)) > 1 else names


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
    library = Library(np.where(spectra > _FILL, spectra, np.nan), wavelengths, codes)
    return Prior(library, Legend(classes, class_names), bool(class_names))
