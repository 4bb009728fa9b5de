"""Where the event loop can do with fewer load flows. The choice rests on the study and the plan alone."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import entr

from mso_pandapower.flow.kernel.layout import Branch
from mso_pandapower.flow.kernel.state import ISLANDS_ONLY, REFERENCE_POINT, WHOLE_CURVE
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.formulation.grid import Grid
from mso_pandapower.formulation.plate import is_plate, smallest_cuts
from mso_pandapower.simulation.kernel.plate import WHOLE_CUT
from mso_pandapower.simulation.workspace import has_steps

# With fewer elements, states recur so often that a plate saves nothing.
FEWEST_ON_PLATE = 100
# States are solved only at the loads that they meet if the grid has so many buses, if they last so few steps
# on average, and if they are as varied as so many that are equally likely.
FEWEST_BUSES = 200
MOST_STEPS = 8
FEWEST_STATES = 1e7


class Plate(NamedTuple):
    """The fields of the same names in `ElementState` and `Run`."""

    quanta: np.ndarray
    cut_shares: np.ndarray
    spare_quanta: int


def plate_of(flow: LoadFlow) -> Plate | None:
    """For `kernel.plate`. Each branch of a cut of n has at least 1/n of WHOLE_CUT."""
    grid = flow.network
    if not (isinstance(grid, Grid) and flow.is_compiled) or flow.steps or flow.clearing or flow.flagged.any():
        return None
    if len(flow.elements) < FEWEST_ON_PLATE:
        return None
    # What HiGHS solves is not the same to the bit for all the states that would share it.
    problem, branches = flow.solver.screen.problem[0], flow.solver.screen.branches
    if not (is_plate(grid) and problem.usable) or problem.has_stand_ins or grid.has_jumpers:
        return None
    of_sources = grid.in_quanta(grid.capacity).astype(np.int64)
    of_branches = np.where(branches[Branch.fused], WHOLE_CUT, WHOLE_CUT // smallest_cuts(grid))
    quanta = np.r_[np.zeros(grid.first_source, np.int64), of_sources]
    shares = np.r_[np.full(grid.bus_count, WHOLE_CUT), of_branches, np.zeros(len(of_sources), int)]
    return Plate(
        quanta=np.array([quanta[list(parts)].sum() for parts in grid.element_parts]),
        cut_shares=np.array([shares[list(parts)].sum() for parts in grid.element_parts]),
        spare_quanta=int(of_sources.sum()) - math.ceil(flow.demand / grid.quantum),
    )


def states_are_fleeting(flow: LoadFlow) -> bool:
    """Whether a whole curve for each state would mostly be wasted, and the screens can solve single loads."""
    study, grid = flow.study, flow.network
    if not (isinstance(grid, Grid) and flow.is_compiled and has_steps(study.profile) and flow.lowest < 1):
        return False
    if grid.bus_count < FEWEST_BUSES or grid.switchable or grid.is_dcline.any():
        return False
    modes = [mode for each in study.components for mode in each.failure_modes]
    means = [(mode.failure.mean, mode.repair.mean) for mode in modes if mode.failure]
    lives, repairs = np.array(means).reshape(-1, 2).T
    cycles = np.maximum(lives + repairs, 1e-300)
    out = repairs / cycles
    changes_a_step = (2 / cycles).sum() * study.mission_profile.step_hours
    return bool(
        changes_a_step * MOST_STEPS >= 1 and (entr(out) + entr(1 - out)).sum() >= np.log(FEWEST_STATES)
    )


def curve_depth(flow: LoadFlow, gates: set[str], reads_reference: bool) -> int:
    """For fleeting states. `reads_reference` says that the log or the split needs the reference demand."""
    if "secure" in gates:  # It looks ahead along the curves of other states.
        return WHOLE_CURVE
    is_read = reads_reference or "nominal" in gates or flow.ties or flow.solver.doubtful_ratings.any()
    return REFERENCE_POINT if is_read else ISLANDS_ONLY
