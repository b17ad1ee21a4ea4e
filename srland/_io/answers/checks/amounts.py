"""Labels that are measurements, such as per-cent cover, and not classes."""

import re
from collections import Counter
from decimal import Decimal

from ...._checks import warn
from .. import cells
from ..class_names import name_columns
from ..table import AnswerTable

# Of a column's name.
_AMOUNT = (
    r"(?i)%|\(.+\)|[ _](c?m|ha)$|percent|pct|fraction|height|depth|biomass|yield|density|volume|carbon"
    r"|moisture|diameter|count$|^(agb|lai|dbh|age)$"
)
_CODE = r"(?i)class|cod[ei]|id$|key|type|categ|species|tax|clc|corine|lulc|land.?(cover|use)|crop$|habitat"


def check_amounts(table: AnswerTable) -> None:
    """Refuse labels that are surely measurements, and warn of those that seem to be.

    Codes are few, or numbered in a run, or some are much commoner than the rest. Amounts are none of those.
    """
    column = table.value_column or ""
    filled = Counter(row.value for row in table.rows if row.value)
    counts = Counter[Decimal]()
    for cell, count in filled.items():
        counts[cells.number(cell.rstrip("% ")) or Decimal(0)] += count
    del counts[Decimal(0)]
    if len(counts) < max(4, len(filled) / 2):
        return
    message = (
        f"{table.path}: `{column}` seems to hold amounts, not classes: it has {len(counts)} different "
        f"numbers from {min(counts)} to {max(counts)}. To map them, use `srland regress` with "
        "--quantity, or quantity in read_answers. Or else name the column of classes with --label-field"
    )
    has_fractions = 2 * sum(value != value.to_integral_value() for value in counts) > len(counts)
    if has_fractions and not any("%" in cell for cell in filled):
        raise ValueError(message)
    if any(name_columns(table.columns, column).values()):
        return
    *inner, top = sorted(counts)  # Amounts pile up at their limit.
    is_flat = len(counts) >= 12 and max(counts[value] for value in inner) <= max(5, counts.total() / 8)
    is_sparse = len(counts) < 0.8 * float(top - inner[0]) and 2 * len(counts) > counts.total()
    is_corine = all(re.fullmatch(r"[1-5]{3}(\.0)?", str(value)) for value in counts)
    is_in_fives = len(counts) >= 12 and top <= 100 and not any(value % 5 for value in counts)
    is_run = len(counts) == top != 100
    is_many = (
        len(counts) >= 45 and not is_run and cells.column_key(column) not in ("label", "labels", "answer")
    )
    by_values = is_in_fives or (is_flat and not is_corine and (is_sparse or is_many))
    if not re.search(_CODE, column) and (by_values or (len(counts) >= 8 and re.search(_AMOUNT, column))):
        warn(message)
