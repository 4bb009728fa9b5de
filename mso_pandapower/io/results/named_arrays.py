"""The blocks of a results file as one array for each figure, so that no order in memory is ever stored.

In memory a block has a few wide matrices, with many figures side by side. In a file each figure has an array
of its own, such as `tally/components/failures`, which holds its columns for all blocks, one below the other.
A figure that a file does not have is NaN, and an array that this version does not know is passed over.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mso_pandapower.analysis.context import Context
from mso_pandapower.io.results.block_data import block_from_matrices, block_to_matrices
from mso_pandapower.simulation.blocks import Block
from mso_pandapower.simulation.tally import DetailSlots, Slots

# For each wide matrix, the columns of each figure in it.
Columns = dict[str, dict[str, np.ndarray]]
# These matrices hold one thing each, and are stored whole.
WHOLE = ("worst", "weights", "met")


class StoredArrays(NamedTuple):
    names: Sequence[str]
    # For each block, the rows that it has in each of its matrices.
    rows: Sequence[Mapping[str, int]]
    read: Callable[[str], np.ndarray]


def figure_columns(context: Context) -> Columns:
    """Where this version keeps each figure in memory."""
    study = context.study
    return {
        "histories": quantity_columns([column.name for column in context.ledger.columns]),
        "tally": {name: own for name, own in Slots(study).by_name().items() if len(own)},
        "details": DetailSlots(study, len(context.loads.demand)).by_name(),
    }


def quantity_columns(names: Sequence[str]) -> dict[str, np.ndarray]:
    """The quantities `team_hours:lines` and `team_hours:plant` are two columns of one figure."""
    columns: dict[str, list[int]] = {}
    for column, name in enumerate(names):
        columns.setdefault(name.partition(":")[0], []).append(column)
    return {figure: np.array(own) for figure, own in columns.items()}


def as_named_arrays(blocks: Sequence[Mapping[str, np.ndarray]], columns: Columns) -> StoredArrays:
    """From the matrices of each block. An array is built only when it is read, to spare memory."""
    sources: dict[str, tuple[str, np.ndarray | slice]] = {name: (name, slice(None)) for name in WHOLE}
    for matrix, figures in columns.items():
        for figure, own in figures.items():
            sources[f"{matrix}/{figure}"] = (matrix, own)

    def read(name: str) -> np.ndarray:
        matrix, own = sources[name]
        return np.concatenate([block[matrix][:, own] for block in blocks if matrix in block])

    present = {matrix for block in blocks for matrix in block}
    names = [name for name, (matrix, _) in sources.items() if matrix in present]
    rows = [{matrix: len(values) for matrix, values in block.items()} for block in blocks]
    return StoredArrays(names, rows, read)


def blocks_to_arrays(blocks: Sequence[Block], context: Context) -> StoredArrays:
    """A figure that was missing when these results were loaded stays missing."""
    matrices = [block_to_matrices(block) for block in blocks]
    columns = figure_columns(context)
    for matrix, figures in columns.items():
        first_rows = [block[matrix][0] for block in matrices if matrix in block]
        if first_rows:
            is_missing = np.isnan(np.sum(first_rows, axis=0))
            columns[matrix] = {figure: own for figure, own in figures.items() if not is_missing[own].any()}
    return as_named_arrays(matrices, columns)


def blocks_from_arrays(stored: StoredArrays, context: Context) -> list[Block]:
    """Damage raises ValueError or KeyError."""
    columns = figure_columns(context)
    by_block: list[dict[str, np.ndarray]] = [{} for _ in stored.rows]
    for matrix in (*columns, *WHOLE):
        rows = {number: own[matrix] for number, own in enumerate(stored.rows) if matrix in own}
        if not rows:
            continue
        if matrix in WHOLE:
            values = stored.read(matrix)
        else:
            values = _side_by_side(stored, matrix, columns[matrix], sum(rows.values()))
        for number, own_values in zip(rows, _cut(values, list(rows.values())), strict=True):
            by_block[number][matrix] = own_values
    blocks = [block_from_matrices(matrices) for matrices in by_block]
    for block in blocks:
        _check_block(block, context)
    return blocks


def _side_by_side(
    stored: StoredArrays, matrix: str, figures: Mapping[str, np.ndarray], rows: int
) -> np.ndarray:
    """One wide matrix, for all blocks."""
    width = sum(len(own) for own in figures.values())
    values = None
    for figure, own in figures.items():
        name = f"{matrix}/{figure}"
        if name not in stored.names:
            continue
        array = stored.read(name)
        if array.shape != (rows, len(own)):
            raise ValueError(f"{name} does not fit its study")
        if values is None:  # Not before an array has confirmed `rows`, which may be damaged and huge.
            values = np.full((rows, width), np.nan)
        values[:, own] = array
    if values is None:
        raise ValueError(f"it has no {matrix}")
    return values


def _cut(values: np.ndarray, counts: Sequence[int]) -> Iterator[np.ndarray]:
    if min(counts) < 0 or sum(counts) != len(values):
        raise ValueError("its arrays do not fit its blocks")
    start = 0
    for count in counts:
        yield values[start : start + count]
        start += count


def _check_block(block: Block, context: Context) -> None:
    targets = 0 if block.met is None or block.weights is None else len(block.met)
    if not len(block.quantities) or targets != len(context.boost.targets):
        raise ValueError("its arrays do not fit its study")
    # Without one of these, a total cost would be too low.
    is_priced = context.ledger.rates != 0
    if np.isnan(block.quantities[0, is_priced]).any():
        raise ValueError("a quantity that has a price is missing")
