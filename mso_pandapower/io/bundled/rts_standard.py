"""The IEEE RTS with its published two-state outage data."""

from collections import Counter, defaultdict
from typing import Any

from mso_pandapower.io.bundled.assembly import assemble, read_rows
from mso_pandapower.io.bundled.rts_data import HOURS, SOURCE, corridors, load_shape, rts_net
from mso_pandapower.model.study import Study


def rts79_study() -> Study:
    net = rts_net()
    branches = [
        circuit | {"name": circuit["name"] + (letter if len(circuits) > 1 else "")}
        for circuits in corridors(net).values()
        for letter, circuit in zip("ab", circuits, strict=False)
    ]
    return assemble(
        net,
        {"name": "IEEE RTS-79", "hours": HOURS, "start": "steady"},
        profile=load_shape(),
        components=[keys | {"ages_in_shutdown": True} for keys in (*_units(net), *branches)],
    )


def _units(net: Any) -> list[dict[str, Any]]:
    rows = defaultdict(list)
    for element in ("ext_grid", "gen", "sgen"):
        for index, bus, size in net[element][["bus", "max_p_mw"]].itertuples():
            rows[bus + 1, size].append((element, index))
    units = []
    at_bus: Counter[int] = Counter()
    for unit in read_rows("rts79/units.csv"):
        bus = int(unit["bus"])
        element, index = rows[bus, float(unit["p_max_mw"])].pop(0)
        at_bus[bus] += 1
        units.append(
            {
                "name": f"unit {bus}.{at_bus[bus]}",
                "element": element,
                "index": index,
                "kind": "unit",
                "failure": f"Exp({unit['mttf_h']})",
                "repair_hours": unit["mttr_h"],
                "source": SOURCE,
            }
        )
    return units
