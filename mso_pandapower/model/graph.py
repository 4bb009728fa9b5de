"""A non-electrical system: nodes and edges with capacities."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mso_pandapower.common.errors import suggest
from mso_pandapower.model.spec import Amount, Count, Name, Number, Share, Spec, about, fold


class Node(Spec):
    name: Name = about("Unique.", ...)
    kind: Literal["source", "transit", "demand"] = about("What it does.", "transit")
    capacity: Amount | None = about("What it can supply or pass, unlimited by default; or its demand.")
    min_load: Amount = about("The least that a source or transit node can run at.", 0.0)
    own_consumption: Amount = about("What a source or transit node uses up while it runs.", 0.0)
    priority: Number = about("A demand with a higher one is shed later.", 0.0)
    customers: Count | None = about("A demand's customers, for SAIFI and SAIDI.")
    profile: Name | None = about("The column of the time series that a demand or a source follows.")

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        if self.kind == "demand" and self.capacity is None:
            raise ValueError("capacity is missing. Give the demand of a demand node as its capacity.")
        if self.kind == "demand" and (self.min_load or self.own_consumption):
            raise ValueError(
                "a demand has no min_load or own_consumption. Put them on a transit node before it."
            )
        if self.kind == "transit" and self.profile:
            raise ValueError("a transit node has no profile. Put it on a source or a demand.")
        return self


class Edge(Spec):
    name: Name | None = about("By default its two ends, as in `well-pump`.")
    start: Name = about("The node that it leaves.", ..., alias="from")
    end: Name = about("The node that it enters.", ..., alias="to")
    capacity: Amount | None = about("The most that may enter it; unlimited by default.")
    efficiency: Annotated[Share, Field(gt=0)] = about("The share of the flow that arrives.", 1.0)
    two_way: bool = about("Flow may go either way.", False)

    @property
    def label(self) -> str:
        return self.name or f"{self.start}-{self.end}"


class Graph(Spec):
    nodes: tuple[Node, ...] = about("The nodes of a graph, in place of a net.", ...)
    edges: tuple[Edge, ...] = about("Its edges.", ...)

    @model_validator(mode="after")
    def _check(self) -> Self:
        positions = self.positions
        for position, node in enumerate(self.nodes):
            if positions[fold(node.name)] != position:
                raise ValueError(f"two nodes are named {fold(node.name)!r}. Rename one.")
        for number, edge in enumerate(self.edges, 1):
            for end in (edge.start, edge.end):
                if fold(end) not in positions:
                    fix = suggest(end, (node.name for node in self.nodes))
                    raise ValueError(f"edge {number} names the unknown node {end!r}. {fix}")
            if fold(edge.start) == fold(edge.end):
                raise ValueError(f"edge {number} joins {edge.start!r} to itself. Correct one end.")
        for kind in ("source", "demand"):
            if not any(node.kind == kind and node.capacity != 0 for node in self.nodes):
                raise ValueError(f'the graph has no {kind}. Give a node kind = "{kind}" and a capacity.')
        return self

    @property
    def positions(self) -> dict[str, int]:
        return {fold(node.name): position for position, node in enumerate(self.nodes)}
