"""Small nets with profiles, SimBench's tables, controllers and storage."""

import copy
from functools import cache

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.control import ConstControl
from pandapower.timeseries import DFData

import mso_pandapower as mso

TABLE = {"homes": [0.5, 1.5, 1.0], "wind": [0.0, 0.25, 1.0]}


@cache
def _feeder():
    net = pp.create_empty_network()
    buses = pp.create_buses(net, 3, 20.0)
    pp.create_ext_grid(net, buses[0])
    pp.create_lines_from_parameters(net, buses[:2], buses[1:], 2.0, 0.2, 0.1, 0.0, 0.4)
    pp.create_loads(net, buses[1:], [1.0, 2.0], name=["school", "farm"])
    pp.create_sgen(net, buses[2], 3.0, name="turbine")
    pp.create_gen(net, buses[1], 1.0, max_p_mw=5.0)
    for bus in buses[1:]:
        pp.create_storage(net, bus, 0.0, 4.0, min_e_mwh=1.0, min_p_mw=-2.0, max_p_mw=1.5)
    return net


def feeder(profiles=True, components=True):
    net = copy.deepcopy(_feeder())
    if profiles:
        net.load["profile"] = ["homes", None]
        net.sgen["profile"] = "wind"
    if components:
        mso.create_component(net, "line", 0, failures_per_year=1, repair_hours=5)
    return net


def simbench_net(first="2016-03-26 23:00", steps=24, components=True):
    """A load and an sgen both name lv_rural1, and the clocks go forward in the night."""
    net = feeder(profiles=False, components=components)
    times = pd.date_range(first, periods=steps, freq="15min", tz="Europe/Berlin").strftime("%d.%m.%Y %H:%M")
    ramp = np.round(np.linspace(0, 1, steps), 6)
    load = {"G0-A_qload": -ramp, "G0-A_pload": 1.5 * ramp, "lv_rural1_pload": 1 - ramp}
    net["profiles"] = {
        "load": pd.DataFrame({"time": times, **load}),
        "powerplants": pd.DataFrame({"time": times, "pp_1": ramp}),
        "renewables": pd.DataFrame({"time": times, "PV3": ramp, "lv_rural1": ramp / 2 - 1e-5}),
        "storage": pd.DataFrame({"time": times, "lv_rural1": ramp}),
    }
    net.load["profile"] = ["G0-A", "lv_rural1"]
    net.sgen["profile"] = "lv_rural1"
    net.gen["profile"] = "pp_1"
    net["storage"] = net.storage.assign(profile="lv_rural1", max_p_mw=0.0, efficiency_percent=0.95)
    return net


def control(net, element, variable, rows, columns, names=None, index=None, **more):
    frame = pd.DataFrame(columns, index)
    names = list(frame) if names is None else names
    return ConstControl(net, element, variable, rows, profile_name=names, data_source=DFData(frame), **more)


def followed(study):
    """The factors of each load and source."""
    return {row: study.series.factors[:, column].tolist() for row, column in study.series.uses.items()}
