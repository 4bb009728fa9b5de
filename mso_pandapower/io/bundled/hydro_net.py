"""The paper's hydro plant as a pandapower net. Voltages and impedances are ours, and limit no flow."""

from typing import Any

import pandapower as pp

from mso_pandapower.adapter.empty_net import empty_net
from mso_pandapower.io.bundled.hydro_data import (
    COMMON_PATH,
    PLANT_MW,
    TRANSFORMERS,
    UNIT_MW,
    UNITS,
    plant_study,
)
from mso_pandapower.model.study import Study

_BUS_POSITIONS = {
    "unit 1": (0, 1),
    "unit 2": (0, -1),
    "generator busbar": (1, 0),
    "synchroniser": (2, 0),
    "transformer busbar": (3, 0),
    "grid": (4, 0),
}
_PLANT_KV = 11.0
_GRID_KV = 132.0


def hydro_net_study() -> Study:
    net = empty_net()
    net.name = "hydro"
    buses = {
        name: pp.create_bus(net, _GRID_KV if name == "grid" else _PLANT_KV, name=name, geodata=position)
        for name, position in _BUS_POSITIONS.items()
    }
    elements: dict[str, tuple[str, int]] = {}

    def add_switch(name: str, from_bus: str, to_bus: str) -> None:
        switch = pp.create_switch(net, buses[from_bus], buses[to_bus], "b", type="CB", name=name)
        elements[name] = ("switch", switch)

    for number, (valve, turbine, generator, breaker) in enumerate(UNITS, 1):
        unit = f"unit {number}"
        gen = pp.create_gen(
            net, buses[unit], UNIT_MW, name=unit, min_p_mw=0, max_p_mw=UNIT_MW, slack=number == 1
        )
        for name in (valve, turbine, generator):
            elements[name] = ("gen", gen)
        add_switch(breaker, unit, "generator busbar")
    synchroniser, common_breaker = COMMON_PATH
    add_switch(synchroniser, "generator busbar", "synchroniser")
    add_switch(common_breaker, "synchroniser", "transformer busbar")
    for name in TRANSFORMERS:
        elements[name] = ("trafo", _create_transformer(net, name, buses["grid"], buses["transformer busbar"]))
    pp.create_load(net, buses["grid"], PLANT_MW, name="load")
    return plant_study("Hydro plant", net, elements)


def _create_transformer(net: Any, name: str, hv_bus: int, lv_bus: int) -> int:
    return pp.create_transformer_from_parameters(
        net,
        hv_bus,
        lv_bus,
        sn_mva=UNIT_MW,
        vn_hv_kv=_GRID_KV,
        vn_lv_kv=_PLANT_KV,
        vkr_percent=0,
        vk_percent=10,
        pfe_kw=0,
        i0_percent=0,
        name=name,
        max_loading_percent=100,
    )
