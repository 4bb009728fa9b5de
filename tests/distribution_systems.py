"""A feeder with four loads, and what it and RBTS Bus 2 give by first-order analysis."""

from typing import NamedTuple

import pandapower as pp

import mso_pandapower as mso


class Indices(NamedTuple):
    """For a year, with one fault at a time. Overlapping faults move each by up to 1%."""

    saifi: float
    saidi: float
    eens: float
    cost: float | None = None


# By system and case: `mso.networks.rbts_bus2(case)` or `four_loads(case)`.
EXPECTED = {
    ("rbts_bus2", "A"): Indices(0.2482, 3.6126, 37.746, 199_679),
    ("rbts_bus2", "B"): Indices(0.6024, 22.4964, 231.263, 1_259_708),
    ("rbts_bus2", "C"): Indices(0.2482, 4.1630, 43.824, 222_644),
    ("rbts_bus2", "D"): Indices(0.6024, 6.7498, 67.286, 339_659),
    ("rbts_bus2", "E"): Indices(0.2482, 0.7656, 8.844, 34_577),
    ("rbts_bus2", "F"): Indices(0.6024, 9.9341, 149.188, 926_997),
    ("four_loads", 1): Indices(2.2000, 6.0000, 84.00),
    ("four_loads", 2): Indices(1.1533, 3.9067, 54.80),
    ("four_loads", 3): Indices(1.1533, 2.5767, 35.20),
    ("four_loads", 4): Indices(1.2580, 2.6290, 35.93),
    ("four_loads", 5): Indices(1.1533, 1.7950, 25.05),
    ("four_loads", 6): Indices(1.1533, 2.1077, 29.11),
}

SWITCHING_HOURS = 0.5


class _Case(NamedTuple):
    fuses: bool = True
    disconnectors: bool = True
    stuck_fuses: float = 0.0
    tie_time: float | str | None = None


_CASES = {
    1: _Case(fuses=False, disconnectors=False),
    2: _Case(disconnectors=False),
    3: _Case(),
    4: _Case(stuck_fuses=0.1),
    5: _Case(tie_time=SWITCHING_HOURS),
    # The tie works 6 times in 10.
    6: _Case(tie_time=f"Empirical({SWITCHING_HOURS}: 0.6, 1000000: 0.4)"),
}
# From the supply on: the load, the km of main line before its lateral, the km of that, MW and customers.
_LOADS = (("A", 2, 1, 5, 1000), ("B", 1, 3, 4, 800), ("C", 3, 2, 3, 700), ("D", 2, 1, 2, 500))
# Failures a km and year, and the hours of a repair.
_OUTAGES = {"main": (0.1, 4), "lateral": (0.2, 2)}


def four_loads(case):
    """Case 1 to 6, as a net that carries its study.

    SP -1- N1 -2- N2 -3- N3 -4- N4 -NO- ALT
           |a     |b     |c     |d
           A      B      C      D

    Lines and their components are named like "main 1" and "lateral a". A switch is at the start of its line,
    and is named like "CB 1", "DS 2" and "fuse a".
    """
    fitted = _CASES[case]
    net = pp.create_empty_network(f"four loads, case {case}", add_stdtypes=False)

    def add_bus(name, x, y=0):
        return pp.create_bus(net, 33, name=name, geodata=(x, y))

    def add_line(kind, label, start, end, km, device):
        name = f"{kind} {label}"
        line = pp.create_line_from_parameters(net, start, end, km, 0.1, 0.3, 0, 1, name=name)
        if device:
            pp.create_switch(net, start, line, "l", type=device, name=f"{device} {label}")
        rate, hours = _OUTAGES[kind]
        mso.create_component(net, "line", line, name=name, kind=kind, failures_per_km_year=rate, repair=hours)

    last = add_bus("SP", 0)
    pp.create_ext_grid(net, last)
    for number, (name, main_km, lateral_km, mw, customers) in enumerate(_LOADS, 1):
        node, load_bus = add_bus(f"N{number}", number), add_bus(name, number, -1)
        device = "CB" if number == 1 else fitted.disconnectors and "DS"
        add_line("main", number, last, node, main_km, device)
        add_line("lateral", name.lower(), node, load_bus, lateral_km, fitted.fuses and "fuse")
        pp.create_load(net, load_bus, mw, name=name, customers=customers)
        last = node
    if fitted.tie_time:
        other_supply = add_bus("ALT", len(_LOADS) + 1)
        pp.create_ext_grid(net, other_supply)
        tie = pp.create_switch(net, last, other_supply, "b", closed=False, type="DS", name="NO")
        mso.create_tie(net, tie, switching_time=fitted.tie_time)
    stuck = {"fuse": fitted.stuck_fuses} if fitted.stuck_fuses else 0
    mso.set_protection(net, switching_time=SWITCHING_HOURS, stuck_probability=stuck)
    mso.set_options(net, name=net.name, hours=8760, start="steady")
    return net


def stormy_feeder():
    """Case 5 with every feature: a remote switch, stuck fuses, a damage function and gales."""
    net = four_loads(5)
    remote = net.switch.index[net.switch.name == "DS 3"].tolist()
    mso.set_protection(
        net, switching_time="Exp(1)", remote=remote, remote_time=0.05, stuck_probability={"fuse": 0.1}
    )
    net.load["sector"] = "homes"
    mso.create_sector(net, "homes", cost_per_kw={1: 0.5, 4: 5})
    mso.create_weather(
        net, "gale", interval="Exp(2000)", duration="Exp(10)", failure_factor=200, stops_work=True
    )
    return net
