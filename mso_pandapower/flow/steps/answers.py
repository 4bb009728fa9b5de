"""Answering what the compiled code asks, as `kernel.steps.layout` lists it."""

import threading
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from mso_pandapower.common.errors import collecting_warnings, warn
from mso_pandapower.flow.kernel.steps.layout import (
    COMMITMENT,
    CUT_OFF,
    DISPATCH,
    SHED_HELPED,
    Answer,
    Series,
    Unit,
)
from mso_pandapower.flow.solver import Solver
from mso_pandapower.flow.steps.factors import Factors
from mso_pandapower.flow.steps.program import StepProgram
from mso_pandapower.flow.steps.series import longest_answer
from mso_pandapower.flow.steps.storage_program import StorageProgram
from mso_pandapower.flow.switching import switch_off_for_min_loads
from mso_pandapower.formulation.grid import Grid

REMEMBERED_BYTES = 1 << 26


def keep_answer(series: Series, values: Callable[[], np.ndarray]) -> None:
    """That to the open question. If there is no room, all are thrown out, and it will be asked again."""
    walk = series.walk[0]
    first = int(walk.answer_values)
    if 2 * walk.answers >= len(series.answers) or first + longest_answer(series) > len(series.answer_values):
        series.answers[Answer.used] = False
        walk.answers = walk.answer_values = 0
        return
    found = values()
    series.answer_values[first : first + len(found)] = found
    answer = series.answers[walk.wanted_place]
    answer.first, answer.used = first, True
    walk.answers += 1
    walk.answer_values += len(found)


class Answers:
    """Safe to share between threads. Each answer depends on its question alone."""

    def __init__(self, solver: Solver, factors: Factors, series: Series) -> None:
        self._solver, self._network, self._factors = solver, solver.network, factors
        self._chunk = int(series.walk[0].chunk)
        self._unit_sources = series.units[Unit.source].copy()
        self._thread = threading.local()
        size = 400 + 8 * (len(series.levels) + longest_answer(series))
        self._remembered = lru_cache(REMEMBERED_BYTES // size)(self._answer_with_caveats)

    @property
    def program(self) -> StepProgram:
        """This thread's."""
        if not hasattr(self._thread, "program"):
            self._thread.program = StepProgram(self._network, self._factors)
        return self._thread.program

    def to_question(self, series: Series) -> np.ndarray:
        """Any but a split."""
        walk = series.walk[0]
        room = series.units[Unit.most_charge].tobytes() if walk.wanted == DISPATCH else b""
        values, caveats = self._remembered(
            int(walk.wanted), series.levels.tobytes(), int(walk.wanted_row), room
        )
        for caveat in caveats:
            warn(caveat)
        return values

    def _answer_with_caveats(
        self, wanted: int, levels: bytes, row: int, room: bytes
    ) -> tuple[np.ndarray, list[str]]:
        with collecting_warnings() as caveats:
            values = self._answer(wanted, np.frombuffer(levels).copy(), row, np.frombuffer(room))
        return values, sorted(caveats)

    def _answer(self, wanted: int, levels: np.ndarray, row: int, most_charge: np.ndarray) -> np.ndarray:
        if wanted == COMMITMENT:
            return self.committed(levels)
        if wanted == CUT_OFF:
            return np.r_[self.cut_off(levels)].astype(float)
        if wanted == DISPATCH:
            return self._dispatch(levels, row, most_charge)
        rows = np.arange(row, min(row + self._chunk, self._factors.rows + 1))
        return self.program.shedding(levels, rows, wanted == SHED_HELPED)

    def committed(self, levels: np.ndarray) -> np.ndarray:
        """With the units off that cannot meet their minimum load. In a graph, what is idle uses nothing."""
        settled, running = switch_off_for_min_loads(self._solver, levels)
        if isinstance(self._network, Grid):
            return settled
        settled = settled.copy()
        settled[[each for each in self._network.switchable if each not in running]] = 0.0
        return settled

    def cut_off(self, levels: np.ndarray) -> tuple[np.ndarray, bool]:
        """The loads that no source reaches, and whether no other is ever shed."""
        network = self._network
        pools = network.pools(levels)
        is_cut_off = pools.capacity[pools.of_load] == 0
        if is_cut_off.all() or (isinstance(network, Grid) and not network.is_monotone(levels)):
            return is_cut_off, bool(is_cut_off.all())
        shed = self.program.shedding(levels, np.array([self._factors.rows]))[0]
        return is_cut_off, shed <= network.loads.demand[is_cut_off].sum() + 0.01 * network.loads.tolerance

    def _dispatch(self, levels: np.ndarray, row: int, most_charge: np.ndarray) -> np.ndarray:
        assert isinstance(self._network, Grid)
        if not hasattr(self._thread, "storage"):
            self._thread.storage = StorageProgram(self._network, self._unit_sources)
        idle, _ = self.program.feasible_bounds(levels, row, is_helped=False)
        powers, served = self._thread.storage.dispatch(levels, idle, most_charge)
        return np.r_[powers, max(self._factors.demand[row] - served, 0.0)]
