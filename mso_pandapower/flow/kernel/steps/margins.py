"""Proving from tables that steps shed nothing, even without storage.

A step's budget is the most MW of sources that may be out, wherever they are. It is below 0 if the intact
system sheds. A step beyond its budget is tried with the very sources and branches that are out: the others
pick up by their spare capacity, and the flows that follow are compared with the ratings.
"""

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.flow.kernel.steps.layout import Margins, Series

# The rows of the budgets: of each step; the least of each short block, and of each long one; that of all.
OF_STEP, OF_SHORT_BLOCK, OF_LONG_BLOCK, OF_ALL = 0, 1, 2, 3
SHORT_BLOCK, LONG_BLOCK = 32, 1024
# The processor takes so many branches at a time, and any rest one by one. So rows are filled up with zeros.
LANES = 32
# Two branches that all but cut the net leave less than this, and rounding would grow too much.
LEAST_DETERMINANT = 1e-3


@called
def first_over_budget(budgets: np.ndarray, step: int, last_step: int, lost_mw: float) -> int:
    """The first of these steps that cannot spare so much. If none, a later one."""
    if budgets[OF_ALL, 0] >= lost_mw:
        return last_step + 1
    rows = budgets.shape[1]
    row = step % rows
    while step <= last_step and budgets[OF_STEP, row] >= lost_mw:
        stride = 1
        if row % SHORT_BLOCK == 0 and budgets[OF_SHORT_BLOCK, row // SHORT_BLOCK] >= lost_mw:
            is_long = row % LONG_BLOCK == 0 and budgets[OF_LONG_BLOCK, row // LONG_BLOCK] >= lost_mw
            stride = min(LONG_BLOCK if is_long else SHORT_BLOCK, rows - row)
        step += stride
        row = row + stride if row + stride < rows else 0
    return step


@inlined
def first_in_doubt(series: Series, margins: Margins, step: int, last_step: int) -> int:
    """For a plain state: the first of these steps that may shed. If none, a later one."""
    walk = series.walk[0]
    if walk.lost_mw > margins.most_lost[0]:
        return step
    while step <= last_step:
        if walk.branches_out == 0:
            step = first_over_budget(margins.budgets, step, last_step, walk.lost_mw)
        if step > last_step or not _redispatch_fits(series, margins, step % walk.rows):
            break
        step += 1
    return step


@inlined
def _lost_in(series: Series, element: int, row: int) -> float:
    source = series.sources[series.elements[element].source]
    capacity = min(source.capacity * series.factors[row, source.column], series.elements[element].peak_mw)
    return float(capacity * (1 - series.levels[element]))


@inlined
def _add_flows(flows: np.ndarray, weight: float, more: np.ndarray) -> None:
    factor = np.float32(weight)
    for branch in range(len(flows)):
        flows[branch] += factor * more[branch]


@inlined
def _redispatch_fits(series: Series, margins: Margins, row: int) -> bool:
    walk, flows = series.walk[0], margins.work
    lost = lost_output = 0.0
    for place in range(walk.lost_sources):
        element = series.lost[place]
        own = _lost_in(series, element, row)
        lost += own
        lost_output += own * series.base_shares[row, series.elements[element].place] if len(flows) else 0.0
    if lost >= margins.spare[row] or len(flows) == 0:
        return bool(lost < margins.spare[row])
    # The share of its spare capacity that each source takes up. What is out falls short by that too.
    taken_up = lost_output / (margins.spare[row] - (lost - lost_output))
    # Only the MW that move change the flows, and they are fewer than those that are out.
    moved = taken_up * margins.spare[row]
    if walk.branches_out == 0 and moved < margins.budgets[OF_STEP, row]:
        return True
    lanes = 0
    while lanes < len(margins.safe_up_to) and (walk.branches_out > 0 or margins.safe_up_to[lanes] <= moved):
        lanes += 1
    flows = flows[: LANES * lanes]
    base, pickup, picked_up = margins.flows[row], margins.pickups[row], np.float32(moved)
    for branch in range(len(flows)):
        flows[branch] = base[branch] + picked_up * pickup[branch]
    for place in range(walk.lost_sources):
        element = series.lost[place]
        node = series.elements[element].place
        share = series.base_shares[row, node]
        missing = _lost_in(series, element, row) * (share + taken_up * (1 - share))
        _add_flows(flows, -missing, margins.shift_factors[node])
    if walk.branches_out > 0 and not _take_out(flows, margins.transfers, series):
        return False
    overloads, limits = 0, margins.limits
    for branch in range(len(flows)):
        overloads += abs(flows[branch]) > limits[branch]
    return overloads == 0


@inlined
def _take_out(flows: np.ndarray, transfers: np.ndarray, series: Series) -> bool:
    """An outage is as if just so much were sent between a branch's ends that it carries all of it."""
    walk = series.walk[0]
    first = walk.first_out
    second = walk.second_out if walk.branches_out > 1 else first
    own_first, own_second = 1.0 - transfers[first, first], 1.0 - transfers[second, second]
    if walk.branches_out == 1:
        determinant, along_first, along_second = own_first, 1.0 * flows[first], 0.0
    else:
        determinant = own_first * own_second - transfers[first, second] * transfers[second, first]
        along_first = own_second * flows[first] + transfers[second, first] * flows[second]
        along_second = own_first * flows[second] + transfers[first, second] * flows[first]
    if determinant < LEAST_DETERMINANT:
        return False
    _add_flows(flows, along_first / determinant, transfers[first])
    _add_flows(flows, along_second / determinant, transfers[second])
    flows[first] = flows[second] = 0.0
    return True
