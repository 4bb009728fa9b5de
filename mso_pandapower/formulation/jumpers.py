"""Loops of jumpers: branches whose reactances are too small for an LP solver to see beside the others.

Within the solver's tolerance their angles are all equal, so power would divide among them at will. Their
equations are therefore stated once more, in angles of their own on a finer scale.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

# The ratio of reactances that one scale resolves.
STEP = 1e-4


class FineEquations(NamedTuple):
    """The equations of one finer scale: a row for each of its branches."""

    branches: np.ndarray
    # The rows' entries for all the flows, and for the scale's own angles.
    flows: sparse.csr_array
    angles: sparse.csr_array


def fine_equations(
    reactance: np.ndarray, across: sparse.csr_array, eligible: np.ndarray
) -> list[FineEquations]:
    """`reactance` is on the main scale. `across` has a row for each branch, of -1 and 1 at its two buses."""
    found: list[FineEquations] = []
    sizes = np.abs(reactance)
    scale = 1.0
    while True:
        branches = np.flatnonzero(eligible & (sizes < STEP * scale))
        scale = sizes[branches].max(initial=0.0)
        if scale == 0:
            return found
        flows = sparse.csr_array(sparse.diags_array(reactance / scale))[branches]
        angles = across[branches]
        found.append(FineEquations(branches, flows, angles[:, np.unique(angles.indices)]))
