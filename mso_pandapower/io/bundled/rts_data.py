"""The IEEE Reliability Test System of 1979: its net, branches and load shape."""

from collections import defaultdict
from typing import Any

import numpy as np

from mso_pandapower.io.bundled.assembly import read_data_file
from mso_pandapower.io.nets.reader import load_case
from mso_pandapower.model.demand import Profile

SOURCE = "IEEE RTS-79"
# Its year has 52 weeks.
HOURS = 8736
_SATURDAY = 5


def rts_net() -> Any:
    """pandapower's case, in which a bus's index is its number minus 1."""
    return load_case("case24_ieee_rts")


def load_shape() -> Profile:
    """52 weeks from a Monday, as shares of the annual peak."""
    hours = read_data_file("rts79/load_hourly.csv")
    days = read_data_file("rts79/load_daily.csv")
    products = []
    for week in read_data_file("rts79/load_weekly.csv"):
        for weekday, day in enumerate(days):
            daily_peak = float(week["percent_of_annual_peak"]) * float(day["percent_of_weekly_peak"])
            kind_of_day = "weekend" if weekday >= _SATURDAY else "weekday"
            products += [daily_peak * float(hour[f"{week['season']}_{kind_of_day}"]) for hour in hours]
    # Each is a product of three percentages, and as an exact share has seven decimals.
    return Profile.of(np.round(np.array(products) / 1e6, 7))


def corridors(net: Any) -> dict[tuple[int, int], list[dict[str, Any]]]:
    """For each pair of bus numbers, the component keys of its circuits."""
    unmatched_elements = defaultdict(list)
    for element, ends in (("line", ["from_bus", "to_bus"]), ("trafo", ["hv_bus", "lv_bus"])):
        for index, *buses in net[element][ends].itertuples():
            unmatched_elements[min(buses) + 1, max(buses) + 1].append((element, index))
    circuits: dict[tuple[int, int], list[dict[str, Any]]] = defaultdict(list)
    for branch in read_data_file("rts79/branches.csv"):
        from_bus = int(branch["from_bus"])
        to_bus = int(branch["to_bus"])
        element, index = unmatched_elements[from_bus, to_bus].pop(0)
        circuits[from_bus, to_bus].append(
            {
                "name": f"{branch['kind']} {from_bus}-{to_bus}",
                "element": element,
                "index": index,
                "failures_per_year": branch["outages_per_year"],
                "repair_hours": branch["repair_hours"],
                "source": SOURCE,
            }
        )
    return circuits
