"""Time under a calendar whose windows repeat."""

import math

from mso_pandapower.compiling.decorators import called
from mso_pandapower.compiling.records import Table
from mso_pandapower.simulation.kernel.arithmetic import widened
from mso_pandapower.simulation.kernel.resource_records import CalendarCycle, TimeWindow

# A time this close before an edge counts as on it, so that rounding cannot miss an opening.
EDGE_HOURS = 1e-7
# A dated calendar lists every shift of a year or more. Bisection leaves at most so many to go through.
FEW_WINDOWS = 32
# Work that is longer never ends, so the calendar does not matter to it.
ENDLESS_HOURS = 1e15
# The two ways to count the hours of a period.
OPEN_HOURS, ALL_HOURS = True, False


@called
def _windows_near(
    calendar: CalendarCycle, windows: Table[TimeWindow], hours: float, are_open_hours: bool
) -> tuple[int, int]:
    """A range of a few windows, among them the last that opens before these hours of the period."""
    low, high = widened(calendar.first_window), widened(calendar.end_window)
    while high - low > FEW_WINDOWS:
        middle = (low + high) >> 1
        opens = windows[middle].open_before if are_open_hours else windows[middle].opens
        if opens < hours:
            low = middle
        else:
            high = middle
    return low, high


@called
def next_opening(calendar: CalendarCycle, windows: Table[TimeWindow], at: float) -> float:
    """`at` itself while the calendar is open."""
    period_start = math.floor((at + EDGE_HOURS) / calendar.period) * calendar.period
    low, _ = _windows_near(calendar, windows, at - period_start, ALL_HOURS)
    for index in range(low, calendar.end_window):
        if at + EDGE_HOURS < period_start + windows[index].closes:
            opens = period_start + windows[index].opens
            return at if at + EDGE_HOURS >= opens else opens
    return period_start + calendar.period + windows[calendar.first_window].opens


@called
def open_hours_until(calendar: CalendarCycle, windows: Table[TimeWindow], at: float) -> float:
    periods = math.floor(at / calendar.period)
    into_period = at - periods * calendar.period
    low, high = _windows_near(calendar, windows, into_period, ALL_HOURS)
    hours = periods * calendar.open_hours + windows[low].open_before
    for index in range(low, high):
        hours += max(0.0, min(into_period, windows[index].closes) - windows[index].opens)
    return hours


@called
def finish_time(calendar: CalendarCycle, windows: Table[TimeWindow], start: float, hours: float) -> float:
    """When this many open hours have passed."""
    if hours > ENDLESS_HOURS:
        return start + hours
    total = open_hours_until(calendar, windows, start) + hours
    periods = math.floor((total - EDGE_HOURS) / calendar.open_hours)
    rest = total - periods * calendar.open_hours
    index, _ = _windows_near(calendar, windows, rest - EDGE_HOURS, OPEN_HOURS)
    while index + 1 < calendar.end_window and windows[index + 1].open_before < rest - EDGE_HOURS:
        index += 1
    return max(start, periods * calendar.period + windows[index].opens + rest - windows[index].open_before)
