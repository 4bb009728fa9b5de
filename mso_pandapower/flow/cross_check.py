"""Have pandapower's `rundcopp` solve states too, and compare its shedding with ours."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from mso_pandapower.common.errors import SolverError
from mso_pandapower.flow.solver import Solver, describe
from mso_pandapower.flow.steps.step_flow import StepFlow
from mso_pandapower.formulation.grid import Grid
from mso_pandapower.model.study import Study

if TYPE_CHECKING:
    from mso_pandapower.adapter.outage_net import OutageNets


@dataclass(frozen=True)
class Check:
    """How `rundcopp` compared with the LP on some states."""

    states: int
    not_converged: int
    largest_difference: float


class CrossChecker:
    """For the dc flow of a net. It leaves pandapower alone until it is given a state."""

    def __init__(self, study: Study, solver: Solver) -> None:
        self._study = study
        self._solver = solver

    @cached_property
    def _outage_nets(self) -> "OutageNets":
        from mso_pandapower.adapter.outage_net import OutageNets

        return OutageNets(self._study.network)

    def shedding(self, levels: np.ndarray, scale: float) -> float | None:
        """By `rundcopp`. None if it does not converge, or cannot take the net."""
        from mso_pandapower.adapter.outage_net import levels_by_row

        changed = levels_by_row(self._solver.network.elements, levels)
        return self._outage_nets.shedding(changed, scale * self._study.profile.peak)

    def difference(self, levels: np.ndarray, scale: float, shed: float) -> float | None:
        """How far `rundcopp` is from our shedding, in MW. None if it has no answer; an error if it is far.

        Within its own noise, the LP's vertex is the exact value.
        """
        if self._solver.is_relaxed(levels):
            return None
        when = f"at {scale:.0%} of the reference demand"
        return self._compared(levels, when, self.shedding(levels, scale), shed)

    def _compared(self, levels: np.ndarray, when: str, theirs: float | None, shed: float) -> float | None:
        if theirs is None:
            return None
        network = self._solver.network
        demand = network.loads.total
        allowed = max(min(0.01, 0.01 * demand), 2e-5 * demand)
        if abs(theirs - shed) > allowed:
            if isinstance(network, Grid) and network.has_jumpers:
                return None  # Its interior-point method cannot resolve them either.
            raise SolverError(
                f"The solvers disagree with {describe(network.elements, levels)}, {when}: rundcopp sheds "
                f"{theirs:.4f} MW and HiGHS {shed:.4f} MW. No result is given."
            )
        return abs(theirs - shed)

    def confirm(self, levels: np.ndarray, scale: float, shed: float) -> None:
        """An error unless `rundcopp` converges and agrees."""
        if self.difference(levels, scale, shed) is None:
            state = describe(self._solver.network.elements, levels)
            raise SolverError(f"rundcopp does not converge with {state}. Use the solver highs.")

    def check(self, answers: Iterable[tuple[np.ndarray, float]], done: Callable[[], object] | None) -> Check:
        """Each answer is the levels and our shedding at reference demand. `done` is called after each."""
        return _summary((partial(self.difference, levels, 1.0, shed) for levels, shed in answers), done)


class StepChecker(CrossChecker):
    """For a study with time series or storage. A unit that is up and not empty gives all that it can."""

    def __init__(self, study: Study, solver: Solver, steps: StepFlow) -> None:
        super().__init__(study, solver)
        self._steps = steps

    @cached_property
    def _outage_nets(self) -> "OutageNets":
        from mso_pandapower.adapter.outage_net import OutageNets
        from mso_pandapower.adapter.storage import storage_of

        return OutageNets(self._study.network, storage_of(self._study))

    def shedding_in_row(self, levels: np.ndarray, row: int) -> float | None:
        """By `rundcopp`. Its factors come from the study, and not from the tables of the load flow."""
        from mso_pandapower.adapter.outage_net import levels_by_row

        study, network = self._study, self._solver.network
        keys = [*network.loads.keys, *(study.series.uses if study.series else ())]
        factors = dict(zip(keys, study.steps.factors[row, study.columns_of(keys)].tolist(), strict=True))
        return self._outage_nets.shedding(levels_by_row(network.elements, levels), 1.0, factors)

    def _difference_in_row(self, levels: np.ndarray, shed: float, row: int) -> float | None:
        _, is_whole = self._steps.answers.program.feasible_bounds(levels, row, is_helped=True)
        when = f"in the step from hour {row * self._study.steps.step_hours:g}"
        return self._compared(levels, when, self.shedding_in_row(levels, row), shed) if is_whole else None

    def check_steps(
        self, answers: Iterable[tuple[np.ndarray, float, int]], done: Callable[[], object] | None
    ) -> Check:
        """Each answer is the levels, our shedding, and the row of its step."""
        return _summary((partial(self._difference_in_row, *answer) for answer in answers), done)


def _summary(comparisons: Iterable[Callable[[], float | None]], done: Callable[[], object] | None) -> Check:
    """If `rundcopp` cannot solve the first, the rest are not tried."""
    differences: list[float | None] = []
    for compare in comparisons:
        first_failed = bool(differences) and differences[0] is None
        differences.append(None if first_failed else compare())
        if done:
            done()
    found = [difference for difference in differences if difference is not None]
    return Check(
        states=len(found),
        not_converged=len(differences) - len(found),
        largest_difference=max(found, default=0.0),
    )
