"""Which loads are shed. `kernel.shares` does the same for most states, without an LP.

The least total leaves the split open. The rule: serve higher priorities first; then make the worst-hit
load's share as small as it can be, then the next worst. Where the network allows, that is pro rata. With
protection, that is done first for the loads that need no closed tie, and then for those that are back-fed.
"""

import threading
from itertools import product

import numpy as np
from scipy import sparse

from mso_pandapower.common.errors import SolverError
from mso_pandapower.flow.kernel.layout import PRICE_NOISE
from mso_pandapower.flow.load_flow import LoadFlow, State
from mso_pandapower.flow.program import Program, serving_cost
from mso_pandapower.flow.solver import describe
from mso_pandapower.formulation.grid import Grid
from mso_pandapower.formulation.network import LP_DEMAND, Bounds, Pools


def _turns(is_back_fed: np.ndarray) -> list[np.ndarray]:
    return [turn for turn in (~is_back_fed, is_back_fed) if turn.any()]


class Allocator:
    """Splits a state's shedding among the loads. Safe to share between threads."""

    def __init__(self, flow: LoadFlow) -> None:
        self._flow = flow
        self._demand = flow.network.loads.demand
        self._lp_unit = LP_DEMAND / flow.demand
        priorities = flow.network.loads.priority
        # For each priority, the highest first: which loads have it.
        self._classes = np.array([priorities == priority for priority in np.unique(priorities)[::-1]])
        self._thread = threading.local()

    def shed_by_load(self, state: State, scales: np.ndarray) -> np.ndarray:
        """A row for each scale, a column for each load."""
        tolerance = self._flow.tolerance
        pools = self._pools(state.levels)
        totals = state.shed_at(scales)
        is_cut_off = pools.capacity[pools.of_load] == 0
        shed = np.outer(scales, np.where(is_cut_off, self._demand, 0.0))
        is_back_fed = self._back_fed(state)
        last_proved = np.full(len(self._demand), np.nan)
        for row in np.flatnonzero(totals > shed.sum(axis=1) + tolerance):
            wanted = scales[row] * self._demand
            served = self._pro_rata(wanted, wanted.sum() - totals[row], pools, is_back_fed)
            # Where supply is the limit, the same split comes up at every scale, and one proof will do.
            if served is not None and (
                np.abs(served - last_proved).max() <= 1e-6 * tolerance
                or self._is_feasible(state, scales[row], served)
            ):
                last_proved = served
            else:
                served = self._by_rule(state, scales[row], is_back_fed)
            shed[row] = wanted - served
        return np.where(shed > 0.1 * tolerance, shed, 0.0)

    def served_scales(self, state: State) -> np.ndarray:
        """For each load, the load scale up to which it is served in full, and beyond which it gets no more.

        That is the rule's answer at each scale at which it sheds the least in all. Where no such scales can
        be proved, only the loads that are cut off have one below 1.
        """
        flow = self._flow
        pools = flow.network.pools(state.levels)
        is_reached = pools.capacity[pools.of_load] > 0
        unless_cut_off = is_reached.astype(float)
        if state.shed <= self._demand[~is_reached].sum() + flow.tolerance:
            return unless_cut_off
        if flow.lowest == 1 or is_reached.sum() == 1:
            return np.asarray(1 - self.shed_by_load(state, np.ones(1))[0] / self._demand)
        if len(self._classes) > 1:
            return unless_cut_off
        bounds = self._extended(flow.solver.feasible_bounds(state.levels, 1.0, state.running))
        if not self._raise_least_shares(bounds, 1.0, 0.0, np.ones_like(is_reached)):
            return unless_cut_off
        scales = self._program.values()[: len(self._demand)] / self._lp_unit / self._demand
        # What is left for back-fed loads changes with the scale, if they share a limit with others.
        is_back_fed = self._back_fed(state)
        if is_back_fed.any() and (scales[is_reached & ~is_back_fed] < 1 - 1e-9).any():
            return unless_cut_off
        # Round a loop, less load may overload a branch. Between these scales the split is a straight line.
        corners = np.unique(np.r_[flow.lowest, scales[scales > flow.lowest].round(9)])
        is_proved = all(
            self._is_feasible(state, corner, np.minimum(scales, corner) * self._demand) for corner in corners
        )
        return scales if is_proved else unless_cut_off

    def _pools(self, levels: np.ndarray) -> Pools:
        return self._flow.network.pools(levels)

    def _pools_at_reference(self, levels: np.ndarray) -> Pools:
        return self._pools(levels)

    def _bounds(self, state: State, scale: float, is_feasible: bool) -> Bounds:
        """Of the network's LP. With `is_feasible` it is an error if they have no solution."""
        find = self._flow.solver.feasible_bounds if is_feasible else self._flow.solver.bounds
        return find(state.levels, scale, state.running)

    def _back_fed(self, state: State) -> np.ndarray:
        """The loads that are short of sources if the ties are opened."""
        flow = self._flow
        is_ranked = isinstance(flow.network, Grid) and flow.network.sheds_back_fed_first
        if not (is_ranked and state.levels[flow.ties].any()):
            return np.zeros(len(self._demand), bool)
        levels = state.levels.copy()
        levels[flow.ties] = 0.0
        pools = self._pools_at_reference(levels)
        demand = np.bincount(pools.of_load, flow.network.loads.demand, len(pools.capacity))
        return np.asarray((demand > pools.capacity + flow.tolerance)[pools.of_load])

    def _pro_rata(
        self, wanted: np.ndarray, total_served: float, pools: Pools, is_back_fed: np.ndarray
    ) -> np.ndarray | None:
        """What each load is served if the ratings are ignored. None if the pools' totals are not known."""
        pool_count = len(pools.capacity)
        supply = np.minimum(pools.capacity, np.bincount(pools.of_load, wanted, pool_count))
        if supply.sum() > total_served + self._flow.tolerance:
            if np.count_nonzero(supply) > 1:
                return None
            supply = np.minimum(supply, total_served)
        served = np.zeros(len(wanted))
        for members, turn in product(self._classes, _turns(is_back_fed)):
            wanted_by_class = np.where(members & turn, wanted, 0.0)
            asked = np.bincount(pools.of_load, wanted_by_class, pool_count)
            given = np.minimum(asked, supply)
            share = given / np.maximum(asked, 1e-300)
            served += wanted_by_class * share[pools.of_load]
            supply = supply - given
        return served

    def _is_feasible(self, state: State, scale: float, served: np.ndarray) -> bool:
        flow = self._flow
        if flow.study.options.flow == "copperplate" and not flow.study.is_graph:
            return True
        bounds = self._extended(self._bounds(state, scale, is_feasible=False))
        bounds.lower[: len(served)] = served * self._lp_unit * (1 - 1e-9)
        return not (bounds.lower > bounds.upper).any() and self._solves(bounds, np.zeros(len(bounds.lower)))

    def _solves(self, bounds: Bounds, cost: np.ndarray) -> bool:
        """An LP that HiGHS cannot decide counts as infeasible, since a looser one is tried next."""
        try:
            return self._program.solve(bounds, cost)
        except SolverError:
            return False

    @property
    def _program(self) -> Program:
        """This thread's LP."""
        if not hasattr(self._thread, "program"):
            matrix = self._matrix()
            bounds = self._extended(self._flow.network.bounds(self._flow.solver.intact, 1.0, []))
            self._thread.program = Program(matrix, serving_cost(matrix.shape[1], len(self._demand)), bounds)
        return self._thread.program

    def _matrix(self) -> sparse.csc_array:
        """The network's, with one more column: the least share of its demand that a load is served.

        The new rows are what each load is served above that share, the total served, and that of each class.
        """
        network_matrix = self._flow.network.matrix
        count = len(self._demand)
        on_loads = sparse.vstack(
            [
                sparse.eye_array(count),
                sparse.coo_array(np.ones((1, count))),
                sparse.coo_array(self._classes.astype(float)),
            ]
        )
        on_the_rest = sparse.coo_array((on_loads.shape[0], network_matrix.shape[1] - count))
        on_the_share = np.r_[-self._demand * self._lp_unit, np.zeros(1 + len(self._classes))]
        new_rows = [sparse.hstack([on_loads, on_the_rest]), sparse.coo_array(on_the_share[:, None])]
        return sparse.csc_array(sparse.block_array([[network_matrix, None], new_rows]))

    def _extended(self, bounds: Bounds) -> Bounds:
        """The network's bounds, with the share between 0 and 1 and the new rows free."""
        free = np.full(len(self._demand) + 1 + len(self._classes), np.inf)
        lower, upper, row_lower, row_upper = bounds
        return Bounds(np.r_[lower, 0.0], np.r_[upper, 1.0], np.r_[row_lower, -free], np.r_[row_upper, free])

    def _by_rule(self, state: State, scale: float, is_back_fed: np.ndarray) -> np.ndarray:
        """What each load is served."""
        network_bounds = self._bounds(state, scale, is_feasible=True)
        # Each stage holds the one before to its optimum. Rounding may call for a little slack.
        for slack in (0.0, 1e-7, 1e-5):
            bounds = self._extended(network_bounds)
            if self._hold_totals(bounds, slack) and all(
                self._raise_least_shares(bounds, scale, slack, turn) for turn in _turns(is_back_fed)
            ):
                return self._program.values()[: len(self._demand)] / self._lp_unit
        raise SolverError(
            f"Shedding cannot be shared among the loads with {describe(self._flow.elements, state.levels)}."
        )

    def _hold_totals(self, bounds: Bounds, slack: float) -> bool:
        """Serve the most in all, then in each class in turn, and write that into the bounds."""
        count = len(self._demand)
        total_row = self._flow.network.matrix.shape[0] + count
        cost = np.zeros(len(bounds.lower))
        # The last class gets what the others leave.
        for stage, members in enumerate([np.ones(count, bool), *self._classes[:-1]]):
            cost[:count] = -members.astype(float)
            if not self._solves(bounds, cost):
                return False
            bounds.row_lower[total_row + stage] = -self._program.objective - slack
        return True

    def _raise_least_shares(self, bounds: Bounds, scale: float, slack: float, among: np.ndarray) -> bool:
        """Serve the worst-hit of these the most, then the next worst. The LP is left holding the answer."""
        program = self._program
        count = len(self._demand)
        first_row = self._flow.network.matrix.shape[0]
        load_rows = slice(first_row, first_row + count)
        demand = self._demand * self._lp_unit
        cost = np.zeros(len(bounds.lower))
        cost[-1] = -LP_DEMAND
        bounds.upper[-1] = scale
        undecided = among & (bounds.upper[:count] > 0)
        while undecided.any():
            bounds.row_lower[load_rows] = np.where(undecided, 0.0, -np.inf)
            if not self._solves(bounds, cost):
                return False
            share = program.values()[-1]
            # A load with a price cannot be served more without hurting one that is as badly off.
            worst_hit = undecided & (np.abs(program.row_prices()[load_rows]) > PRICE_NOISE)
            if share >= scale * (1 - 1e-10) or not worst_hit.any():
                worst_hit = undecided.copy()
            at_share = np.clip(share * demand - slack, 0, bounds.upper[:count])
            bounds.lower[:count][worst_hit] = at_share[worst_hit]
            undecided &= ~worst_hit
        return True
