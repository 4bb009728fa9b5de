"""The profiles of a SimBench net, which it carries in `net.profiles`."""

import datetime as dt
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from mso_pandapower.adapter.injections import SOURCE_TABLES
from mso_pandapower.adapter.profiles import profile_names
from mso_pandapower.common.errors import InputError, short_list, suggest, warn
from mso_pandapower.io.profiles.dated_series import timing_of_times
from mso_pandapower.io.series.followers import followers_in
from mso_pandapower.io.series.frames import table_of_columns
from mso_pandapower.io.series.links import Link, Links, fixed
from mso_pandapower.io.series.table import LOAD_SUFFIX, SeriesTable, step_of
from mso_pandapower.model.dates import Dates
from mso_pandapower.model.spec import fold

_STEP_HOURS = 0.25
_STEPS_OF_2016 = 35_136
_TIME = "time"


def _frame(net: Any, key: str) -> pd.DataFrame:
    profiles = net.get("profiles")
    frame = profiles.get(key) if isinstance(profiles, Mapping) else None
    return frame if isinstance(frame, pd.DataFrame) and len(frame) else pd.DataFrame()


def _columns(net: Any) -> list[tuple[str, pd.Series]]:
    loads = [(str(name), cells) for name, cells in _frame(net, "load").items()]
    renewables = [(str(name), cells) for name, cells in _frame(net, "renewables").items()]
    return [
        *(each for each in loads if fold(each[0]).endswith(LOAD_SUFFIX)),
        *(each for each in renewables if each[0] != _TIME),
    ]


def has_simbench_profiles(net: Any) -> bool:
    return bool(_columns(net) and followers_in(net))


def simbench_series(net: Any, step_hours: float | None, net_where: str) -> tuple[SeriesTable, Links]:
    where = f"{net_where}.profiles"
    _check_loads(net, where)
    dates, own_step = _timing(_frame(net, "load") if len(_frame(net, "load")) else _frame(net, "renewables"))
    step = step_of(step_hours, own_step, where) if own_step else step_hours or _STEP_HOURS
    if own_step is None and step != _STEP_HOURS:
        dates = None
    return table_of_columns(_columns(net), where, step, dates), _fixed_plants(net, where)


def _check_loads(net: Any, where: str) -> None:
    """Or a load would follow the renewables' column of the same name."""
    headers = map(str, _frame(net, "load"))
    known = [name[: -len(LOAD_SUFFIX)] for name in headers if fold(name).endswith(LOAD_SUFFIX)]
    folded = {fold(name) + ending for name in known for ending in ("", LOAD_SUFFIX)}
    unknown = {
        fold(each.profile): each
        for each in reversed(followers_in(net))
        if each.is_load and fold(each.profile) not in folded
    }
    if unknown:
        raise InputError(
            *(
                f"{each.label}, profile: {where}['load'] has no column {each.profile + LOAD_SUFFIX!r}. "
                f"{suggest(each.profile, known)}"
                for each in unknown.values()
            )
        )


def _timing(frame: pd.DataFrame) -> tuple[Dates | None, float | None]:
    """The dates, and the step if the times are even but for changes of the clock. Rows are never sorted."""
    times = frame.get(_TIME, frame.index if isinstance(frame.index, pd.DatetimeIndex) else None)
    if times is not None:
        with suppress(InputError):
            timing = timing_of_times(times, "")
            if timing.dates and np.array_equal(timing.order, np.arange(len(frame))):
                return timing.dates, timing.step_hours
        with suppress(ValueError):
            return Dates(dt.datetime.strptime(str(next(iter(times))), "%d.%m.%Y %H:%M")), None
    return Dates(dt.datetime(2016, 1, 1)) if len(frame) == _STEPS_OF_2016 else None, None


def _fixed_plants(net: Any, where: str) -> Links:
    """A plant's profile is a schedule, which says nothing of what the plant could give."""
    schedules = set(map(fold, _frame(net, "powerplants"))) - set(map(fold, _frame(net, "renewables")))
    links: dict[tuple[str, int], Link] = {}
    counts = []
    for element in filter(net.__contains__, SOURCE_TABLES):
        named = zip(net[element].index, profile_names(net[element]), strict=True)
        if own := {(element, row): fixed(name) for row, name in named if fold(name) in schedules}:
            links |= own
            counts.append(f"{element} ({len(own)})")
    left_out = ["power plants"] * bool(links) + ["storage"] * any(profile_names(net.storage))
    if left_out:
        effect = f" These sources can always give their capacity: {short_list(counts)}." if links else ""
        warn(
            f"{where}: those of {' and '.join(left_out)} are schedules, not what is available, and are left "
            f"out.{effect}"
        )
    return links
