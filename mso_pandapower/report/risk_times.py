"""When in the year and the day energy is not supplied: the figures of the heat map, and what they say."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mso_pandapower.analysis.estimates import CONFIDENCE, t_quantile
from mso_pandapower.analysis.result import Result
from mso_pandapower.model.clock import Clock
from mso_pandapower.model.month_hours import CELLS, HOURS_A_DAY, MONTHS_A_YEAR, cells_of_hours
from mso_pandapower.wording.amounts import with_error

MONTH_NAMES = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
# To stand out, a month or an hour must lose energy at least this much faster than the whole mission does.
STANDS_OUT = 1.2
# With a usual error above this share of a cell's figure, the map is mostly noise.
NOISY = 0.3
# More than February falls short of January.
_UNEVEN = 1.15


class RiskTimes(NamedTuple):
    """Each has a row for each month, and a column for each hour of the day."""

    eens: np.ndarray
    stderr: np.ndarray
    # How long the mission spends in the cell.
    hours: np.ndarray


def risk_times(result: Result) -> RiskTimes:
    table = result.by_month_and_hour
    columns = (table.eens.to_numpy(), table.eens_stderr.to_numpy(), _hours_in_cells(result.study.clock))
    return RiskTimes(*(each.reshape(MONTHS_A_YEAR, HOURS_A_DAY) for each in columns))


def _hours_in_cells(clock: Clock) -> np.ndarray:
    cells, offset = cells_of_hours(clock)
    rounds, rest = divmod(clock.hours + offset, len(cells))
    hours = rounds + np.clip(rest - np.arange(len(cells)), 0, 1)
    hours[0] -= offset
    return np.bincount(cells, hours, CELLS).round(6)


def _standing_out(eens: np.ndarray, stderr: np.ndarray, hours: np.ndarray, samples: int) -> np.ndarray:
    """The margin allows for there being many to choose from."""
    even = eens.sum() * hours / hours.sum()
    margin = t_quantile((1 - CONFIDENCE) / np.count_nonzero(hours), samples) * stderr
    return np.asarray((eens > STANDS_OUT * even) & (eens - margin > even))


def _runs(is_in: np.ndarray) -> Iterator[tuple[int, int]]:
    """The first and the last of each unbroken run, which may go round the end. Not all may be in."""
    for first in np.flatnonzero(is_in & ~np.roll(is_in, 1)):
        length = int(np.argmin(np.roll(is_in, -first)))
        yield int(first), int(first + length - 1) % len(is_in)


def _listed(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _months(is_in: np.ndarray) -> str:
    parts = []
    for first, last in _runs(is_in):
        ends = list(dict.fromkeys((MONTH_NAMES[first], MONTH_NAMES[last])))
        parts += [" to ".join(ends)] if (last - first) % MONTHS_A_YEAR > 1 else ends
    return _listed(parts)


def _hours(is_in: np.ndarray) -> str:
    return _listed([f"from {first:02}:00 to {last + 1:02}:00" for first, last in _runs(is_in)])


def _percent(part: float, whole: float) -> str:
    """Rounding must not make it all or nothing."""
    share = part / whole
    if 0.995 <= share < 1 - 1e-9:
        return "over 99%"
    return "under 1%" if share < 0.005 else f"{share:.0%}"


def _shares(is_in: np.ndarray, eens: np.ndarray, hours: np.ndarray) -> str:
    energy, time = (_percent(each[is_in].sum(), each.sum()) for each in (eens, hours))
    return f"{energy} of EENS in {time} of the time"


def _where_it_gathers(times: RiskTimes, samples: int) -> Iterator[str]:
    # One outage spans several hours of a month, so their errors add. Months are all but independent.
    eens, hours = times.eens.sum(axis=1), times.hours.sum(axis=1)
    high = _standing_out(eens, times.stderr.sum(axis=1), hours, samples)
    if high.any():
        yield f"In the year, the risk is highest in {_months(high)}: {_shares(high, eens, hours)}."
    elif np.count_nonzero(hours) > 1:
        yield "No month stands clearly above the rest."
    eens, hours = times.eens.sum(axis=0), times.hours.sum(axis=0)
    high = _standing_out(eens, np.linalg.norm(times.stderr, axis=0), hours, samples)
    if high.any():
        yield f"In the day, the risk is highest {_hours(high)}: {_shares(high, eens, hours)}."
    else:
        yield "No hour of the day stands clearly above the rest."


def _noise(result: Result, times: RiskTimes) -> Iterator[str]:
    month, hour = divmod(int(times.eens.argmax()), HOURS_A_DAY)
    most = with_error(times.eens[month, hour], times.stderr[month, hour])
    yield f"The darkest cell, {MONTH_NAMES[month]} at {hour:02}:00, has {most} {result._context.energy_unit}."
    # Weighted by energy, so that cells with next to nothing do not count.
    usual = times.stderr.sum() / times.eens.sum()
    if usual > NOISY:
        yield (
            f"A cell's standard error is typically {usual:.0%} of its figure, so much of the pattern may be "
            "chance. Take more samples to see it."
        )
    elif usual >= 0.005:
        yield f"A cell's standard error is typically {usual:.0%} of its figure."
    if result._context.is_thin:
        yield "An outage that matters was seen too seldom, so the errors may be larger than that."


def finding(result: Result, times: RiskTimes) -> str:
    if not times.eens.any():
        return "No outage was seen, so the histories cannot tell when the risk lies."
    if result.samples == 1:
        return "These are the outages of one history, which cannot tell a pattern from chance."
    return " ".join([*_where_it_gathers(times, result.samples), *_noise(result, times)])


def caption(result: Result, times: RiskTimes) -> str:
    said = ["Each cell is the EENS of a mission in that hour of the day, summed over the days of that month."]
    if result.study.clock.start is None:
        said.append("The study has no dates, so its hour 0 is taken as 00:00 on 1 January.")
    by_month = times.hours.sum(axis=1)
    if not by_month.all():
        said.append(f"The mission does not cover {_months(by_month == 0)}.")
    if by_month.max() > _UNEVEN * by_month[by_month > 0].min():
        said.append("Months in which the mission spends longer are darker for that alone.")
    return " ".join(said)
