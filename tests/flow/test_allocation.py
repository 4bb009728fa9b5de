"""Which loads are shed."""

import numpy as np
import pandapower as pp
import pytest
from flow.cases import (
    FULL_RANGE,
    add_gen,
    add_line,
    buses,
    flow_of,
    graph_flow,
    levels_with,
    random_net,
    random_states,
    triangle,
)
from pytest import approx

from mso_pandapower.flow.allocation import Allocator


def by_load(flow, *out, scale=1.0):
    return Allocator(flow).shed_by_load(flow.state(levels_with(flow, *out)), np.array([scale]))[0]


def star(priorities=(0, 0, 0), **settings):
    """A 120 MW gen, with lines of 100 MW to loads of 20, 40 and 60 MW."""
    net = buses(4)
    add_gen(net, 0, 120)
    for bus, priority in enumerate(priorities, 1):
        add_line(net, 0, bus, 100)
        pp.create_load(net, bus, 20 * bus, priority=priority)
    return flow_of(net, profile=FULL_RANGE, **settings)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["dc", "transport", "copperplate"])
def test_priority_first_then_pro_rata(model):
    equal, ranked = star(flow=model), star((0, 0, 1), flow=model)
    assert by_load(equal, ("gen 0", 0.75)) == approx([5, 10, 15])
    assert by_load(equal, ("gen 0", 0.25), scale=0.5) == approx([5, 10, 15])
    assert by_load(ranked, ("gen 0", 0.75)) == approx([10, 20, 0])
    assert by_load(ranked, ("gen 0", 0.25)) == approx([20, 40, 30])


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["highs", "pandapower"])
def test_what_the_network_forces_on_one_load_spares_the_others(solver):
    flow = star((0, 0, 1), solver=solver)
    assert by_load(flow, "line 2") == approx([0, 0, 60])
    assert by_load(flow, ("line 2", 0.15), ("gen 0", 0.5)) == approx([5, 10, 45])
    assert by_load(flow, ("line 0", 0.02), ("gen 0", 0.75)) == approx([18, 12, 0])


def test_the_least_total_comes_before_priority():
    """A MW at bus 2 puts twice as much on the full line as one at bus 1."""
    net = triangle(40)
    net.line.loc[[0, 1], "max_i_ka"] *= 10
    net.load["priority"] = 1
    pp.create_load(net, 1, 30, priority=0)
    assert by_load(flow_of(net)) == approx([10, 0])


def test_demands_of_a_graph_share_by_the_same_rule():
    towns = [{"name": name, "kind": "demand", "capacity": size} for name, size in (("a", 4), ("b", 12))]
    edges = [{"from": "well", "to": name} for name in "ab"]
    flow = graph_flow([{"name": "well", "kind": "source", "capacity": 8}, *towns], edges)
    assert by_load(flow) == approx([2, 6])
    assert by_load(flow, "edge 0") == approx([4, 4])
    assert by_load(flow, ("node 1", 0.25)) == approx([3, 5])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_split_adds_up_and_does_not_depend_on_the_order_of_the_tables(seed):
    net, scales = random_net(seed, size=10, exotic=False), np.array([0.6, 1.0])
    flow = flow_of(net, profile=FULL_RANGE)
    for table in ("load", "line", "gen", "bus"):
        net[table] = net[table].iloc[::-1]
    mirror = flow_of(
        net, [(element.table, element.row) for element in flow.elements], profile=FULL_RANGE, screened=False
    )
    ours, theirs = Allocator(flow), Allocator(mirror)
    for levels in random_states(flow, 12, seed, 4):
        split = ours.shed_by_load(flow.state(levels), scales)
        assert split.sum(axis=1) == approx(flow.state(levels).shed_at(scales), abs=flow.tolerance)
        assert split == approx(theirs.shed_by_load(mirror.state(levels), scales)[:, ::-1], abs=flow.tolerance)
