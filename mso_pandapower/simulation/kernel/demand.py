"""How much a state sheds under a stepwise profile.

The profile has a column for each step, and repeats. Its first two rows are SCALES and INTACT_SHED. Each
further three rows cut it into chunks of one length, with sums and sorted scales for each chunk. A long
interval is a few such chunks, so its cost does not grow with its hours.

Without steps, the columns are load levels, and the rows are SCALES and CHANCES.
"""

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.compiling.records import Table
from mso_pandapower.flow.kernel.steps.walk import step_from, step_until
from mso_pandapower.simulation.kernel.arithmetic import first_above
from mso_pandapower.simulation.kernel.codes import NONE
from mso_pandapower.simulation.kernel.flow_records import CachedState, CurvePoint
from mso_pandapower.simulation.kernel.layout import Run

SCALES = 0  # The load as a share of the reference demand.
INTACT_SHED = 1  # MW that the intact system sheds in the step.
CHANCES = 1  # Without steps: the probability of the load level.
# From this row on, each length of chunk has three. The first holds each chunk's scales, sorted.
FIRST_CHUNK_ROW = 2
CHUNK_SUMS = 1  # So many rows further: the sum of the sorted scales from each one up.
CHUNK_PAIRS = 2  # So many rows further: the lesser of each step's scale and that of the step before, sorted.
CHUNK_ROWS = 3
SHORTEST_CHUNK = 32  # In steps.
CHUNK_GROWTH = 8  # From one length to the next.


@inlined
def shed_at(points: Table[CurvePoint], state: CachedState, scale: float) -> float:
    if state.first_point == state.end_point:
        return 0.0
    index = state.end_point - 1
    while index > state.first_point and points[index].scale > scale:
        index -= 1
    low = points[index]
    if index == state.end_point - 1 or scale <= low.scale:
        return low.shed
    high = points[index + 1]
    return low.shed + (scale - low.scale) * (high.shed - low.shed) / (high.scale - low.scale)


@inlined
def step_at(run: Run, at: float) -> int:
    return step_from(at, run.step_hours)


@inlined
def steps_of_episode(run: Run) -> tuple[int, int]:
    """Its first step and its last. The moment before hour 0 lies in the step before."""
    first_step = step_at(run, run.episode_start) - (run.now == 0)
    return first_step, max(first_step, step_until(run.now, run.step_hours))


@inlined
def stretch_of_step(run: Run, step: int, first_step: int, last_step: int) -> tuple[float, float]:
    """The hours at which the episode enters and leaves one of its steps."""
    start = run.episode_start if step == first_step else step * run.step_hours
    return start, run.now if step == last_step else (step + 1) * run.step_hours


@called
def integrate(
    run: Run, profile: np.ndarray, points: Table[CurvePoint], state: CachedState, start: float, end: float
) -> tuple[float, float, float]:
    """Over an interval in one state: the energy shed, the hours with shedding, and how often it sets in."""
    length = profile.shape[1]
    step = first_step = step_at(run, start)
    last_step = step_until(end, run.step_hours)
    column = step % length
    energy = hours = onsets = 0.0
    while True:
        # The first and last steps may be cut short. Those between are taken at once, if they are many.
        if step > first_step and last_step - step > 2 * SHORTEST_CHUNK and not state.two_sided:
            total_shed, shedding_steps, more_onsets = _whole_steps(
                profile, points, state, column, last_step - step
            )
            energy += total_shed * run.step_hours
            hours += shedding_steps * run.step_hours
            onsets += more_onsets
            step, column = last_step, last_step % length
            run.was_shedding = 1.0 if profile[SCALES, (last_step - 1) % length] > state.threshold else 0.0
        scale = profile[SCALES, column]
        shed = shed_at(points, state, scale) if scale > state.threshold else 0.0
        if shed > run.tolerance:
            step_end = end if step >= last_step else (step + 1) * run.step_hours
            span = step_end - max(start, step * run.step_hours)
            energy += shed * span
            hours += span
            onsets = onsets + 1 - run.was_shedding
            run.was_shedding = 1.0
        else:
            run.was_shedding = 0.0
        if step >= last_step:
            return energy, hours, onsets
        step += 1
        column = column + 1 if column + 1 < length else 0


@called
def _whole_steps(
    profile: np.ndarray, points: Table[CurvePoint], state: CachedState, column: int, steps: int
) -> tuple[float, float, float]:
    """Over so many steps from this column: the sum of the MW shed, the steps that shed, and the onsets.

    The curve is a sum of ramps, one from each corner on, and each needs only the scales above its corner.
    """
    shedding_steps, _, continued = _steps_above(profile, column, steps, state.threshold)
    if shedding_steps == 0:
        return 0.0, 0.0, 0.0
    total_shed = points[state.first_point].shed * steps
    slope = 0.0
    for index in range(state.first_point, state.end_point - 1):
        low, high = points[index], points[index + 1]
        if high.scale > low.scale:
            bend = (high.shed - low.shed) / (high.scale - low.scale) - slope
            if bend != 0:
                count, total, _ = _steps_above(profile, column, steps, low.scale)
                total_shed += bend * (total - count * low.scale)
                slope += bend
    return total_shed, shedding_steps, shedding_steps - continued


@called
def _steps_above(profile: np.ndarray, column: int, steps: int, limit: float) -> tuple[float, float, float]:
    """Of the steps whose scale is above a limit: their number, their sum, and how many follow another."""
    length = profile.shape[1]
    end = column + steps % length
    # Each is a range of columns, and how often it is gone through.
    whole_periods = (0, length, steps // length)
    up_to_wrap = (column, min(end, length), 1)
    after_wrap = (0, end - length, 1)
    count = total = continued = 0.0
    for low, high, times in (whole_periods, up_to_wrap, after_wrap):
        while low < high and times > 0:
            row, size = _longest_chunk(low, high)
            chunk_end = low + size
            if row == NONE:
                if profile[SCALES, low] > limit:
                    count += times
                    total += times * profile[SCALES, low]
                    if profile[SCALES, (low - 1) % length] > limit:
                        continued += times
            elif profile[row, chunk_end - 1] > limit:
                found = first_above(profile[row], low, chunk_end, limit)
                count += times * (chunk_end - found)
                total += times * profile[row + CHUNK_SUMS, found]
                found = first_above(profile[row + CHUNK_PAIRS], low, chunk_end, limit)
                continued += times * (chunk_end - found)
            low = chunk_end
    return count, total, continued


@inlined
def _longest_chunk(low: int, high: int) -> tuple[int, int]:
    """The first row and the length of the longest chunk from `low` that fits. If none does, NONE and 1."""
    row, size = NONE, 1
    longer = SHORTEST_CHUNK
    while low % longer == 0 and low + longer <= high:
        row = FIRST_CHUNK_ROW if row == NONE else row + CHUNK_ROWS
        size = longer
        longer *= CHUNK_GROWTH
    return row, size
