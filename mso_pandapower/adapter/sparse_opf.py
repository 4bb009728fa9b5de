"""`rundcopp` in memory and time that grow with the buses, and not with their square.

pandapower copies each block of its constraints into a dense matrix, which takes 2.7 GB on 10,000 buses. While
we run it, it gets the same constraints from a method that keeps them sparse.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from pandapower.pypower import pips
from pandapower.pypower.opf_model import opf_model
from scipy import sparse
from scipy.sparse.linalg import splu

_swapping = threading.Lock()


def linear_constraints(model: Any) -> tuple[sparse.csr_matrix | None, np.ndarray, np.ndarray]:
    """The matrix, and the lower and upper bounds of its rows."""
    # pandapower keeps named sets of constraints, l <= A x <= u, each on the named sets of variables in "vs".
    # A set of variables takes up the columns from "i1" to "iN".
    sets = model.lin["data"]
    places = model.var["idx"]
    names = [name for name in model.lin["order"] if model.lin["idx"]["N"][name]]
    if not names:
        return None, np.zeros(0), np.zeros(0)
    blocks = []
    for name in names:
        block = sparse.coo_matrix(sets["A"][name])
        columns = np.concatenate(
            [np.arange(places["i1"][key], places["iN"][key]) for key in sets["vs"][name]]
        )
        shape = (block.shape[0], model.var["N"])
        blocks.append(sparse.coo_matrix((block.data.real, (block.row, columns[block.col])), shape))
    matrix = sparse.csr_matrix(sparse.vstack(blocks))
    matrix.eliminate_zeros()
    lower = np.concatenate([np.ravel(sets["l"][name]) for name in names]).real
    upper = np.concatenate([np.ravel(sets["u"][name]) for name in names]).real
    return matrix, lower, upper


def solve_radial(matrix: sparse.csr_matrix, right: np.ndarray) -> np.ndarray:
    """In a symmetric order a tree has no fill. The usual order is slow at a bus with many feeders."""
    try:
        factor = splu(
            matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01, relax=1, panel_size=1
        )
    except RuntimeError:  # It is singular, which the caller expects as NaN.
        return np.full(len(right), np.nan)
    return np.asarray(factor.solve(right))


def quick_matrix(given: Any, *others: Any, **options: Any) -> sparse.csr_matrix:
    """The solver places its diagonals by ranges, which scipy would go through number by number."""
    if isinstance(given, tuple) and isinstance(given[-1], tuple):
        places = (
            np.arange(each.start, each.stop, each.step) if isinstance(each, range) else each
            for each in given[-1]
        )
        given = (*given[:-1], tuple(places))
    return sparse.csr_matrix(given, *others, **options)


@contextmanager
def sparse_constraints(is_radial: bool = False) -> Iterator[None]:
    """Swap our functions into pandapower, for one thread at a time."""
    with _swapping:
        usual = opf_model.linear_constraints, pips.spsolve, pips.sparse
        opf_model.linear_constraints, pips.sparse = linear_constraints, quick_matrix
        if is_radial:
            pips.spsolve = solve_radial
        try:
            yield
        finally:
            opf_model.linear_constraints, pips.spsolve, pips.sparse = usual
