"""Time under a calendar whose windows repeat."""

import math

from mso_pandapower.compiling.decorators import Record, Records, called

# A time this close before an edge counts as on it, so that rounding cannot miss an opening.
EDGE = 1e-7
# A dated calendar lists every shift of a year or more. Bisection leaves at most so many to go through.
FEW = 32


@called
def _near(calendar: Record, windows: Records, hours: float, are_open_hours: bool) -> tuple[int, int]:
    """A few windows, among them the last that opens before these hours of the period."""
    low, high = calendar.first + 0, calendar.last + 0
    while high - low > FEW:
        middle = (low + high) >> 1
        if (windows[middle].open_before if are_open_hours else windows[middle].opens) < hours:
            low = middle
        else:
            high = middle
    return low, high


@called
def next_opening(calendar: Record, windows: Records, at: float) -> float:
    """`at` itself while the calendar is open."""
    start = math.floor((at + EDGE) / calendar.period) * calendar.period
    for index in range(_near(calendar, windows, at - start, False)[0], calendar.last):
        if at + EDGE < start + windows[index].closes:
            return at if at + EDGE >= start + windows[index].opens else start + windows[index].opens
    return start + calendar.period + windows[calendar.first].opens


@called
def open_hours_until(calendar: Record, windows: Records, at: float) -> float:
    periods = math.floor(at / calendar.period)
    hours, rest = periods * calendar.open_hours, at - periods * calendar.period
    low, high = _near(calendar, windows, rest, False)
    hours += windows[low].open_before
    for index in range(low, high):
        hours += max(0.0, min(rest, windows[index].closes) - windows[index].opens)
    return hours


@called
def finish_time(calendar: Record, windows: Records, start: float, hours: float) -> float:
    """When this many open hours have passed."""
    if hours > 1e15:
        return start + hours
    target = open_hours_until(calendar, windows, start) + hours
    periods = math.floor((target - EDGE) / calendar.open_hours)
    rest = target - periods * calendar.open_hours
    index = _near(calendar, windows, rest - EDGE, True)[0]
    while index + 1 < calendar.last and windows[index + 1].open_before < rest - EDGE:
        index += 1
    return max(start, periods * calendar.period + windows[index].opens + rest - windows[index].open_before)
