"""Tells a distribution net from a transmission net by its layout, and finds its normally open points."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from mso_pandapower.adapter.checks import ENDS, SWITCHED
from mso_pandapower.adapter.columns import column, in_service
from mso_pandapower.adapter.injections import injections
from mso_pandapower.adapter.switchgear import TRANSMISSION_KV
from mso_pandapower.adapter.working_copy import working_copy
from mso_pandapower.formulation.grid import islands
from mso_pandapower.starter.typical_data import is_converted

# Feeders may have a closed ring or two. A transmission grid has a loop for every three or four buses.
_MOST_LOOPS_A_BUS = 0.1
# What a converter writes for a case that is given per unit, without voltages.
_PER_UNIT_KV = 1.0


def is_distribution(user_net: Any) -> bool:
    """Most of its loads, by number or by power, hang on feeders below 60 kV."""
    net = working_copy(user_net)
    # The copy has a stand-in for an unknown voltage.
    kv = column(user_net.bus, "vn_kv").set_axis(net.bus.index)
    is_low = (kv > 0) & (kv < TRANSMISSION_KV)
    if is_converted(net):
        is_low &= kv != _PER_UNIT_KV
    links = _links(net)
    links = links[links.start.map(is_low) & links.end.map(is_low)]
    piece = _pieces(net, links)
    # A bus alone behind a transformer is a transmission grid's point of delivery, so a feeder needs a line.
    feeders = piece[links.start[links.table == "line"]].unique()
    if is_converted(net):
        # The low voltages of such a case may be dummies. Only a radial layout shows that they are real.
        buses = piece.value_counts()
        loops = piece[links.drop_duplicates(["start", "end"]).start].value_counts() - buses + 1
        feeders = feeders[(loops <= _MOST_LOOPS_A_BUS * buses.loc[loops.index])[feeders]]
    loads = injections(net).query("supply < 0")
    on_feeder = loads.bus.map(piece).isin(feeders)
    return bool(max(on_feeder.mean(), np.average(on_feeder, weights=-loads.supply)) > 0.5)


def open_points(user_net: Any) -> list[tuple[str, int]]:
    """The table and row of each likely tie. Lines out of service count only in a net with no open switch."""
    net = working_copy(user_net)
    switches = net.switch[~net.switch.closed]
    live = {et: in_service(net, table).index for et, table in SWITCHED.items()}
    usable = [
        ("switch", int(row))
        for row, bus, et, target in switches[["bus", "et", "element"]].itertuples()
        if bus in live["b"] and target in live[et] and (et, target) != ("b", bus)
    ]
    return usable or [("line", row) for row in _idle_lines(net, user_net, switches)]


def _idle_lines(net: Any, user_net: Any, open_switches: pd.DataFrame) -> list[int]:
    """Those that could be put in service between two supplied buses."""
    piece = _pieces(net, _links(net))
    sources = injections(net).query("forming")
    is_supplied = piece.isin(sources.bus.map(piece)) & net.bus.in_service
    supplied = piece.index[is_supplied]
    # The copy has moved any end that names a missing bus.
    starts, ends = (column(user_net.line, name).set_axis(net.line.index) for name in ENDS["line"])
    lines = net.line[~net.line.in_service & starts.isin(supplied) & ends.isin(supplied) & (starts != ends)]
    has_data = np.isfinite(lines.x_ohm_per_km * lines.length_km)
    is_switched_off = lines.index.isin(open_switches.element[open_switches.et == "l"])
    return list(lines.index[has_data & ~is_switched_off].tolist())


def _links(net: Any) -> pd.DataFrame:
    """The pairs of buses that something joins in the net as drawn, with the table that it is in."""
    switch = net.switch
    opened = switch[~switch.closed]
    open_ends = set(zip(opened.et.map(SWITCHED), opened.element, opened.bus, strict=True))
    couplers = switch[switch.closed & (switch.et == "b")]
    links = [("switch", *sorted(pair)) for pair in zip(couplers.bus, couplers.element, strict=True)]
    for table, names in ENDS.items():
        if table == "dcline":
            continue
        for row, *buses in in_service(net, table)[list(names)].itertuples():
            joined = [bus for bus in buses if (table, row, bus) not in open_ends]
            links += [(table, *sorted(pair)) for pair in combinations(joined, 2)]
    live = set(in_service(net, "bus").index)
    links = [link for link in links if link[1] != link[2] and live.issuperset(link[1:])]
    return pd.DataFrame(links, columns=["table", "start", "end"])


def _pieces(net: Any, links: pd.DataFrame) -> pd.Series:
    """For each bus, a number that it shares with those that the links join it to."""
    buses = net.bus.index
    return pd.Series(islands(len(buses), buses.get_indexer(links.start), buses.get_indexer(links.end)), buses)
