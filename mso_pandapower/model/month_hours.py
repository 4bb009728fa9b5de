"""The month and the hour of the day in which each hour of a mission lies. The pair is its cell."""

import math

import numpy as np

from mso_pandapower.model.calendar import YEAR
from mso_pandapower.model.clock import Clock

MONTHS_A_YEAR, HOURS_A_DAY = 12, 24
CELLS = MONTHS_A_YEAR * HOURS_A_DAY
# From 1901 to 2099 the dates repeat after four years.
_FOUR_YEARS = 1461 * 24
_YEAR_OF_365_DAYS = "2001-01-01"


def cells_of_hours(clock: Clock) -> tuple[np.ndarray, float]:
    """The cell of each hour on the clock, which repeat; and how far into the first of them hour 0 lies.

    A cell is 24 times the month, counted from 0, plus the hour of the day.
    """
    dates, start = clock.dates, clock.start
    if dates is None or start is None:
        return _cells(np.datetime64(_YEAR_OF_365_DAYS, "s"), np.arange(YEAR)), 0.0
    offset = (start.minute * 60 + start.second) / 3600
    period = round(clock.cycle) if clock.cycle else _FOUR_YEARS
    # The middle of each hour, so that rounding cannot put it in the next.
    elapsed = clock.start_offset - offset + 0.5 + np.arange(min(period, math.ceil(clock.hours) + 1))
    if clock.cycle:
        elapsed %= clock.cycle
    ahead = sum(np.where(elapsed >= when, jump, 0.0) for when, jump in dates.clock_changes)
    return _cells(np.datetime64(dates.start, "s"), elapsed + ahead), offset


def _cells(start: np.datetime64, hours: np.ndarray) -> np.ndarray:
    times = start + np.round(hours * 3600).astype("timedelta64[s]")
    months = times.astype("datetime64[M]").astype(int) % MONTHS_A_YEAR
    return np.asarray(
        HOURS_A_DAY * months + times.astype("datetime64[h]").astype(int) % HOURS_A_DAY, np.int32
    )
