"""The IEEE RTS as the paper has it: one three-state station a bus, and one component a corridor."""

from typing import Any

import pandapower as pp

from mso_pandapower.io.bundled.assembly import PAPER, assemble, read_rows
from mso_pandapower.io.bundled.rts_data import HOURS, corridors, load_shape, rts_net
from mso_pandapower.model.study import Study

UPPER, LOWER, STATIONS = "upper lines", "lower lines", "stations"
_FIRST_UPPER_BUS = 11
_SLACK_BUS = 13
# When PM and CM may start.
_REGIMES = {
    1: ("any_time", "any_time"),
    2: ("shutdown", "shutdown"),
    3: ("nominal", "nominal"),
    4: ("nominal", "any_time"),
}


def rts24_study() -> Study:
    net = rts_net()
    components = [*_stations(net), *_corridors(net)]
    lines = {"teams": 2, "wage_per_hour": 5, "cost_per_job": 100}
    return assemble(
        net,
        {
            "name": "IEEE RTS-24",
            "hours": HOURS,
            "method": "peak",
            "lost_energy_per_mwh": 100,
            "currency": "£",
        },
        {"max_total_teams": 16, "same_size": [[UPPER, LOWER]], "current": "1a"},
        load_shape(),
        components=components,
        groups=[
            {"name": UPPER, **lines},
            {"name": LOWER, **lines},
            {"name": STATIONS, "teams": 3, "wage_per_hour": 8, "cost_per_job": 120, "max_teams": 10},
        ],
        strategies=[
            {"name": f"{number}{letter}", "pm_when": pm, "cm_when": cm, "on_suspension": then}
            for number, (pm, cm) in _REGIMES.items()
            for letter, then in (("a", "keep_out"), ("b", "return"))
        ],
    )


def _stations(net: Any) -> list[dict[str, Any]]:
    """Merge the units of each bus into one gen."""
    stations = read_rows("paper/rts_stations.csv")
    buses = [int(station["bus"]) - 1 for station in stations]
    units = [net[element] for element in ("gen", "sgen", "ext_grid")]

    def summed(column: str) -> list[float]:
        return [
            sum(table[column][table.bus == bus].sum() for table in units if column in table) for bus in buses
        ]

    voltages = {
        bus: vm for table in (net.gen, net.ext_grid) for bus, vm in zip(table.bus, table.vm_pu, strict=True)
    }
    capacity, output = summed("max_p_mw"), summed("p_mw")
    for element in ("gen", "sgen", "ext_grid", "poly_cost"):
        net[element] = net[element].iloc[:0].copy()
    names = [f"station {bus + 1}" for bus in buses]
    gens = pp.create_gens(
        net,
        buses,
        output,
        vm_pu=[voltages[bus] for bus in buses],
        name=names,
        min_p_mw=0.0,
        max_p_mw=capacity,
        slack=[bus + 1 == _SLACK_BUS for bus in buses],
    )
    types = {row.pop("type"): row for row in read_rows("paper/rts_unit_types.csv")}
    return [
        {"name": name, "element": "gen", "index": gen, "kind": "station", "group": STATIONS}
        | _maintenance(dict(types[station["type"]]))
        | {"min_load": station["min_load"], "source": f"{PAPER}, Tables VII and VIII"}
        for name, gen, station in zip(names, gens, stations, strict=True)
    ]


def _maintenance(keys: dict[str, Any]) -> dict[str, Any]:
    keys |= _split(keys.pop("total_repair")) | {"pm_fraction_before_spare": 0.3, "spare_delay": "Exp(24)"}
    if "partial_failure" in keys:
        partial = {
            "name": "partial",
            "level": 0.5,
            "failure": keys.pop("partial_failure"),
            "cm_spare_probability": keys.pop("partial_spare_probability"),
            "worsens_to": {"total": keys.pop("worsening")},
        }
        keys["modes"] = [partial | _split(keys.pop("partial_repair"))]
    return keys


def _split(mean: str) -> dict[str, str]:
    """The paper divides a mean repair time 1:4 between diagnosis and repair."""
    return {"diagnosis": f"Exp({float(mean) / 5})", "repair": f"Exp({float(mean) * 4 / 5})"}


def _corridors(net: Any) -> list[dict[str, Any]]:
    """Merge each pair of parallel circuits into one line, with the outage data of one."""
    prices = {"cm_spare_probability": 0.9, "cm_spare_cost": 150, "cm_cost_per_hour": 15}
    components = []
    for buses, (first, *others) in corridors(net).items():
        if others:
            # Not by `parallel`, whose circuits a study is expected to fail one by one.
            net.line.loc[first["index"], ["r_ohm_per_km", "x_ohm_per_km"]] /= 1 + len(others)
            net.line.loc[first["index"], ["c_nf_per_km", "max_i_ka"]] *= 1 + len(others)
            net.line = net.line.drop([other["index"] for other in others])
        group = UPPER if min(buses) >= _FIRST_UPPER_BUS else LOWER
        components.append(first | prices | {"kind": "corridor", "group": group})
    return components
