"""Finds the elements of a net or a graph that components and ties name, and copies a net for a study."""

import copy
import math
import re
from collections import defaultdict
from typing import Any, get_args

import pandas as pd

from mso_pandapower.adapter.columns import column, flag, name_text
from mso_pandapower.common.errors import InputError, short_list, suggest
from mso_pandapower.io.series.links import LINK_COLUMNS
from mso_pandapower.model.components import Element
from mso_pandapower.model.graph import Graph
from mso_pandapower.model.spec import fold

# The column that ties an element to its rows in the `mso_*` tables.
ID_COLUMN = "mso_id"
GRAPH_ELEMENTS = ("node", "edge")
NET_ELEMENTS = tuple(element for element in get_args(Element) if element not in GRAPH_ELEMENTS)
# Like "line 3" or "trafo 0 circuit 2".
_DEFAULT_NAME = re.compile(r"(?P<element>\w+) (?P<index>[0-9]+)(?: circuit (?P<circuit>[1-9][0-9]*))?")


def check_is_net(net: Any) -> None:
    if not isinstance(net, dict) or not isinstance(net.get("bus"), pd.DataFrame):
        raise InputError(f"net: a {type(net).__name__} is not a pandapower net. Pass the net itself.")


def bare_copy(net: Any) -> Any:
    """A deep copy of the net alone: without results, solver internals or a study's tables.

    It shares the tables of SimBench's profiles, which are large, and which no study reads once it is built.
    """
    bare = copy.copy(net)
    for key, value in net.items():
        is_table = isinstance(value, pd.DataFrame)
        if key.startswith(("mso_", "res_mso")):
            del bare[key]
        elif key.startswith("_ppc"):
            bare[key] = None
        elif is_table and key.startswith("res_"):
            bare[key] = value.iloc[:0]
        elif is_table and (own := [name for name in (ID_COLUMN, *LINK_COLUMNS) if name in value]):
            bare[key] = value.drop(columns=own)
    profiles = bare.pop("profiles") if isinstance(bare.get("profiles"), dict) else None
    bare = copy.deepcopy(bare)
    if profiles is not None:
        bare["profiles"] = dict(profiles)
    return bare


class ElementFinder:
    """Finds an element's row by its index or its name. `element` is a table's name, like "line"."""

    def __init__(self, network: Any, tables: tuple[str, ...] = NET_ELEMENTS) -> None:
        self.network = network
        self.tables = GRAPH_ELEMENTS if isinstance(network, Graph) else tables
        # Each of these is filled for a table when that is first asked for.
        self._names: dict[str, dict[int, str]] = {}
        self._indices_by_name: dict[str, dict[str, list[int]]] = {}
        self._indices_out: dict[str, set[int]] = {}
        self._lengths: dict[int, float] = {}

    def names(self, element: str) -> dict[int, str]:
        """The name at each index of a table, which is empty where there is none."""
        if element not in self._names:
            self._names[element] = self._read_names(element)
            self._indices_by_name[element] = defaultdict(list)
            for index, name in self._names[element].items():
                self._indices_by_name[element][fold(name)].append(index)
        return self._names[element]

    def _read_names(self, element: str) -> dict[int, str]:
        if element == "node":
            return dict(enumerate(node.name for node in self.network.nodes))
        if element == "edge":
            return dict(enumerate(edge.label for edge in self.network.edges))
        table = self.network[element]
        if "name" not in table:
            return dict.fromkeys(table.index.tolist(), "")
        return dict(zip(table.index.tolist(), map(name_text, table["name"]), strict=True))

    def find(self, element: str, index: int | None, name: str | None, where: str) -> int:
        """The element's index. If both `index` and `name` are given, they must agree."""
        if element not in self.tables:
            network = "graph" if isinstance(self.network, Graph) else "pandapower net"
            raise InputError(
                f"{where}, element: a {network} has no {element}. Use one of: {short_list(self.tables, 12)}."
            )
        names = self.names(element)
        if index is None:
            return self._find_by_name(element, str(name), where)
        if index not in names:
            fix = f"Use one of: {short_list(names)}." if names else "Add one, or name another element."
            raise InputError(f"{where}, index: there is no {element} {index}. {fix}")
        if name is not None and fold(name) != fold(names[index]):
            raise InputError(
                f"{where}, element_name: {element} {index} is named {names[index]!r}, not {name!r}. "
                "Correct index or element_name, or give only one."
            )
        return index

    def _find_by_name(self, element: str, name: str, where: str) -> int:
        indices = self._indices_by_name[element].get(fold(name), [])
        if len(indices) > 1:
            raise InputError(
                f"{where}, element_name: {len(indices)} of them are named {name!r} "
                f"({element} {short_list(indices)}). Give the index instead."
            )
        if not indices:
            known = [each for each in self._names[element].values() if each]
            fix = suggest(name, known) if known else "None has a name: give the index instead."
            raise InputError(f"{where}, element_name: no {element} is named {name!r}. {fix}")
        return indices[0]

    def meant_by(self, name: str, element: str | None, where: str) -> dict[str, Any]:
        """The keys of the element that a component's name alone points to, or none.

        That is a default name like "line 3", or the element's own. `element` narrows it to one table.
        """
        tables = [table for table in self.tables if element in (None, table)]
        found: dict[tuple[str, int], dict[str, Any]] = {}
        for table in tables:
            self.names(table)
            for index in self._indices_by_name[table].get(fold(name), []):
                found[table, index] = {"element": table, "index": index}
        default = _DEFAULT_NAME.fullmatch(fold(name))
        if (
            default
            and default["element"] in tables
            and int(default["index"]) in self.names(default["element"])
        ):
            table, index = default["element"], int(default["index"])
            circuit = {"circuit": int(default["circuit"])} if default["circuit"] else {}
            found[table, index] = {"element": table, "index": index} | circuit
        if len(found) > 1:
            choices = short_list(f"the {table} with index {index}" for table, index in found)
            why = ", since the net gives one of them that name" if default else ""
            raise InputError(
                f"{where}, name: {name!r} could be {choices}{why}. Give element and index; for fitted rows, "
                "as columns of the register."
            )
        return next(iter(found.values()), {})

    def is_out(self, element: str, index: int) -> bool:
        """Out of service, or an open switch."""
        if element in GRAPH_ELEMENTS:
            return False
        if element not in self._indices_out:
            table = self.network[element]
            is_in = flag(table, "closed" if element == "switch" else "in_service")
            self._indices_out[element] = set(table.index[~is_in])
        return index in self._indices_out[element]

    def all_out(self, element: str) -> list[int]:
        return [index for index in self.names(element) if self.is_out(element, index)]

    def open_switches_on(self, line: int) -> list[int]:
        switch = self.network.switch
        return list(
            switch.index[(switch.et == "l") & (column(switch, "element") == line) & ~flag(switch, "closed")]
        )

    def check_circuit(self, element: str, index: int, circuit: int, where: str) -> None:
        count = float(column(self.network[element].loc[[index]], "parallel", 1.0).iloc[0])
        if circuit > count or not count.is_integer():
            raise InputError(
                f"{where}, circuit: {element} {index} has parallel = {count:g}, so it has no circuit "
                f"{circuit}. Correct one of the two."
            )

    def length_km(self, line: int, where: str) -> float:
        if not self._lengths:
            lengths = pd.to_numeric(self.network.line["length_km"], errors="coerce")
            self._lengths = lengths[~lengths.index.duplicated()].astype(float).to_dict()
        length = self._lengths[line]
        if not 0 < length < math.inf:
            raise InputError(
                f"{where}, failures_per_km_year: line {line} has a length_km of {length:g}. "
                "Correct the net, or use failures_per_year."
            )
        return length
