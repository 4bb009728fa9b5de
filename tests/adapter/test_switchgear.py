"""Zones and sections, against the rules and against pandapower's own topology."""

import networkx as nx
import pandapower as pp
import pandapower.networks as pn
import pytest
from systems import lines_net

from mso_pandapower.adapter.switchgear import read_switchgear
from mso_pandapower.model.protection import Protection


def rows_in(areas, table="line"):
    found = ([row for kind, row, _ in rows if kind == table] for rows in areas.rows)
    return sorted(sorted(rows) for rows in found if rows)


def chain(*types, **protection):
    """Lines in a row, each with a switch of this type at its start, or with none for False."""
    net = lines_net([(bus, bus + 1) for bus in range(len(types))], {len(types): 1})
    for line, kind in enumerate(types):
        if kind is not False:
            pp.create_switch(net, line, line, "l", type=kind)
    return net, read_switchgear(net, Protection(**protection))


def test_a_switch_is_a_breaker_by_its_type_or_by_being_listed():
    _, found = chain("cb 12kV", "LBS", "FUSE", None, False, "DS", "recloser", breakers=[5])
    assert rows_in(found.zones) == [[0, 1], [2, 3, 4, 5], [6]]
    assert rows_in(found.sections) == [[0], [1], [2], [3, 4], [5], [6]]


def test_a_level_without_a_breaker_gets_one_at_the_head_of_each_feeder():
    _, found = chain(False, "DS", False)
    assert rows_in(found.zones, "bus") == [[0], [1, 2, 3]]
    assert rows_in(found.sections) == [[0], [1, 2]]
    _, found = chain(False, "CB", False)
    assert rows_in(found.zones, "bus") == [[0, 1], [2, 3]]


def test_a_level_without_any_switch_gets_a_disconnector_at_every_other_end():
    found = read_switchgear(pn.case33bw(), Protection())
    assert rows_in(found.zones) == [list(range(32))]
    assert max(map(len, found.sections.rows)) == 1
    assert list(found.implied.values()) == [1, 1, 63]


def test_from_60_kv_every_branch_end_without_a_switch_has_a_breaker():
    net, _ = chain(False, "DS", False)
    net.bus["vn_kv"] = 60.0
    zones = read_switchgear(net, Protection()).zones
    assert [rows for rows in zones.rows if len(rows) > 1] == [(("bus", 1, 0), ("line", 1, 0))]


def test_a_transformer_has_a_breaker_on_each_lower_side():
    net = pp.create_empty_network()
    high, middle, low, lowest = (pp.create_bus(net, kv) for kv in (110, 20, 10, 0.4))
    pp.create_ext_grid(net, high)
    pp.create_transformer3w(net, high, middle, low, "63/25/38 MVA 110/20/10 kV")
    pp.create_switch(net, high, 0, "t3", type="DS")
    pp.create_switch(net, low, pp.create_bus(net, 10), "b", type="DS")
    pp.create_transformer(net, low, lowest, "0.4 MVA 10/0.4 kV")
    found = read_switchgear(net, Protection())
    assert rows_in(found.zones, "bus") == [[0], [1], [2, 4], [3]]
    assert ("trafo3w", 0, 0) in found.zones.around(0)
    # Buses that a bus-bus switch joins stay distinct, and a transformer without a switch goes with its bus.
    assert found.sections.around(2) == (("bus", 2, 0), ("trafo", 0, 0))


@pytest.mark.slow
def test_the_zones_of_mv_oberrhein_are_what_opening_its_breakers_cuts_off():
    net = pn.mv_oberrhein()
    found = read_switchgear(net, Protection())
    net.switch.loc[net.switch.type == "CB", "closed"] = False
    islands = nx.connected_components(pp.topology.create_nxgraph(net, include_trafos=False))
    assert rows_in(found.zones, "bus") == sorted(map(sorted, islands))
