"""The IEEE Reliability Test System of 1979: its net, branches and load shape."""

from collections import defaultdict
from typing import Any

import numpy as np

from mso_pandapower.io.bundled.assembly import read_rows
from mso_pandapower.io.nets.reader import load_case
from mso_pandapower.model.demand import Profile

SOURCE = "IEEE RTS-79"
HOURS = 8736


def rts_net() -> Any:
    """pandapower's case, in which a bus's index is its number minus 1."""
    return load_case("case24_ieee_rts")


def load_shape() -> Profile:
    """52 weeks from a Monday, as shares of the annual peak."""
    hourly = read_rows("rts79/load_hourly.csv")
    days = read_rows("rts79/load_daily.csv")
    percents = [
        float(week["percent_of_annual_peak"])
        * float(day["percent_of_weekly_peak"])
        * float(hour[f"{week['season']}_{'weekend' if number >= 5 else 'weekday'}"])
        for week in read_rows("rts79/load_weekly.csv")
        for number, day in enumerate(days)
        for hour in hourly
    ]
    # The exact products have seven decimals.
    return Profile.of(np.round(np.array(percents) / 1e6, 7))


def corridors(net: Any) -> dict[tuple[int, int], list[dict[str, Any]]]:
    """For each pair of bus numbers, the component keys of its circuits."""
    rows = defaultdict(list)
    for element, ends in (("line", ["from_bus", "to_bus"]), ("trafo", ["hv_bus", "lv_bus"])):
        for index, *buses in net[element][ends].itertuples():
            rows[min(buses) + 1, max(buses) + 1].append((element, index))
    found: dict[tuple[int, int], list[dict[str, Any]]] = defaultdict(list)
    for branch in read_rows("rts79/branches.csv"):
        pair = int(branch["from_bus"]), int(branch["to_bus"])
        element, index = rows[pair].pop(0)
        found[pair].append(
            {
                "name": f"{branch['kind']} {pair[0]}-{pair[1]}",
                "element": element,
                "index": index,
                "failures_per_year": branch["outages_per_year"],
                "repair_hours": branch["repair_hours"],
                "source": SOURCE,
            }
        )
    return found
