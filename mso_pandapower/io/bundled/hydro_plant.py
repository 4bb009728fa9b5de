"""The paper's hydro plant: its maintenance data, and its form as a graph."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from mso_pandapower.io.bundled.assembly import PAPER, assemble, read_rows
from mso_pandapower.model.graph import Graph
from mso_pandapower.model.strategies import paper_strategies
from mso_pandapower.model.study import Study

PLANT_MW, UNIT_MW = 50.0, 25.0
UNITS = [[f"{kind} {unit}" for kind in ("valve", "turbine", "generator", "breaker")] for unit in (1, 2)]
COMMON = ["synchroniser", "breaker 3"]
TRANSFORMERS = ["transformer 1", "transformer 2"]
# In the order of the paper's nodes 1 to 12.
COMPONENTS = [*UNITS[0], *UNITS[1], *COMMON, *TRANSFORMERS]


def plant_study(title: str, network: Any, places: Mapping[str, tuple[str, int]]) -> Study:
    """`places` has the element and the index of each component."""
    by_kind = {row["kind"]: row for row in read_rows("paper/hydro_components.csv")}
    shared = {"group": "plant", "pm_fraction_before_spare": 0.25, "spare_delay": "Exp(24)"}
    return assemble(
        network,
        {"name": title, "hours": 10_000, "lost_energy_per_mwh": 500, "currency": "£"},
        {"current": "1-4"},
        components=[
            {"name": name, "element": places[name][0], "index": places[name][1]}
            | by_kind[name.split()[0]]
            | shared
            | {"source": f"{PAPER}, Table III"}
            for name in COMPONENTS
        ],
        groups=[{"name": "plant", "teams": len(COMPONENTS), "wage_per_hour": 7}],
        strategies=[
            *(strategy.given() for strategy in paper_strategies()),
            {"name": "cm-only", "pm": False},
            {"name": "pm-only", "cm": False},
            {"name": "none", "pm": False, "cm": False, "teams": "0"},
        ],
    )


def hydro_graph() -> Study:
    nodes: list[dict[str, Any]] = [
        {"name": name, "capacity": PLANT_MW if name in COMMON else UNIT_MW} for name in COMPONENTS
    ]
    nodes += [
        {"name": "dam", "kind": "source", "capacity": PLANT_MW},
        {"name": "load", "kind": "demand", "capacity": PLANT_MW},
    ]
    paths = [
        *(["dam", *unit, COMMON[0]] for unit in UNITS),
        COMMON,
        *([COMMON[-1], transformer, "load"] for transformer in TRANSFORMERS),
    ]
    edges = [{"from": start, "to": end} for path in paths for start, end in pairwise(path)]
    graph = Graph.read({"nodes": nodes, "edges": edges}, "hydro-graph")
    places = {name: ("node", position) for position, name in enumerate(COMPONENTS)}
    return plant_study("Hydro plant (graph)", graph, places)
