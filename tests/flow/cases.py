"""Studies and states for the tests of the load flow."""

import copy
from functools import cache

import numpy as np
import pandapower as pp
import pandapower.networks as pn
from pytest import approx

from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.model.components import Component, Tie
from mso_pandapower.model.demand import CONSTANT, Profile
from mso_pandapower.model.graph import Graph
from mso_pandapower.model.study import Options, Study

BRANCHES = ("line", "trafo", "trafo3w", "impedance", "dcline")
SOURCES = ("gen", "sgen", "ext_grid")
EVERY_KIND = ("bus", "switch", *BRANCHES, *SOURCES)
FULL_RANGE = Profile.of([0.0, 1.0])


@cache
def named_net(name):
    """Shared between tests, so copy it before changing it."""
    return getattr(pn, name)()


def element_keys(net, kinds=BRANCHES + SOURCES):
    return [(kind, int(row)) for kind in kinds for row in net[kind].index]


def study_of(network, keys=None, flow="dc", profile=CONSTANT, min_loads=None, ties=()):
    """A component on each (element, index[, circuit]) of `keys`; by default on every branch and source."""
    first = Component(element="line", index=0, failure=1000, repair=10)
    components = tuple(
        first.model_copy(
            update={
                "name": " ".join(map(str, (kind, row, *circuit))),
                "element": kind,
                "index": row,
                "circuit": circuit[0] if circuit else None,
                "min_load": (min_loads or {}).get((kind, row), 0.0),
            }
        )
        for kind, row, *circuit in (element_keys(network) if keys is None else keys)
    )
    closable = tuple(Tie(index=int(row), switching_time=1) for row in ties)
    return Study(network, components, ties=closable, options=Options(flow=flow), profile=profile)


def flow_of(network, keys=None, solver="highs", screened=True, **settings):
    return LoadFlow(study_of(network, keys, **settings), solver, screened)


def graph_flow(nodes, edges, **settings):
    """Every node and edge is a component."""
    graph = Graph.model_validate({"nodes": nodes, "edges": edges})
    keys = [("node", n) for n in range(len(nodes))] + [("edge", e) for e in range(len(edges))]
    return flow_of(graph, keys, **settings)


def levels_with(flow, *out):
    """Each of `out` is an element's name, as "line 3", or a pair of that and its level."""
    levels, names = flow.solver.intact.copy(), [str(element) for element in flow.elements]
    for each in out:
        name, level = (each, 0.0) if isinstance(each, str) else each
        levels[names.index(name)] = level
    return levels


def shed(flow, *out):
    return flow.state(levels_with(flow, *out)).shed


def both_solvers(flow, *out):
    """The shedding, once rundcopp has confirmed it."""
    ours = shed(flow, *out)
    assert flow.pandapower_shedding(levels_with(flow, *out)) == approx(ours, abs=1e-3)
    return ours


def flagged(flow, *out):
    """The names of the elements in Shutdown, and of the ties to close."""
    flags = flow.state(levels_with(flow, *out)).flags
    return {str(element) for element, flag in zip(flow.elements, flags, strict=True) if flag}


def random_states(flow, count, seed, most_out=12):
    """Up to `most_out` elements down, a fifth of them by half. Every third state also cuts a bus off."""
    rng = np.random.default_rng(seed)
    grid, failing = flow.network, np.flatnonzero(flow.solver.intact)
    for number in range(count):
        levels = flow.solver.intact.copy()
        down = rng.choice(failing, rng.integers(1, min(most_out, len(failing)) + 1), replace=False)
        levels[down] = np.where(rng.random(len(down)) < 0.2, 0.5, 0.0)
        if number % 3 == 0:
            bus = rng.choice(np.r_[grid.load_bus, grid.source_bus])
            cut = set(grid.bus_count + np.flatnonzero((grid.start == bus) | (grid.end == bus)))
            levels[[element for element in failing if cut & set(grid.element_parts[element])]] = 0.0
        yield levels


@cache
def _empty_net():
    return pp.create_empty_network(add_stdtypes=False)


def buses(count, vn_kv=110.0):
    net = copy.deepcopy(_empty_net())
    pp.create_buses(net, count, vn_kv)
    return net


def add_line(net, start, end, rating_mw=1e4, x_ohm=10.0, **more):
    max_i_ka = rating_mw / (np.sqrt(3) * net.bus.vn_kv[start])
    return pp.create_line_from_parameters(net, start, end, 1.0, 0.1, x_ohm, 0.0, max_i_ka, **more)


def add_gen(net, bus, capacity, **more):
    return pp.create_gen(net, bus, p_mw=0.0, max_p_mw=capacity, **more)


def triangle(demand=50.0):
    """A 100 MW gen at bus 0 and a load at bus 2. Line 2 joins them and takes 2/3 of the flow, up to 30 MW."""
    net = buses(3)
    add_gen(net, 0, 100)
    for start, end in ((0, 1), (1, 2), (0, 2)):
        add_line(net, start, end, 30)
    pp.create_load(net, 2, demand)
    return net


def random_net(seed, size=8, exotic=True):
    """A small meshed net with tight ratings. `exotic` adds switches, phase shifters and dclines."""
    rng = np.random.default_rng(seed)
    net = buses(size)
    pairs = [(int(rng.integers(bus)), bus) for bus in range(1, size)]
    pairs += [tuple(rng.choice(size, 2, replace=False)) for _ in range(rng.integers(1, size))]
    for start, end in pairs:
        kind = rng.random() if exotic else 1.0
        rating = 10.0 * rng.integers(1, 9)
        if kind < 0.08:
            pp.create_switch(net, start, end, "b")
        elif kind < 0.16:
            shift = rng.uniform(-4, 4)
            pp.create_transformer_from_parameters(net, start, end, rating, 110, 110, 0.3, 10, 0, 0, shift)
        elif kind < 0.2:
            pp.create_dcline(net, start, end, rng.choice([-1, 1]), 3.0, 0.0, 1.0, 1.0, max_p_mw=rating)
        else:
            line = add_line(net, start, end, rating, rng.uniform(2, 30))
            if kind < 0.3:
                pp.create_switch(net, start, line, "l")
    loaded = rng.choice(size, size // 2 + 1)
    pp.create_loads(net, loaded, rng.integers(5, 40, len(loaded)), priority=rng.integers(0, 2, len(loaded)))
    supplied = rng.choice(size, size // 2)
    pp.create_gens(net, supplied, 0.0, max_p_mw=10.0 * rng.integers(2, 9, len(supplied)))
    return net


def varied_net(seed, size=8):
    """A random net with sources that follow, parallel circuits, jumpers and two-way dclines; and its keys."""
    rng, net = np.random.default_rng(seed), random_net(seed, size)
    net.gen["grid_forming"] = rng.random(len(net.gen)) < 0.7
    pp.create_sgens(net, rng.choice(size, 3), 10.0 * rng.integers(1, 4, 3))
    net.line["parallel"] = rng.choice([1, 1, 2, 3], len(net.line))
    if seed % 3 == 0:
        net.line["x_ohm_per_km"] *= 10.0 ** -rng.choice([0, 0, 4, 8], len(net.line))
    if seed % 2:
        ends, losses = rng.choice(size, 2, replace=False), (rng.choice([0, 4.0]), rng.choice([0, 1.5]))
        pp.create_dcline(net, *ends, 1.0, *losses, 1.0, 1.0, max_p_mw=30.0, min_p_mw=-20.0)
    keys = element_keys(net, EVERY_KIND)
    for row, count in net.line.parallel[net.line.parallel > 1].items():
        keys += [("line", row, circuit + 1) for circuit in range(count)]
    return net, keys


def feeders(seed, size=14):
    """Two random trees with tight ratings, some bus-bus switches in them, and five ties of both kinds."""
    rng = np.random.default_rng(seed)
    net = buses(size, 20.0)
    for bus in (0, 1):
        add_gen(net, bus, 40)
    for bus in range(2, size):
        parent = int(rng.integers(bus))
        if rng.random() < 0.25:
            pp.create_switch(net, parent, bus, "b")
        else:
            add_line(net, parent, bus, rng.choice([12, 40, 40]), rng.uniform(1, 5))
    loaded = rng.choice(np.arange(2, size), 8, replace=False)
    pp.create_loads(net, loaded, rng.integers(1, 6, len(loaded)))
    keys = element_keys(net, ("line", "switch", "gen"))
    ties = []
    for number in range(5):
        start, end = rng.choice(size, 2, replace=False)
        kind, target = ("b", end) if number < 2 else ("l", add_line(net, start, end, rng.choice([3, 8, 40])))
        ties.append(pp.create_switch(net, start, target, kind, closed=False))
    return net, keys, ties
