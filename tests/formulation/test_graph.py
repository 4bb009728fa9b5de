"""The graph LP on systems worked out by hand."""

import networkx as nx
import numpy as np
import pytest
from flow.cases import FULL_RANGE, flagged, graph_flow, levels_with, shed
from pytest import approx

from mso_pandapower.common.errors import InputError


def source(name, capacity=None, **more):
    return {"name": name, "kind": "source", "capacity": capacity, **more}


def demand(name, capacity):
    return {"name": name, "kind": "demand", "capacity": capacity}


def edge(start, end, **more):
    return {"from": start, "to": end, **more}


def test_an_edge_is_rated_where_flow_enters_and_a_node_after_the_loss():
    nodes = [source("well"), {"name": "pump", "capacity": 8}, demand("town", 10)]
    edges = [edge("well", "pump", capacity=20, efficiency=0.5), edge("pump", "town", efficiency=0.9)]
    flow = graph_flow(nodes, edges, profile=FULL_RANGE)
    assert shed(flow) == approx(10 - 8 * 0.9)
    assert shed(flow, ("edge 0", 0.5)) == approx(10 - 5 * 0.9)
    assert shed(flow, ("node 2", 0.5)) == approx(5)
    assert flow.intact.shed_at(np.array([0.3, 0.72, 0.9])) == approx([0, 0, 1.8])


def test_own_consumption_is_paid_only_by_what_runs():
    pumps = [{"name": name, "capacity": 6, "own_consumption": 1} for name in "ab"]
    edges = [edge(*ends) for name in "ab" for ends in (("well", name), (name, "town"))]
    flow = graph_flow([source("well", 20), *pumps, demand("town", 20)], edges, profile=FULL_RANGE)
    assert shed(flow) == approx(20 - 2 * 5)
    assert shed(flow, "node 1") == approx(20 - 5)
    # With 6 from the well, a second pump would only use up more.
    assert shed(flow, ("node 0", 0.3)) == approx(20 - 5)
    assert flagged(flow, ("node 0", 0.3)) == {"node 2", "edge 2", "edge 3"}
    assert shed(flow, ("node 0", 0.02)) == approx(20)
    assert flow.intact.shed_at(np.array([0.0, 0.5, 0.75])) == approx([0, 0, 5])


@pytest.mark.parametrize(("two_way", "lost"), [(False, 4), (True, 4 - 3 * 0.8)])
def test_a_two_way_edge_carries_flow_backward_at_the_same_loss(two_way, lost):
    nodes = [source("west", 10), demand("a", 4), demand("b", 4), source("east", 10)]
    link = edge("a", "b", capacity=3, efficiency=0.8, two_way=two_way)
    flow = graph_flow(nodes, [edge("west", "a"), link, edge("east", "b")])
    assert shed(flow, "node 3") == approx(4 - 3 * 0.8)
    assert shed(flow, "node 0") == approx(lost)
    assert ("edge 1" in flagged(flow, "node 0")) != two_way


def test_a_unit_that_cannot_reach_its_minimum_load_stops_with_its_feed():
    units = [{"name": name, "capacity": 25, "min_load": 12.52} for name in "ab"]
    nodes = [source("dam"), *units, {"name": "trafo", "capacity": 50}, demand("town", 50)]
    edges = [edge(*ends) for name in "ab" for ends in (("dam", name), (name, "trafo"))] + [
        edge("trafo", "town")
    ]
    flow = graph_flow(nodes, edges)
    assert (shed(flow), flagged(flow)) == (0, set())
    assert shed(flow, ("node 3", 0.5)) == approx(25)
    assert flagged(flow, ("node 3", 0.5)) == {"node 2", "edge 2", "edge 3"}
    assert shed(flow, ("node 3", 0.2)) == approx(50)


def test_flow_sent_both_ways_does_not_count_towards_a_minimum_load():
    nodes = [source("well", 10), {"name": "pump", "min_load": 5}, demand("town", 2)]
    edges = [edge("well", "pump"), edge("pump", "town", two_way=True)]
    assert shed(graph_flow(nodes, edges)) == approx(2)


@pytest.mark.parametrize("key", [("node", 1), ("edge", 0)])
def test_a_minimum_load_without_a_meaning_is_refused(key):
    with pytest.raises(InputError, match="min_load: only a source"):
        graph_flow([source("a"), demand("b", 2)], [edge("a", "b", two_way=True)], min_loads={key: 1.0})


@pytest.mark.parametrize("seed", range(22))
def test_random_graphs_match_max_flow_and_a_listing_of_every_path(seed):
    rng = np.random.default_rng(seed)
    pairs = [rng.choice(7, 2, replace=False).astype(str).tolist() for _ in range(11)]
    edges = [
        edge(*pair, capacity=int(rng.integers(1, 9)), two_way=bool(rng.random() < seed % 3 / 2))
        for pair in pairs
    ]
    nodes = [
        source("0", 9),
        source("1", 6),
        *({"name": name} for name in "234"),
        demand("5", 7),
        demand("6", 8),
    ]
    flow = graph_flow(nodes, edges)
    out = int(rng.integers(len(edges)))
    arcs = nx.MultiDiGraph()
    for start, end, size in (("S", "0", 9), ("S", "1", 6), ("5", "T", 7), ("6", "T", 8)):
        arcs.add_edge(start, end, "terminal", capacity=size)
    for number, each in enumerate(edges):
        for ends in (pairs[number], pairs[number][::-1])[: 1 + each["two_way"]] if number != out else ():
            arcs.add_edge(*ends, f"edge {number}", capacity=each["capacity"])
    merged = nx.DiGraph()
    for start, end in arcs.edges():
        merged.add_edge(start, end, capacity=sum(each["capacity"] for each in arcs[start][end].values()))
    state = flow.state(levels_with(flow, f"edge {out}"))
    assert state.shed == approx(15 - nx.maximum_flow_value(merged, "S", "T"))
    steps = [step for path in nx.all_simple_edge_paths(arcs, "S", "T") for step in path]
    running = {name for _, end, key in steps for name in (f"node {end}", key)}
    assert state.flags.tolist() == [str(element) not in running for element in flow.elements]
