"""Profiles with times that come from Python: a Series with a time index, or a column of a net's table."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import pandas as pd

from mso_pandapower.common.errors import InputError, short_list, warn
from mso_pandapower.io.profiles.step_check import Timing
from mso_pandapower.io.profiles.time_steps import timing_of
from mso_pandapower.io.profiles.timeline import Conventions
from mso_pandapower.io.tables.sheets import Sheet
from mso_pandapower.io.tables.workbooks import Records
from mso_pandapower.model.demand import Profile

# Under this header, changes of the clock need no warning.
LOCAL_TIME = "time (local)"


def timing_of_times(
    times: Iterable[Any], where: str, blank: Iterable[int] = (), header: str = LOCAL_TIME
) -> Timing:
    """The timing of a column of times. `blank` are the positions of the rows that have no load."""
    records = {row: [None if pd.isna(time) else str(time)] for row, time in enumerate(times, 1)}
    return _timing_of_rows([header], records, set(blank), where)


def _timing_of_rows(header: list[str], records: Records, blank: Collection[int], where: str) -> Timing:
    sheet = Sheet(where, separator=None, header=header, header_number=0, records=records)
    return timing_of(sheet, loads=(), conventions=Conventions(), blank=blank)


def dated_columns(
    columns: dict[str, Any], step_hours: float | None, where: str
) -> tuple[dict[str, Any], float]:
    """The columns in order of time, with `time` if a Series has dates; and the step."""
    key = "scale" if "scale" in columns else "load_mw"
    timing = None if "probability" in columns else timing_of_series(columns.get(key), step_hours, where)
    if timing is None or timing.step_hours is None:
        return columns, 1.0 if step_hours is None else step_hours
    columns = columns | {key: columns[key].iloc[timing.order]}
    if timing.dates:
        columns["time"] = timing.dates.texts(len(timing.order), timing.step_hours)
    return columns, timing.step_hours


def profile_from(given: Any, where: str = "profile") -> Profile:
    """A profile of factors on every load, with the step and the dates of its index if it has them."""
    try:
        timing = timing_of_series(given, None, where)
    except InputError as error:
        warn(f"{error.problems[0]} The index was not read, so each value is an hour without a date.")
        timing = None
    if timing is None or timing.step_hours is None:
        return Profile.of(given, where=where)
    return Profile.of(given.iloc[timing.order], timing.step_hours, where=where, dates=timing.dates)


def timing_of_series(values: Any, step_hours: float | None, where: str) -> Timing | None:
    if not isinstance(values, pd.Series) or len(values) < 2:
        return None
    index = values.index.to_timestamp() if isinstance(values.index, pd.PeriodIndex) else values.index
    if isinstance(index, pd.IntervalIndex):
        index = index.left
    try:
        timing = _timing_of_index(index, np.flatnonzero(values.isna()).tolist(), where)
    except InputError as error:
        if step_hours is None:
            raise InputError(
                *error.problems, f"{where}: make the time index even, or give step_hours."
            ) from None
        # Without a step, this gives the warning below.
        timing = Timing(order=[])
    if timing is None:
        return None
    if step_hours is not None and not np.isclose(step_hours, timing.step_hours or np.nan):
        warn(
            f"{where}: the time index does not have steps of step_hours, so it was not read and does not set "
            "the calendar. Give start_date for that."
        )
        return None
    for note in timing.notes:
        warn(note)
    return timing


def _timing_of_index(index: pd.Index, blank: list[int], where: str) -> Timing | None:
    if isinstance(index, pd.TimedeltaIndex):
        steps = np.unique((index[1:] - index[:-1]) / pd.Timedelta(hours=1))
        if len(steps) > 1 or not steps[0] > 0:
            raise InputError(
                f"{where}: the time index has steps of {short_list(f'{s:g}' for s in steps)} hours."
            )
        return Timing(order=list(range(len(index))), step_hours=float(steps[0]))
    if isinstance(index, pd.MultiIndex):
        records = {row: list(map(str, labels)) for row, labels in enumerate(index, 1)}
        names = [str(name or "") for name in index.names]
        return _timing_of_rows(names, records, blank, where)
    # Text and date objects are read as a file's would be. Numbers only label the rows.
    if pd.api.types.is_numeric_dtype(index):
        return None
    timing = timing_of_times(index, where, blank, header="index")
    return timing if timing.step_hours or timing.notes else None
