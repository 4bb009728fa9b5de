"""The paper's hydro plant as a pandapower net. Voltages and impedances are ours, and limit no flow."""

import pandapower as pp

from mso_pandapower.io.bundled.hydro_plant import COMMON, PLANT_MW, TRANSFORMERS, UNIT_MW, UNITS, plant_study
from mso_pandapower.io.nets.reader import empty_net
from mso_pandapower.model.study import Study

_BUSES = {
    "unit 1": (0, 1),
    "unit 2": (0, -1),
    "generator busbar": (1, 0),
    "synchroniser": (2, 0),
    "transformer busbar": (3, 0),
    "grid": (4, 0),
}
_PLANT_KV, _GRID_KV = 11.0, 132.0


def hydro_study() -> Study:
    net = empty_net()
    net.name = "hydro"
    *unit_buses, busbar, middle, low, high = (
        pp.create_bus(net, _GRID_KV if name == "grid" else _PLANT_KV, name=name, geodata=position)
        for name, position in _BUSES.items()
    )
    places: dict[str, tuple[str, int]] = {}
    for number, (bus, (*machines, breaker)) in enumerate(zip(unit_buses, UNITS, strict=True), 1):
        gen = pp.create_gen(
            net, bus, UNIT_MW, name=f"unit {number}", min_p_mw=0, max_p_mw=UNIT_MW, slack=number == 1
        )
        places |= dict.fromkeys(machines, ("gen", gen))
        places[breaker] = ("switch", pp.create_switch(net, bus, busbar, "b", type="CB", name=breaker))
    for name, ends in zip(COMMON, ((busbar, middle), (middle, low)), strict=True):
        places[name] = ("switch", pp.create_switch(net, *ends, "b", type="CB", name=name))
    for name in TRANSFORMERS:
        trafo = pp.create_transformer_from_parameters(
            net,
            high,
            low,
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
        places[name] = ("trafo", trafo)
    pp.create_load(net, high, PLANT_MW, name="load")
    return plant_study("Hydro plant", net, places)
