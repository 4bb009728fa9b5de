"""The IEEE RTS with its published two-state outage data."""

from collections import Counter, defaultdict
from typing import Any

from mso_pandapower.io.bundled.assembly import assemble, read_data_file
from mso_pandapower.io.bundled.rts_data import HOURS, SOURCE, corridors, load_shape, rts_net
from mso_pandapower.model.study import Study


def rts79_study() -> Study:
    net = rts_net()
    components = [*_units(net), *_branches(net)]
    return assemble(
        net,
        options={"name": "IEEE RTS-79", "hours": HOURS, "start": "steady"},
        components=[keys | {"ages_in_shutdown": True} for keys in components],
        profile=load_shape(),
    )


def _branches(net: Any) -> list[dict[str, Any]]:
    """The two circuits of a double corridor are told apart by a letter."""
    branches = []
    for circuits in corridors(net).values():
        suffixes = ["a", "b"] if len(circuits) > 1 else [""]
        for circuit, suffix in zip(circuits, suffixes, strict=True):
            branches.append(circuit | {"name": circuit["name"] + suffix})
    return branches


def _units(net: Any) -> list[dict[str, Any]]:
    """Each published unit is matched to an element of the net by its bus and its size."""
    unmatched_elements = defaultdict(list)
    for element in ("ext_grid", "gen", "sgen"):
        for index, bus, size in net[element][["bus", "max_p_mw"]].itertuples():
            unmatched_elements[bus + 1, size].append((element, index))
    units = []
    units_at_bus: Counter[int] = Counter()
    for unit in read_data_file("rts79/units.csv"):
        bus = int(unit["bus"])
        element, index = unmatched_elements[bus, float(unit["p_max_mw"])].pop(0)
        units_at_bus[bus] += 1
        units.append(
            {
                "name": f"unit {bus}.{units_at_bus[bus]}",
                "element": element,
                "index": index,
                "kind": "unit",
                "failure": f"Exp({unit['mttf_h']})",
                "repair_hours": unit["mttr_h"],
                "source": SOURCE,
            }
        )
    return units
