"""A load flow's states as nets for `runpp`, with each load less its shedding."""

from typing import Any, NamedTuple

import numpy as np

from mso_pandapower.adapter.ac_net import AcNets
from mso_pandapower.adapter.outage_net import Levels, levels_by_row
from mso_pandapower.flow.allocation import Allocator
from mso_pandapower.flow.load_flow import LoadFlow


class AcState(NamedTuple):
    net: Any
    shed: float
    # With what is isolated, and the units that are stopped for their minimum load.
    by_row: Levels


class AcStates:
    """For the load flow of a net."""

    def __init__(self, flow: LoadFlow) -> None:
        self._flow = flow
        self._allocator = Allocator(flow)
        self._nets = AcNets(flow.study.network, flow.study.options.flow)

    def at(self, levels: np.ndarray, scale: float = 1.0) -> AcState:
        """With the ties as they are given, at this share of the reference demand."""
        flow = self._flow
        state = flow.state(levels)
        loads = flow.network.loads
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
