"""The sparse factors L D L' of the susceptance matrix with every branch in, which the screens start from."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from mso_pandapower.formulation.grid import islands


class Factorisation(NamedTuple):
    # If not, the last three arrays are those of the identity matrix.
    succeeded: bool
    # For each node: its place in the elimination order, whether it is its island's angle reference, and the
    # susceptance to ground that makes it one.
    order: np.ndarray
    grounded: np.ndarray
    ground_weight: np.ndarray
    # As `column_start`, `row_of` and `base_factor` in a Screen.
    column_start: np.ndarray
    row_of: np.ndarray
    values: np.ndarray


def factorise(count: int, start: np.ndarray, end: np.ndarray, susceptance: np.ndarray) -> Factorisation:
    """For `count` nodes, and branches between the nodes `start` and `end`."""
    conducts = susceptance != 0
    start, end, susceptance = start[conducts], end[conducts], susceptance[conducts]
    weight = np.bincount(np.r_[start, end], np.abs(np.r_[susceptance, susceptance]), count).astype(float)
    weight[weight == 0] = 1.0
    grounded = _heaviest_of_each_island(weight, islands(count, start, end))
    nodes = np.arange(count)
    entries = np.r_[susceptance, susceptance, -susceptance, -susceptance, np.where(grounded, weight, 0.0)]
    places = (np.r_[start, end, start, end, nodes], np.r_[start, end, end, start, nodes])
    matrix = sparse.csc_array((entries, places))

    def failed(order: np.ndarray) -> Factorisation:
        return Factorisation(False, order, grounded, weight, np.zeros(count + 1), np.zeros(0), np.ones(count))

    try:
        lu = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:  # Negative reactances can make it singular.
        return failed(nodes)
    order = lu.perm_c
    if not np.array_equal(lu.perm_r, order):
        return failed(order)
    pattern = _pattern(count, order[start], order[end])
    sizes = [len(rows) for rows in pattern]
    row_of = np.array([row for rows in pattern for row in sorted(rows)], int)
    lower = sparse.csr_array(lu.L)[row_of, np.repeat(nodes, sizes)] if len(row_of) else np.zeros(0)
    column_start = np.r_[0, np.cumsum(sizes)]
    return Factorisation(True, order, grounded, weight, column_start, row_of, np.r_[lu.U.diagonal(), lower])


def _heaviest_of_each_island(weight: np.ndarray, island: np.ndarray) -> np.ndarray:
    heaviest_first = np.argsort(-weight, kind="stable")
    _, first_of_island = np.unique(island[heaviest_first], return_index=True)
    chosen = np.zeros(len(weight), bool)
    chosen[heaviest_first[first_of_island]] = True
    return chosen


def _pattern(count: int, start: np.ndarray, end: np.ndarray) -> list[set[int]]:
    """The rows below the diagonal in each column of L. SuperLU's own pattern omits those that come to 0."""
    below: list[set[int]] = [set() for _ in range(count)]
    for ends in zip(start.tolist(), end.tolist(), strict=True):
        below[min(ends)].add(max(ends))
    for rows in below:
        if rows:
            below[min(rows)] |= rows - {min(rows)}
    return below
