"""Time series and storage units on a net. Each function fills an `mso_*` table, or changes nothing."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from mso_pandapower.api.create import Column, Net, given_cells
from mso_pandapower.common.turns import in_turn
from mso_pandapower.io.mso_tables import editing, series_editing


@in_turn()
def set_time_series(
    net: Net,
    table: Mapping[Any, Sequence[Any] | Column] | Column | str | os.PathLike[str] | None = None,
    step_hours: float | None = None,
) -> None:
    """Give each load and source the factors of the column that it names in the net's column `profile`.

    `table` is a DataFrame, a dict of columns, or a CSV or xlsx file. A step lasts `step_hours`: by default
    as the table's times show, or else one hour. Dates set the mission's calendar. The series repeats.

    Without a table, it takes what the net carries at present: SimBench's `net.profiles`, or else each
    `ConstControl` with `DFData` on `p_mw` or `scaling`. Each call replaces the whole series, and
    `del net["mso_time_series"]` switches it off.
    """
    series_editing.replace_series(net, table, step_hours, "set_time_series")


@in_turn()
def create_storage_unit(
    net: Net,
    index: int | None = None,
    discharge_mw: float | None = None,
    charge_mw: float | None = None,
    charge_efficiency: float | None = None,
    discharge_efficiency: float = 1,
    initial_charge: float = 1,
    grid_forming: bool | None = None,
    *,
    element_name: str | None = None,
) -> int:
    """Let a row of `net.storage` take part. Returns the new row of `net.mso_storage_unit`.

    It holds `max_e_mwh` less `min_e_mwh`. The powers are at the grid, and by default the row's limits.
    `charge_efficiency` is by default the row's `efficiency_percent`, or else 1, and `grid_forming` the row's
    own, or else False. To let the unit fail, add `create_component(net, "storage", index, ...)`.
    """
    return editing.add_storage_unit(net, given_cells(locals()), "create_storage_unit")
