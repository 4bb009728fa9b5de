"""The paper's hydro plant as its graph: a node for each component, between the dam and the load."""

from itertools import pairwise
from typing import Any

from mso_pandapower.io.bundled.hydro_data import (
    COMMON_PATH,
    COMPONENTS,
    PLANT_MW,
    TRANSFORMERS,
    UNIT_MW,
    UNITS,
    plant_study,
)
from mso_pandapower.model.graph import Graph
from mso_pandapower.model.study import Study


def hydro_graph_study() -> Study:
    nodes: list[dict[str, Any]] = [
        {"name": name, "capacity": PLANT_MW if name in COMMON_PATH else UNIT_MW} for name in COMPONENTS
    ]
    nodes += [
        {"name": "dam", "kind": "source", "capacity": PLANT_MW},
        {"name": "load", "kind": "demand", "capacity": PLANT_MW},
    ]
    paths = [
        *(["dam", *unit, COMMON_PATH[0]] for unit in UNITS),
        COMMON_PATH,
        *([COMMON_PATH[-1], transformer, "load"] for transformer in TRANSFORMERS),
    ]
    edges = [{"from": start, "to": end} for path in paths for start, end in pairwise(path)]
    graph = Graph.read({"nodes": nodes, "edges": edges}, "hydro-graph")
    elements = {name: ("node", position) for position, name in enumerate(COMPONENTS)}
    return plant_study("Hydro plant (graph)", graph, elements)
