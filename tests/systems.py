"""Small systems for tests, and ways to read their histories."""

from itertools import pairwise, product

import pandapower as pp

import mso_pandapower as mso
from mso_pandapower.io.nets.reader import empty_net
from mso_pandapower.io.studies.builder import build_study
from mso_pandapower.io.studies.raw import RawEntry, RawStudy
from mso_pandapower.model.demand import CONSTANT
from mso_pandapower.model.graph import Graph

NEVER = 1e9


def part(name, **keys):
    """A component on a node of its own, or on the node `on`. Unless told otherwise it never fails."""
    return {"name": name, "failure": NEVER, "repair": 1} | keys


def chain(*stages, demand=10, groups=(), stores=(), strategy=None, profile=CONSTANT, **options):
    """Stages in series between a source and a demand. A stage is a part, or a list of parts in parallel.

    A part's `capacity` is by default the demand. With groups, a part that names none belongs to the first.
    """
    stages = [stage if isinstance(stage, list) else [stage] for stage in stages]
    parts = [each for stage in stages for each in stage]
    nodes = [{"name": "source", "kind": "source"}, {"name": "town", "kind": "demand", "capacity": demand}]
    nodes += [{"name": p["name"], "capacity": p.get("capacity", demand)} for p in parts if "on" not in p]
    layers = [[each["name"] for each in stage if "on" not in each] for stage in stages]
    pairs = pairwise([["source"], *filter(None, layers), ["town"]])
    edges = [{"from": start, "to": end} for pair in pairs for start, end in product(*pair)]
    components = [
        {"element": "node", "element_name": each.get("on", each["name"])}
        | ({"group": groups[0]["name"]} if groups else {})
        | {key: value for key, value in each.items() if key not in ("on", "capacity")}
        for each in parts
    ]
    graph = Graph.read({"nodes": nodes, "edges": edges}, "graph")
    raw = RawStudy("test", graph, options=[RawEntry("options", options)], profile=profile)
    raw.strategies = [RawEntry("strategy", {"name": "tested"} | (strategy or {}))]
    for key, rows in (("components", components), ("groups", groups), ("stores", stores)):
        setattr(raw, key, [RawEntry(row["name"], row) for row in rows])
    return build_study(raw)


def crew(teams=1, name="crew", **keys):
    return {"name": name, "teams": teams} | keys


def run(study, samples=1, seed=1, **options):
    return mso.simulate(study, samples=samples, seed=seed, workers=1, **options)


def once(*stages, **keys):
    """The one history of a chain on constant times."""
    return run(chain(*stages, **keys))


def _lasting(rows, column, first):
    """(hour, value) at each change, without values that last no time."""
    changes, now = [], first
    for hour, value in dict(zip(rows.hour.round(6), rows[column], strict=True)).items():
        if value != now:
            changes.append((hour, now := value))
    return changes


def states(result, name, history=0):
    """A component's changes of state, as in "100 cm, 110 working"."""
    log = result.event_log(history)
    rows = log[(log.kind == "state") & (log.component == name)]
    return ", ".join(f"{hour:g} {state}" for hour, state in _lasting(rows, "event", "working"))


def outputs(result):
    """(hour, output) at the start and at each change."""
    log = result.event_log()
    return _lasting(log[log.kind == "output"].round({"value": 6}), "value", None)


def hours_of(result, kind, name):
    """When a Shutdown, planned outage or tie begins and ends, in turn."""
    log = result.event_log()
    return log.hour[(log.kind == kind) & (log.component == name)].round(6).tolist()


def assert_near(estimate, expected, errors=4):
    """An Estimate, or a mean and its standard error, against the truth."""
    mean, stderr = estimate if isinstance(estimate, tuple) else (estimate.mean, estimate.stderr)
    assert abs(mean - expected) <= errors * stderr + 1e-9, f"{mean} ± {stderr}, expected {expected}"


def cell(table, row, column):
    """A table's mean and its standard error."""
    return table.at[row, column], table.at[row, f"{column}_stderr"]


def lines_net(lines, loads, ratings=None):
    """A 20 kV net fed at bus 0, from pairs of buses and each bus's load in MW. Lines have one reactance."""
    net = empty_net()
    pp.create_buses(net, 1 + max(map(max, lines)), 20.0)
    pp.create_ext_grid(net, 0)
    for (start, end), rating in zip(lines, ratings or [100] * len(lines), strict=True):
        pp.create_line_from_parameters(
            net, start, end, 1.0, 0.1, 0.3, 0.0, rating / 20 / 3**0.5, max_loading_percent=100
        )
    for bus, load in loads.items():
        pp.create_load(net, bus, load, name=f"bus {bus}")
    return net
