"""Shedding against a stepwise profile.

Row 0 of the profile is the load scale, and row 1 what the intact system sheds there. Each further three rows
cut it into runs of one length, and hold for each run: its scales sorted, their sums from there up, and the
lesser of each scale and the one before, sorted. A long interval is a few such runs, so its cost does not grow
with its hours. Without steps, the rows are the load levels and their probabilities.
"""

import math

import numpy as np

from mso_pandapower.compiling.decorators import Record, Records, called, inlined

SHORTEST_RUN, RUN_GROWTH, FIRST_RUN_ROW = 32, 8, 2
# A time this close before a step, as a share of its length, counts as in it.
STEP_EDGE = 1e-9


@inlined
def shed_at(points: Records, entry: Record, scale: float) -> float:
    if entry.first == entry.last:
        return 0.0
    index = entry.last - 1
    while index > entry.first and points[index].scale > scale:
        index -= 1
    low = points[index]
    if index == entry.last - 1 or scale <= low.scale:
        return low.shed
    high = points[index + 1]
    return low.shed + (scale - low.scale) * (high.shed - low.shed) / (high.scale - low.scale)


@inlined
def step_at(run: Record, at: float) -> int:
    return math.floor(at / run.step_hours + STEP_EDGE)


@called
def integrate(
    run: Record, profile: np.ndarray, points: Records, entry: Record, start: float, end: float
) -> tuple[float, float, float]:
    """Energy shed, hours with shedding and entries into it, over an interval in one state."""
    length = profile.shape[1]
    step, last = step_at(run, start), math.ceil(end / run.step_hours - STEP_EDGE) - 1
    place, first = step % length, step
    energy = hours = entries = 0.0
    while True:
        if step > first and last - step > 2 * SHORTEST_RUN and not entry.two_sided:
            more = _whole_steps(profile, points, entry, place, last - step)
            energy, hours = energy + more[0] * run.step_hours, hours + more[1] * run.step_hours
            entries += more[2]
            step, place = last, last % length
            run.shedding = 1.0 if profile[0, (last - 1) % length] > entry.threshold else 0.0
        shed = shed_at(points, entry, profile[0, place]) if profile[0, place] > entry.threshold else 0.0
        if shed > run.tolerance:
            span = (end if step >= last else (step + 1) * run.step_hours) - max(start, step * run.step_hours)
            energy, hours, entries = energy + shed * span, hours + span, entries + 1 - run.shedding
            run.shedding = 1.0
        else:
            run.shedding = 0.0
        if step >= last:
            return energy, hours, entries
        step, place = step + 1, place + 1 if place + 1 < length else 0


@called
def _whole_steps(
    profile: np.ndarray, points: Records, entry: Record, place: int, steps: int
) -> tuple[float, float, float]:
    """The curve is a sum of hinges, and each hinge needs only the scales above its corner."""
    count, _, continued = _above(profile, place, steps, entry.threshold)
    if count == 0:
        return 0.0, 0.0, 0.0
    energy, slope = points[entry.first].shed * steps, 0.0
    for index in range(entry.first, entry.last - 1):
        low, high = points[index], points[index + 1]
        if high.scale > low.scale:
            bend = (high.shed - low.shed) / (high.scale - low.scale) - slope
            if bend != 0:
                above, total, _ = _above(profile, place, steps, low.scale)
                energy += bend * (total - above * low.scale)
                slope += bend
    return energy, count, count - continued


@called
def _above(profile: np.ndarray, place: int, steps: int, limit: float) -> tuple[float, float, float]:
    """Of the steps above a limit: their number, their sum, and how many follow another such step."""
    length = profile.shape[1]
    periods, end = steps // length, place + steps % length
    count = total = continued = 0.0
    for low, high, times in ((0, length, periods), (place, min(end, length), 1), (0, end - length, 1)):
        while low < high and times > 0:
            row, size = -1, 1
            trial = SHORTEST_RUN
            while low % trial == 0 and low + trial <= high:
                row, size, trial = FIRST_RUN_ROW if row < 0 else row + 3, trial, trial * RUN_GROWTH
            if row < 0:
                if profile[0, low] > limit:
                    count, total = count + times, total + times * profile[0, low]
                    continued += times * (profile[0, (low - 1) % length] > limit)
            elif profile[row, low + size - 1] > limit:
                found = _first_above(profile, row, low, low + size, limit)
                count, total = count + times * (low + size - found), total + times * profile[row + 1, found]
                continued += times * (low + size - _first_above(profile, row + 2, low, low + size, limit))
            low += size
    return count, total, continued


@inlined
def _first_above(profile: np.ndarray, row: int, low: int, high: int, limit: float) -> int:
    while low < high:
        middle = (low + high) >> 1
        if profile[row, middle] > limit:
            high = middle
        else:
            low = middle + 1
    return low
