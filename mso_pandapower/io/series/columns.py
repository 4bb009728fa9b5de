"""The cells of one column of a table of time series: whether they may be times, and their numbers."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mso_pandapower.io.profiles.load_columns import is_missing
from mso_pandapower.io.profiles.time_headers import mentions_time, part_of_time
from mso_pandapower.io.tables.cells import CellError, decimal_marks, is_number, to_number
from mso_pandapower.model.spec import fold

# Numbers that rise beyond this at the top of a column may count hours or seconds.
_LARGEST_FACTOR = 2


class Fault(NamedTuple):
    row: int  # from 0
    problem: str


def may_tell_time(header: str, top_cells: Sequence[Any], wanted: Collection[str]) -> bool:
    """`wanted` are the folded names of profiles."""
    if fold(header) in wanted:
        return False
    filled = [cell for cell in top_cells if not is_missing(cell)]
    if not header or part_of_time(header) or not all(map(is_number, filled[:1])):
        return True
    numbers = numbers_in(filled)[0]
    is_large = bool((numbers > _LARGEST_FACTOR).any())
    return is_large and (mentions_time(header) or all(a < b for a, b in pairwise(numbers)))


def numbers_in(cells: Sequence[Any]) -> tuple[np.ndarray, Fault | None]:
    """NaN where there is none, and the first cell that holds something else."""
    with suppress(TypeError, ValueError):
        return _plain_numbers(cells), None
    # A factor is never in the thousands, so 1,025 shows its decimal mark: after a 0, no mark is another.
    marks = decimal_marks(f"0{cell}" for cell in cells if isinstance(cell, str)) or {"."}
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if not is_missing(cell):
            try:
                values[row] = to_number(cell, marks)
            except CellError as error:
                return values, Fault(row, str(error))
    return values, None


def _plain_numbers(cells: Sequence[Any]) -> np.ndarray:
    """Fifty times faster than cell by cell, for a column of nothing but plain numbers."""
    if set(map(type, cells)) <= {int, float}:
        return np.array(cells, float)
    text = "\n".join(cells)
    # Python reads 1_0 as 10.
    if "_" in text or text.count("\n") != len(cells) - 1 or ("," in text and "." in text):
        raise ValueError("not plain numbers")
    return np.fromiter(map(float, text.replace(",", ".").split("\n") if "," in text else cells), float)
