"""The usual dispatch: one that few outages will overload. It only decides where the screens start."""

import numpy as np
from scipy import sparse

from mso_pandapower.flow.program import Program
from mso_pandapower.formulation.grid import Grid
from mso_pandapower.formulation.network import LP_DEMAND, Bounds, intact_levels

# Each flow is kept below this share of its rating where it can be.
COMFORTABLE_LOADING = 0.7
# The costs of a unit of load served, of output above pro rata, and of flow above the comfortable loading.
SERVED_COST = -100.0
EXTRA_OUTPUT_COST = 0.02
EXTRA_FLOW_COST = 1.0


def usual_shares(grid: Grid, node_of_bus: np.ndarray, node_count: int) -> np.ndarray:
    """Each node's output as a share of its capacity.

    The grid's LP is held to pro rata outputs and comfortable flows. It gets further, costly columns for each
    bus's output above that, and for each flow above that in either direction.
    """
    load_count, bus_count = len(grid.load_bus), grid.bus_count
    bounds = grid.bounds(intact_levels(grid.elements), 1.0, [], losses=False)
    outputs = load_count + np.arange(bus_count)
    flows = grid.flow_columns().start + np.flatnonzero(np.isfinite(grid.rating))
    capacity = bounds.upper[outputs]
    pro_rata = min(1.0, LP_DEMAND / max(capacity.sum(), 1e-9))
    if not len(flows) or np.count_nonzero(capacity) == 1:  # There is nothing to choose.
        return np.full(node_count, pro_rata)

    lower, upper = bounds.lower.copy(), bounds.upper.copy()
    upper[outputs] *= pro_rata
    lower[flows] *= COMFORTABLE_LOADING
    upper[flows] *= COMFORTABLE_LOADING
    extra_room = np.r_[
        capacity - upper[outputs], bounds.upper[flows] - upper[flows], lower[flows] - bounds.lower[flows]
    ]
    blocks = [grid.matrix, grid.matrix[:, outputs], grid.matrix[:, flows], -grid.matrix[:, flows]]
    cost = np.r_[
        np.full(load_count, SERVED_COST),
        np.zeros(len(lower) - load_count),
        np.full(bus_count, EXTRA_OUTPUT_COST),
        np.full(2 * len(flows), EXTRA_FLOW_COST),
    ]
    wider = Bounds(
        np.r_[lower, np.zeros(len(extra_room))], np.r_[upper, extra_room], bounds.row_lower, bounds.row_upper
    )
    program = Program(sparse.csc_array(sparse.hstack(blocks)), cost, wider)
    if not program.solve(wider):
        return np.full(node_count, pro_rata)

    values = program.values()
    extra_output = values[len(lower) : len(lower) + bus_count]
    node_output = np.bincount(node_of_bus, values[outputs] + extra_output, node_count)
    node_capacity = np.bincount(node_of_bus, capacity, node_count)
    return np.clip(node_output / np.maximum(node_capacity, 1e-12), 0, 1)
