"""The time series that a net carries in pandapower's and SimBench's own ways."""

from typing import Any

from mso_pandapower.adapter.injections import DEMAND_TABLES, SOURCE_TABLES
from mso_pandapower.adapter.profiles import profile_names
from mso_pandapower.common.errors import InputError, short_list, warn
from mso_pandapower.io.nets.controllers import controls_in
from mso_pandapower.io.series.controlled import controlled_series
from mso_pandapower.io.series.links import Links, fixed
from mso_pandapower.io.series.simbench import has_simbench_profiles, simbench_series
from mso_pandapower.io.series.table import SeriesTable


def carries_series(net: Any) -> bool:
    return has_simbench_profiles(net) or any(each.is_series and each.in_service for each in controls_in(net))


def carried_series(net: Any, step_hours: float | None, where: str) -> tuple[SeriesTable, Links]:
    """`where` names the net. SimBench's profiles come first: its controllers hold the plants' schedules."""
    controls = [each for each in controls_in(net) if each.in_service]
    usable = [each for each in controls if each.is_series]
    if has_simbench_profiles(net):
        if usable:
            warn(
                f"{where}.controller: is left out, since the net has SimBench's profiles. To follow the "
                "controllers in their place, delete net.profiles."
            )
        return simbench_series(net, step_hours, where)
    if not usable:
        raise InputError(
            f"{where}: carries no time series: neither SimBench's net.profiles, nor a ConstControl with "
            "DFData on p_mw or scaling of a load, sgen or gen. Give a table or a file of factors."
        )
    table, links = controlled_series(net, usable, step_hours, where)
    if others := [f"{each.row} ({each.description})" for each in controls if not each.is_series]:
        warn(
            f"{where}.controller: only a ConstControl with DFData on p_mw or scaling of a load, sgen or gen "
            f"is a time series. These rows are left out: {short_list(others)}."
        )
    return table, {**_named_but_not_controlled(net, links, where), **links}


def _named_but_not_controlled(net: Any, links: Links, where: str) -> Links:
    rows = {
        (element, row): fixed(name)
        for element in filter(net.__contains__, (*DEMAND_TABLES, *SOURCE_TABLES))
        for row, name in zip(net[element].index, profile_names(net[element]), strict=True)
        if name and (element, row) not in links
    }
    if rows:
        warn(
            f"{where}: these rows name a profile, but no controller gives them one, so they follow none: "
            f"{short_list(f'{element} {row}' for element, row in rows)}."
        )
    return rows
