"""Loops of branches whose reactances are too small for an LP solver to see beside the others.

Within the solver's tolerance their angles are all equal, so power would divide among them at will. Their
equations are therefore stated once more, in angles of their own on a finer scale.
"""

import numpy as np
from scipy import sparse

# The ratio of reactances that one scale resolves.
STEP = 1e-4


def fine_equations(
    reactance: np.ndarray, across: sparse.csr_array, eligible: np.ndarray
) -> list[tuple[np.ndarray, sparse.csr_array, sparse.csr_array]]:
    """For each finer scale: its branches, and their rows' entries for the flows and for its own angles.

    `reactance` is on the main scale. `across` has a row for each branch, of -1 and 1 at its two buses.
    """
    found, sizes, scale = [], np.abs(reactance), 1.0
    while (small := eligible & (sizes < STEP * scale)).any() and (scale := sizes[small].max()) > 0:
        branches = np.flatnonzero(small)
        flows = sparse.csr_array(sparse.diags_array(reactance / scale))[branches]
        angles = across[branches]
        found.append((branches, flows, angles[:, np.unique(angles.indices)]))
    return found
