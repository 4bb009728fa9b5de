"""Which loads are shed in one step of a study with time series or storage, by the rule of `allocation`."""

import numpy as np

from mso_pandapower.flow.allocation import Allocator
from mso_pandapower.flow.load_flow import LoadFlow, State
from mso_pandapower.formulation.network import Bounds, Pools


class StepAllocator(Allocator):
    """For one thread. It takes the step's demand for the reference demand, at a load scale of 1."""

    def __init__(self, flow: LoadFlow) -> None:
        super().__init__(flow)
        assert flow.steps
        self._steps = flow.steps
        self._row, self._is_helped = 0, False
        self._step_bounds: Bounds | None = None
        self._program  # noqa: B018  (Its first basis must not depend on the step that comes first.)

    def shed_in_row(self, levels: np.ndarray, row: int, total: float, is_helped: bool) -> np.ndarray:
        """The MW that each load sheds. With `is_helped`, storage gives all that it can."""
        network = self._flow.network
        self._row, self._is_helped, self._step_bounds = row, is_helped, None
        self._demand = network.loads.demand * self._steps.factors.loads_in(row)
        first_row, share = network.matrix.shape
        self._program.set_column(
            share, first_row + np.arange(len(self._demand)), -self._demand * self._lp_unit
        )
        state = State(np.array([[1.0, total, 0.0]]), np.zeros(len(levels), bool), levels, [])
        return np.asarray(self.shed_by_load(state, np.ones(1))[0])

    def _pools(self, levels: np.ndarray) -> Pools:
        return self._flow.network.pools(levels, self._steps.factors.sources_in(self._row, self._is_helped))

    def _pools_at_reference(self, levels: np.ndarray) -> Pools:
        factors = self._steps.factors
        return self._flow.network.pools(levels, factors.sources_in(factors.rows))

    def _bounds(self, state: State, scale: float, is_feasible: bool) -> Bounds:
        if self._step_bounds is None:
            program = self._steps.answers.program
            self._step_bounds, _ = program.feasible_bounds(state.levels, self._row, self._is_helped)
        return self._step_bounds
