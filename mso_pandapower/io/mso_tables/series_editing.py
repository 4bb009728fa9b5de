"""Replaces the time series on a net. It checks everything before it writes anything."""

import math
import os
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from mso_pandapower.common.errors import InputError, short_list, warn
from mso_pandapower.io.mso_tables.rows import check_net
from mso_pandapower.io.mso_tables.writer import write_series
from mso_pandapower.io.series.carried import carried_series
from mso_pandapower.io.series.files import read_series
from mso_pandapower.io.series.followers import followers_in, wanted_headers
from mso_pandapower.io.series.frames import table_from
from mso_pandapower.io.series.links import Links, with_links, with_links_applied
from mso_pandapower.io.series.table import SeriesTable
from mso_pandapower.io.series.uses import checked_followers
from mso_pandapower.io.studies.raw import raise_if_any


def replace_series(net: Any, given: Any, step_hours: Any, where: str) -> None:
    check_net(net)
    if step_hours is not None:
        if isinstance(step_hours, bool) or not (
            isinstance(step_hours, Real) and 0 < float(step_hours) < math.inf
        ):
            raise InputError(f"{where}, step_hours: {step_hours!r} is no length. Give hours, more than 0.")
        step_hours = float(step_hours)
    links: Links = {}
    if given is None:
        table, links = carried_series(net, step_hours, "net")
    elif isinstance(given, str | os.PathLike):
        table = read_series(Path(given).expanduser(), wanted_headers(net), step_hours)
    else:
        table = table_from(given, wanted_headers(net), step_hours, f"{where}, table")
    followers = followers_in(with_links_applied(with_links(net, links)))
    checked_followers(table, followers, {})
    write_series(net, _sound_columns(table, are_named=bool(followers)), links)


def _sound_columns(table: SeriesTable, *, are_named: bool) -> SeriesTable:
    """All that could be followed, since more profiles may be named later. Till any is, each must be sound."""
    faults = {column: fault for column in range(len(table.names)) if (fault := table.fault_in(column))}
    sound = [column for column in range(len(table.names)) if column not in faults]
    # A column without a single number is a remark or the like.
    spoilt = [column for column in faults if not sound or not np.isnan(table.values[:, column]).all()]
    if not are_named:
        raise_if_any([faults[column] for column in spoilt], table.where)
    elif spoilt:
        names = short_list(dict.fromkeys(table.names[column] for column in spoilt))
        warn(f"Left out, since nothing follows them and they have faults: {names}. {faults[spoilt[0]]}")
    return table.with_columns(sound)
