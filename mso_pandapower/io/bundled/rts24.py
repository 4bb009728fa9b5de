"""The IEEE RTS as the paper has it: one three-state station a bus, and one component a corridor."""

from typing import Any

import pandapower as pp

from mso_pandapower.io.bundled.assembly import PAPER, assemble, read_data_file
from mso_pandapower.io.bundled.rts_data import HOURS, corridors, load_shape, rts_net
from mso_pandapower.model.study import Study

_UPPER_LINES = "upper lines"
_LOWER_LINES = "lower lines"
_STATIONS = "stations"
_FIRST_UPPER_BUS = 11
_SLACK_BUS = 13
_UNIT_TABLES = ("gen", "sgen", "ext_grid")
# A strategy's name is a number, which says when PM and CM may start, and a letter.
_START_RULES = {
    1: {"pm_when": "any_time", "cm_when": "any_time"},
    2: {"pm_when": "shutdown", "cm_when": "shutdown"},
    3: {"pm_when": "nominal", "cm_when": "nominal"},
    4: {"pm_when": "nominal", "cm_when": "any_time"},
}
_ON_SUSPENSION = {"a": "keep_out", "b": "return"}


def rts24_study() -> Study:
    net = rts_net()
    components = [*_stations(net), *_corridors(net)]
    line_teams = {"teams": 2, "wage_per_hour": 5, "cost_per_job": 100}
    return assemble(
        net,
        options={
            "name": "IEEE RTS-24",
            "hours": HOURS,
            "method": "peak",
            "lost_energy_per_mwh": 100,
            "currency": "£",
        },
        components=components,
        groups=[
            {"name": _UPPER_LINES, **line_teams},
            {"name": _LOWER_LINES, **line_teams},
            {"name": _STATIONS, "teams": 3, "wage_per_hour": 8, "cost_per_job": 120, "max_teams": 10},
        ],
        strategies=[
            {"name": f"{number}{letter}", **start_rules, "on_suspension": on_suspension}
            for number, start_rules in _START_RULES.items()
            for letter, on_suspension in _ON_SUSPENSION.items()
        ],
        search={"max_total_teams": 16, "same_size": [[_UPPER_LINES, _LOWER_LINES]], "current": "1a"},
        profile=load_shape(),
    )


def _stations(net: Any) -> list[dict[str, Any]]:
    """Merge the units of each bus into one gen, and return the keys of the components on those."""
    stations = read_data_file("paper/rts_stations.csv")
    buses = [int(station["bus"]) - 1 for station in stations]
    names = [f"station {bus + 1}" for bus in buses]
    gens = _merge_units(net, buses, names)
    unit_types = {row.pop("type"): row for row in read_data_file("paper/rts_unit_types.csv")}
    return [
        {
            "name": name,
            "element": "gen",
            "index": gen,
            "kind": "station",
            "group": _STATIONS,
            **_maintenance_keys(unit_types[station["type"]]),
            "min_load": station["min_load"],
            "source": f"{PAPER}, Tables VII and VIII",
        }
        for name, gen, station in zip(names, gens, stations, strict=True)
    ]


def _merge_units(net: Any, buses: list[int], names: list[str]) -> Any:
    """Replace all the net's units by one gen at each of the buses, and return their indices."""
    capacities = [_total_at_bus(net, bus, "max_p_mw") for bus in buses]
    outputs = [_total_at_bus(net, bus, "p_mw") for bus in buses]
    voltages: dict[int, float] = {}
    for table in (net.gen, net.ext_grid):
        voltages.update(zip(table.bus, table.vm_pu, strict=True))
    for element in (*_UNIT_TABLES, "poly_cost"):
        net[element] = net[element].iloc[:0].copy()
    return pp.create_gens(
        net,
        buses,
        outputs,
        vm_pu=[voltages[bus] for bus in buses],
        name=names,
        min_p_mw=0.0,
        max_p_mw=capacities,
        slack=[bus + 1 == _SLACK_BUS for bus in buses],
    )


def _total_at_bus(net: Any, bus: int, column: str) -> float:
    tables = [net[element] for element in _UNIT_TABLES]
    return sum(table[column][table.bus == bus].sum() for table in tables if column in table)


def _maintenance_keys(unit_type: dict[str, str]) -> dict[str, Any]:
    """A row of rts_unit_types.csv as the keys of a component."""
    keys: dict[str, Any] = {**unit_type, "pm_fraction_before_spare": 0.3, "spare_delay": "Exp(24)"}
    keys.update(_diagnosis_and_repair(keys.pop("total_repair")))
    if "partial_failure" in keys:
        partial = {
            "name": "partial",
            "level": 0.5,
            "failure": keys.pop("partial_failure"),
            "cm_spare_probability": keys.pop("partial_spare_probability"),
            "worsens_to": {"total": keys.pop("worsening")},
            **_diagnosis_and_repair(keys.pop("partial_repair")),
        }
        keys["modes"] = [partial]
    return keys


def _diagnosis_and_repair(mean: str) -> dict[str, str]:
    """The paper divides a mean repair time 1:4 between diagnosis and repair."""
    return {"diagnosis": f"Exp({float(mean) / 5})", "repair": f"Exp({float(mean) * 4 / 5})"}


def _corridors(net: Any) -> list[dict[str, Any]]:
    """Merge each pair of parallel circuits into one line, with the outage data of one."""
    prices = {"cm_spare_probability": 0.9, "cm_spare_cost": 150, "cm_cost_per_hour": 15}
    components = []
    for buses, (first, *others) in corridors(net).items():
        if others:
            # `parallel` is not used, since a study is expected to fail its circuits one by one.
            circuits = 1 + len(others)
            net.line.loc[first["index"], ["r_ohm_per_km", "x_ohm_per_km"]] /= circuits
            net.line.loc[first["index"], ["c_nf_per_km", "max_i_ka"]] *= circuits
            net.line = net.line.drop([other["index"] for other in others])
        group = _UPPER_LINES if min(buses) >= _FIRST_UPPER_BUS else _LOWER_LINES
        components.append(first | prices | {"kind": "corridor", "group": group})
    return components
