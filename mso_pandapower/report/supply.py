"""One history of a study with time series or storage: what is shed, and what the storage units hold."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mso_pandapower.report.spans import Span

# A window reaches at least so far to either side of its outage, so that the daily round shows.
LEAST_MARGIN_HOURS = 24.0
LEAST_MARGIN_STEPS = 6
# It goes back at most so many margins further, to where the storage began to run down.
MOST_MARGINS_BACK = 6

# By a unit's label: the MWh that it holds at each hour, with straight lines between.
Stored = dict[str, pd.Series]


def shed_of(log: pd.DataFrame) -> pd.Series:
    """From each hour on."""
    rows = log[log.kind == "shed"]
    return pd.Series(np.r_[0.0, rows.value.to_numpy(float)], np.r_[-np.inf, rows.hour.to_numpy(float)])


def stored_of(log: pd.DataFrame) -> Stored:
    """A unit that is out of service throughout has no rows."""
    return {
        str(label): pd.Series(rows.value.to_numpy(float), rows.hour.to_numpy(float))
        for label, rows in log[log.kind == "storage"].groupby("component", sort=False)
    }


def known_until(log: pd.DataFrame) -> float:
    """Of a log that was cut. How fast a unit moves shows only in its next row."""
    last = log[log.kind == "storage"].drop_duplicates("component", keep="last")
    return float(min([log.hour.iloc[-1], *last.hour[last.event != "idle"]]))


def stored_within(stored: Stored, start: float, end: float) -> Stored:
    cut = {}
    for label, energy in stored.items():
        hours = np.unique(np.clip(np.r_[start, energy.index, end], start, end))
        cut[label] = pd.Series(np.interp(hours, energy.index, energy), hours)
    return cut


def total_of(energies: Sequence[pd.Series]) -> pd.Series:
    hours = np.unique(np.concatenate([each.index for each in energies]))
    return pd.Series(sum(np.interp(hours, each.index, each) for each in energies), hours)


def _run_down_from(total: pd.Series, hour: float) -> float:
    """The last time until then at which the storage held its most."""
    before = total[total.index <= hour]
    if np.interp(hour, total.index, total) >= (1 - 1e-9) * before.max():
        return hour
    return float(before.index[before >= (1 - 1e-9) * before.max()][-1])


def _lowest_point(total: pd.Series) -> tuple[float, float] | None:
    """Where the storage has fallen furthest, which is not at the start if it starts empty."""
    fall = total.cummax() - total
    return (float(fall.idxmax()),) * 2 if fall.max() > 0 else None


def window_around(
    outage: tuple[float, float] | None, stored: Stored, jobs: list[Span], step_hours: float, end: float
) -> tuple[float, float]:
    """Around the outage, or else the deepest discharge, or else the longest job."""
    total = total_of(list(stored.values())) if stored else None
    if not outage and total is not None:
        outage = _lowest_point(total)
    if not outage and jobs:
        longest = max(jobs, key=lambda span: span.hours)
        outage = longest.start, longest.end
    if not outage:
        return 0.0, end
    first, last = outage
    margin = max(LEAST_MARGIN_HOURS, LEAST_MARGIN_STEPS * step_hours, 0.5 * (last - first))
    if total is not None:
        first = max(_run_down_from(total, first), first - MOST_MARGINS_BACK * margin)
    return max(0.0, float(np.floor(first - margin))), min(end, float(np.ceil(last + margin)))
