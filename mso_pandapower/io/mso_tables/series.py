"""The time series on a net: its factors in `mso_time_series`, and their timing in `mso_time_steps`."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from mso_pandapower.common.errors import InputError, short_list
from mso_pandapower.io.mso_tables.cells import TEXT_MARK, keys_of, to_cell
from mso_pandapower.io.mso_tables.rows import table_of
from mso_pandapower.io.series.frames import table_of_columns
from mso_pandapower.io.series.table import SeriesTable
from mso_pandapower.model.dates import Dates

SERIES_TABLE = "mso_time_series"
# It has one row for each series, so a merged net may have several.
STEPS_TABLE = "mso_time_steps"
# pandapower's files give columns of these names a meaning of their own.
_RESERVED = ("index", "geo", "object", "coords", "recycle", "controller")


def series_tables(table: SeriesTable) -> dict[str, pd.DataFrame]:
    headers = [TEXT_MARK + name if name in _RESERVED else to_cell(name) for name in table.names]
    dates = table.dates and to_cell(table.dates.given())
    steps = {"steps": [len(table.values)], "step_hours": float(table.step_hours), "dates": dates}
    return {
        SERIES_TABLE: pd.DataFrame(table.values.copy(), columns=headers),
        STEPS_TABLE: pd.DataFrame(steps),
    }


def read_series_table(net: Any, net_where: str) -> SeriesTable | None:
    frame = table_of(net, SERIES_TABLE)
    if frame.empty:
        return None
    where = f"{net_where}.{SERIES_TABLE}"
    timings = _timings(net, f"{net_where}.{STEPS_TABLE}")
    if len(timings) > 1:
        frame = _side_by_side(frame, timings, where)
    _, step_hours, dates = timings[0]
    columns = [(str(header).removeprefix(TEXT_MARK), cells) for header, cells in frame.items()]
    return table_of_columns(columns, where, step_hours, dates)


def _timings(net: Any, where: str) -> list[tuple[int, float, Dates | None]]:
    """The number of steps, their length and their dates, of each series."""
    try:
        rows = [keys_of(cells, where) for cells in table_of(net, STEPS_TABLE).to_dict("records")]
        timings = [
            (
                int(keys["steps"]),
                float(keys["step_hours"]),
                Dates.read(keys["dates"]) if "dates" in keys else None,
            )
            for keys in rows
        ]
    except (LookupError, OverflowError, TypeError, ValueError):
        timings = []
    if not timings or not all(0 < step_hours < np.inf for _, step_hours, _ in timings):
        raise InputError(f"{where}: is missing or damaged. Call set_time_series again.")
    return timings


def _side_by_side(frame: pd.DataFrame, timings: list[tuple[int, float, Dates | None]], where: str) -> Any:
    """merge_nets puts the series of its nets end to end. They are one if they agree wherever they meet."""
    fix = "Call set_time_series on the merged net."
    if len(set(timings)) > 1 or timings[0][0] * len(timings) != len(frame):
        raise InputError(f"{where}: the merged nets had time series with different steps. {fix}")
    columns: dict[Any, pd.Series] = {}
    clashes = []
    for start, end in pairwise(range(0, len(frame) + 1, timings[0][0])):
        for header, cells in frame.iloc[start:end].dropna(axis=1, how="all").items():
            own = cells.reset_index(drop=True)
            # One of the nets may have been through a file, which keeps 15 digits.
            both = [pd.to_numeric(each, errors="coerce") for each in (own, columns.setdefault(header, own))]
            if not np.allclose(both[0], both[1], rtol=0, atol=1e-12, equal_nan=True):
                clashes.append(repr(header))
    if clashes:
        raise InputError(f"{where}: the merged nets had different factors for {short_list(clashes)}. {fix}")
    return pd.DataFrame(columns)
