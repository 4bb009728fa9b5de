"""A load flow's states as nets for `runpp`, with each load less its shedding."""

from typing import Any, NamedTuple

import numpy as np

from mso_pandapower.adapter.ac_net import AcNets
from mso_pandapower.adapter.outage_net import Levels, levels_by_row
from mso_pandapower.adapter.storage import with_idle_storage
from mso_pandapower.flow.allocation import Allocator
from mso_pandapower.flow.load_flow import LoadFlow, State
from mso_pandapower.flow.step_allocation import StepAllocator

NEXT_TO_NOTHING = 1e-9


class AcState(NamedTuple):
    net: Any
    shed: float
    # With what is isolated, and the units that are stopped for their minimum load.
    by_row: Levels


class AcStates:
    """For the load flow of a net."""

    def __init__(self, flow: LoadFlow) -> None:
        self._flow = flow
        self._allocator = StepAllocator(flow) if flow.steps else Allocator(flow)
        self._nets = AcNets(with_idle_storage(flow.study), flow.study.options.flow)

    def at(self, levels: np.ndarray, scale: float = 1.0) -> AcState:
        """With the ties as they are given, at this share of the reference demand."""
        flow = self._flow
        state = flow.state(levels)
        loads = flow.network.loads
        if isinstance(self._allocator, StepAllocator):
            return self._at_reference_row(self._allocator, state)
        shed = self._allocator.shed_by_load(state, np.array([scale]))[0]
        served = {
            (loads.element[load], int(loads.index[load])): max(
                0.0, 1 - shed[load] / (scale * loads.demand[load])
            )
            for load in np.flatnonzero(shed)
        }
        by_row = levels_by_row(flow.elements, state.levels)
        net = self._nets.at(by_row, scale * flow.study.profile.peak, served)
        return AcState(net, float(shed.sum()), by_row)

    def _at_reference_row(self, allocator: StepAllocator, state: State) -> AcState:
        """Each load at its own peak, and each profiled source at its least."""
        flow, study = self._flow, self._flow.study
        assert flow.steps
        loads, factors = flow.network.loads, flow.steps.factors
        shed = allocator.shed_in_row(state.levels, factors.rows, state.shed, is_helped=False)
        # A load whose series is 0 throughout is not among the network's.
        served = dict.fromkeys(study.series.uses if study.series else (), 0.0)
        served |= dict(zip(loads.keys, study.peaks_of(loads.keys) * (1 - shed / loads.demand), strict=True))
        by_row = levels_by_row(flow.elements, state.levels)
        derated = dict(by_row)
        for key, least in zip(flow.network.source_keys, factors.sources_in(factors.rows), strict=True):
            if least < 1 and key[0] != "storage":  # At level 0 it would no longer form a grid.
                derated[*key, 0] = by_row.get((*key, 0), 1.0) * max(least, NEXT_TO_NOTHING)
        return AcState(self._nets.at(derated, 1.0, served), float(shed.sum()), by_row)
