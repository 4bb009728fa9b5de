"""The loads and sources of a net or a graph that name a profile."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from mso_pandapower.adapter.columns import in_service
from mso_pandapower.adapter.injections import DEMAND_TABLES, SOURCE_TABLES, supply_of
from mso_pandapower.adapter.profiles import profile_names
from mso_pandapower.io.series.table import keys_of_name
from mso_pandapower.model.graph import Graph


class Follower(NamedTuple):
    element: str
    row: int
    profile: str
    # In a table of loads. It may still be a source, with a negative power.
    is_load: bool
    # As `supply_of` gives it: a demand is negative.
    supply: float
    label: str

    @property
    def is_source(self) -> bool:
        return self.supply > 0 if self.supply else not self.is_load


def followers_in(network: Any) -> list[Follower]:
    """Those in service."""
    return list(_of_graph(network) if isinstance(network, Graph) else _of_net(network))


def wanted_headers(network: Any) -> set[str]:
    """Folded."""
    followers = [] if network is None else followers_in(network)
    return {key for each in followers for key in keys_of_name(each.profile, is_load=each.is_load)}


def _of_graph(graph: Graph) -> Iterator[Follower]:
    for position, node in enumerate(graph.nodes):
        if node.profile:
            is_load = node.kind == "demand"
            size = math.inf if node.capacity is None else node.capacity
            label = f"node {node.name!r}"
            yield Follower("node", position, node.profile, is_load, -size if is_load else size, label)


def _of_net(net: Any) -> Iterator[Follower]:
    dead_buses = set(net.bus.index.difference(in_service(net, "bus").index))
    for element in (*DEMAND_TABLES, *SOURCE_TABLES):
        table = in_service(net, element)
        names = profile_names(table)
        if not any(names):
            continue
        is_load = element in DEMAND_TABLES
        buses = table.get("bus", pd.Series(None, table.index))
        for row, name, supply, bus in zip(table.index, names, supply_of(element, table), buses, strict=True):
            if name and (is_load or bus not in dead_buses):
                yield Follower(element, row, name, is_load, supply, f"net.{element}, row {row}")
