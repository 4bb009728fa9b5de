"""What a study with time series or storage adds to the arrays of a block, and Python's answers to it."""

import threading
from functools import cached_property

import numpy as np

from mso_pandapower.compiling.records import Table, new_table
from mso_pandapower.flow.kernel.steps.layout import HARMLESS, OF_SOURCE, SPLIT, Series, StepElement
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.flow.step_allocation import StepAllocator
from mso_pandapower.flow.steps.answers import keep_answer
from mso_pandapower.model.month_hours import cells_of_hours
from mso_pandapower.simulation.kernel.flow_records import ElementState
from mso_pandapower.simulation.kernel.steps.layout import Progress, StepBooks


def set_stakes(elements: Table[ElementState], flow: LoadFlow) -> None:
    """What the outage of each element takes from a step's budget."""
    assert flow.steps
    own = flow.steps.tables[0].elements
    kinds = own[StepElement.kind]
    # With minimum loads, any outage may stop further units.
    has_budget = (kinds == OF_SOURCE) & (not flow.network.switchable)
    elements[ElementState.budget_mw] = np.where(has_budget, own[StepElement.peak_mw], 0.0)
    is_harmless = (kinds == HARMLESS) & (not flow.network.switchable)
    elements[ElementState.is_unbudgeted] = ~has_budget & ~is_harmless


class StepAnswers:
    """Safe to share between threads."""

    def __init__(self, flow: LoadFlow) -> None:
        self._flow = flow
        self._thread = threading.local()

    @cached_property
    def _cells(self) -> tuple[np.ndarray, float]:
        return cells_of_hours(self._flow.study.clock)

    def new_books(self) -> StepBooks:
        cells, offset = self._cells
        return StepBooks(new_table(Progress, 1, {Progress.hour_offset: offset}), cells)

    def answer(self, series: Series) -> None:
        assert self._flow.steps
        walk = series.walk[0]
        if walk.wanted != SPLIT:
            self._flow.steps.answer(series)
        else:
            keep_answer(series, lambda: self._split(series.levels.copy(), int(walk.wanted_row)))

    def _split(self, levels: np.ndarray, row: int) -> np.ndarray:
        assert self._flow.steps
        if not hasattr(self._thread, "allocator"):
            self._thread.allocator = StepAllocator(self._flow)
        # Not the loop's own total, whose last digits depend on how it was found.
        total = self._flow.steps.answers.program.shedding(levels, np.array([row]), is_helped=True)[0]
        return np.asarray(self._thread.allocator.shed_in_row(levels, row, float(total), is_helped=True))
