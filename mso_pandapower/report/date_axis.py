"""Adds dates under the ticks of an axis of mission hours."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.ticker import Formatter

from mso_pandapower.model.calendar import DAYS, MONTHS, WEEK, YEAR
from mso_pandapower.model.clock import Clock
from mso_pandapower.model.dates import in_words


class _WithDates(Formatter):
    def __init__(self, hours: Formatter, clock: Clock, span: float) -> None:
        self._hours = hours
        self._clock = clock
        self._span = span

    def __call__(self, value: float, pos: int | None = None) -> str:
        return self._hours(value, pos)

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        texts = self._hours.format_ticks(list(values))
        return [f"{text}\n{self._date(value)}" for text, value in zip(texts, values, strict=True)]

    def _date(self, hour: float) -> str:
        date = self._clock.date_at(hour)
        month = MONTHS[date.month - 1][:3].title()
        if self._span <= WEEK:
            return f"{DAYS[date.weekday()][:3].title()} {date:%H:%M}"
        # A calendar that repeats with its profile has no year of its own.
        is_long = self._span > 2 * YEAR and not self._clock.cycle
        return f"{month} {date.year}" if is_long else f"{date.day} {month}"


def add_dates(axes: Axes, clock: Clock) -> None:
    if clock.start is None:
        return
    low, high = axes.get_xlim()
    axes.set_xlabel(f"{axes.get_xlabel()} (0 is {in_words(clock.start)})")
    if high < 1000 * YEAR:
        axes.xaxis.set_major_formatter(_WithDates(axes.xaxis.get_major_formatter(), clock, high - low))
