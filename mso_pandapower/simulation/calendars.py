"""Working hours, seasons and planned outages, as the event loop's tables."""

from collections.abc import Sequence
from functools import lru_cache

from mso_pandapower.compiling.records import Table, new_table
from mso_pandapower.model.calendar import WEEK, Calendar, Window, working_week
from mso_pandapower.simulation.kernel.codes import NONE
from mso_pandapower.simulation.kernel.resource_records import CalendarCycle, TimeWindow


@lru_cache(256)
def share_on_duty(working_hours: str | None) -> float:
    """The share of a week that lies in these working hours."""
    week = working_week(working_hours)
    return week.hours_until(WEEK) / WEEK if week else 1.0


class Calendars:
    """Numbers the calendars, and lays all windows end to end."""

    def __init__(self) -> None:
        self._calendars: list[Calendar] = []
        self._rows_of_calendars: list[range] = []
        self._windows: list[Window] = []
        self._open_before: list[float] = []

    def add_windows(self, windows: Sequence[Window]) -> range:
        """Returns their rows."""
        first_row = len(self._windows)
        self._windows += windows
        hours = 0.0
        for opens, closes in windows:
            self._open_before.append(hours)
            hours += closes - opens
        return range(first_row, len(self._windows))

    def add(self, calendar: Calendar | None) -> int:
        """Returns its row."""
        if calendar is None:
            return NONE
        self._calendars.append(calendar)
        self._rows_of_calendars.append(self.add_windows(calendar.windows))
        return len(self._calendars) - 1

    def tables(self) -> tuple[Table[CalendarCycle], Table[TimeWindow]]:
        cycles = new_table(CalendarCycle, len(self._calendars))
        cycles[CalendarCycle.period] = [each.period for each in self._calendars]
        cycles[CalendarCycle.open_hours] = [each.hours_until(each.period) for each in self._calendars]
        cycles[CalendarCycle.first_window] = [rows.start for rows in self._rows_of_calendars]
        cycles[CalendarCycle.end_window] = [rows.stop for rows in self._rows_of_calendars]
        windows = new_table(TimeWindow, len(self._windows))
        windows[TimeWindow.opens] = [opens for opens, _ in self._windows]
        windows[TimeWindow.closes] = [closes for _, closes in self._windows]
        windows[TimeWindow.open_before] = self._open_before
        return cycles, windows
