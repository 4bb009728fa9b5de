"""Which loads are shed, and which outages are to blame.

The least total leaves the split open. The rule: serve higher priorities first; then make the worst-hit
load's share as small as it can be, then the next worst. Where the network allows, that is pro rata.
"""

import threading

import numpy as np
from scipy import sparse

from mso_pandapower.common.errors import SolverError
from mso_pandapower.flow.load_flow import LoadFlow, State
from mso_pandapower.flow.program import Program
from mso_pandapower.flow.solver import describe
from mso_pandapower.formulation.network import LP_DEMAND, Bounds


class Allocator:
    def __init__(self, flow: LoadFlow) -> None:
        self._flow, self._loads = flow, flow.network.loads
        self._unit = LP_DEMAND / flow.demand
        priorities = self._loads.priority
        self._classes = np.array([priorities == priority for priority in np.unique(priorities)[::-1]])
        self._own = threading.local()

    def shed_by_load(self, state: State, scales: np.ndarray) -> np.ndarray:
        """A row for each scale, a column for each load."""
        demand, tolerance = self._loads.demand, self._flow.tolerance
        pool, capacity = self._flow.network.pools(state.levels)
        totals = state.shed_at(scales)
        shed = np.outer(scales, demand * (capacity[pool] == 0))
        proved = np.full(len(demand), np.nan)
        for row in np.flatnonzero(totals > shed.sum(axis=1) + tolerance):
            wanted = scales[row] * demand
            served = self._pro_rata(wanted, wanted.sum() - totals[row], pool, capacity)
            # Where supply is the limit, the same split comes up at every scale, and one proof will do.
            if served is not None and (
                np.abs(served - proved).max() <= 1e-6 * tolerance or self._fits(state, scales[row], served)
            ):
                proved = served
            else:
                served = self._by_rule(state, scales[row])
            shed[row] = wanted - served
        return np.where(shed > 0.1 * tolerance, shed, 0.0)

    def _pro_rata(
        self, wanted: np.ndarray, total: float, pool: np.ndarray, capacity: np.ndarray
    ) -> np.ndarray | None:
        """The split that ignores the ratings."""
        flow = self._flow
        supply = np.minimum(capacity, np.bincount(pool, wanted, len(capacity)))
        if supply.sum() > total + flow.tolerance:
            if np.count_nonzero(supply) > 1:
                return None
            supply = np.minimum(supply, total)
        served = np.zeros(len(wanted))
        for members in self._classes:
            asked = np.bincount(pool, wanted * members, len(capacity))
            given = np.minimum(asked, supply)
            served += wanted * members * (given / np.maximum(asked, 1e-300))[pool]
            supply = supply - given
        return served

    def _fits(self, state: State, scale: float, served: np.ndarray) -> bool:
        flow = self._flow
        if flow.study.options.flow == "copperplate" and not flow.study.is_graph:
            return True
        bounds = self._bounds(flow.solver.bounds(state.levels, scale, state.running))
        bounds.lower[: len(served)] = served * self._unit * (1 - 1e-9)
        return not (bounds.lower > bounds.upper).any() and self._solves(bounds, np.zeros(len(bounds.lower)))

    def _solves(self, bounds: Bounds, cost: np.ndarray) -> bool:
        """An LP that HiGHS cannot decide counts as infeasible, since a looser one is tried next."""
        try:
            return self._program.solve(bounds, cost)
        except SolverError:
            return False

    @property
    def _program(self) -> Program:
        """The network's LP, plus the least served share, with rows on it, on the total and on each class."""
        if not hasattr(self._own, "program"):
            network, count = self._flow.network, len(self._loads.demand)
            rows = sparse.vstack(
                [
                    sparse.eye_array(count),
                    sparse.coo_array(np.ones((1, count))),
                    sparse.coo_array(self._classes * 1.0),
                ]
            )
            rows = sparse.hstack([rows, sparse.coo_array((rows.shape[0], network.matrix.shape[1] - count))])
            share = np.r_[-self._loads.demand * self._unit, np.zeros(1 + len(self._classes))]
            matrix = sparse.csc_array(
                sparse.block_array([[network.matrix, None], [rows, sparse.coo_array(share[:, None])]])
            )
            first = self._bounds(network.bounds(self._flow.solver.intact, 1.0, []))
            self._own.program = Program(matrix, -1.0 * (np.arange(matrix.shape[1]) < count), first)
        return self._own.program

    def _bounds(self, bounds: Bounds) -> Bounds:
        free = np.full(len(self._loads.demand) + 1 + len(self._classes), np.inf)
        lower, upper, row_lower, row_upper = bounds
        return Bounds(np.r_[lower, 0.0], np.r_[upper, 1.0], np.r_[row_lower, -free], np.r_[row_upper, free])

    def _by_rule(self, state: State, scale: float) -> np.ndarray:
        bounds = self._flow.solver.feasible_bounds(state.levels, scale, state.running)
        # Each stage holds the one before to its optimum. Rounding may call for a little slack.
        for slack in (0.0, 1e-7, 1e-5):
            if (served := self._in_stages(self._bounds(bounds), scale, slack)) is not None:
                return served / self._unit
        raise SolverError(
            f"Shedding cannot be shared among the loads with {describe(self._flow.elements, state.levels)}."
        )

    def _in_stages(self, bounds: Bounds, scale: float, slack: float) -> np.ndarray | None:
        program, count = self._program, len(self._loads.demand)
        first_row, demand = self._flow.network.matrix.shape[0], self._loads.demand * self._unit
        cost = np.zeros(len(bounds.lower))
        for stage, members in enumerate([np.ones(count), *self._classes[:-1]]):
            cost[:count] = -1.0 * members
            if not self._solves(bounds, cost):
                return None
            bounds.row_lower[first_row + count + stage] = -program.objective - slack
        cost[:count], cost[-1], bounds.upper[-1] = 0.0, -LP_DEMAND, scale
        open_loads = bounds.upper[:count] > 0
        while open_loads.any():
            bounds.row_lower[first_row : first_row + count] = np.where(open_loads, 0.0, -np.inf)
            if not self._solves(bounds, cost):
                return None
            share = program.values()[-1]
            # A load with a price cannot be served more without hurting one that is as badly off.
            held = open_loads & (np.abs(program.row_prices()[first_row : first_row + count]) > 1e-7)
            if share >= scale * (1 - 1e-10) or not held.any():
                break
            bounds.lower[:count][held] = np.clip(share * demand - slack, 0, bounds.upper[:count])[held]
            open_loads &= ~held
        return program.values()[:count]


def causes(flow: LoadFlow, levels: np.ndarray, shed: float, scale: float = 1.0) -> list[int]:
    """The elements to blame: what is left after putting back each one whose return changes nothing.

    `shed` is the shedding at the load scale `scale`, where the blame is judged.
    The last declared is tried first, so of two outages in series the first declared takes the blame.
    """
    trial, blamed = levels.copy(), []
    for element in reversed(np.flatnonzero(levels < flow.solver.intact).tolist()):
        trial[element] = 1.0
        if flow.shedding(trial, scale) < shed - flow.tolerance:
            trial[element] = levels[element]
            blamed.append(element)
    return blamed
