"""Read a pandapower net as a Grid. The net is never changed."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from mso_pandapower.adapter.checks import ENDS, SWITCHED
from mso_pandapower.adapter.columns import column, in_service
from mso_pandapower.adapter.dclines import one_way_links
from mso_pandapower.adapter.injections import injections
from mso_pandapower.adapter.ppc import branch_data
from mso_pandapower.adapter.working_copy import working_copy
from mso_pandapower.common.errors import InputError
from mso_pandapower.formulation.grid import Grid
from mso_pandapower.formulation.network import Element, Loads

_USUAL = {"efficiency": 1.0, "fixed_loss": 0.0, "side": -1, "circuit": 0, "rated_by_base": False}


def read_grid(user_net: Any, elements: tuple[Element, ...], peak: float = 1.0, model: str = "dc") -> Grid:
    """`peak` is the factor on every load that gives the reference demand."""
    net = working_copy(user_net, model)
    rows = injections(net)
    # A grid-forming source without capacity still holds the voltage for others.
    demands, sources = rows[rows.supply < 0], rows[(rows.supply > 0) | rows.forming]
    position = pd.Series(np.arange(len(net.bus)), net.bus.index)
    ties = [element.row for element in elements if element.is_tie]
    if shut := [row for row in ties if net.switch.closed[row]]:
        raise InputError(
            *(f"net.switch, row {row}: a tie is normally open. Set closed to False." for row in shut)
        )
    closed = net.switch.closed | net.switch.index.isin(ties)
    branches = _by_circuit(net, _branches(net, closed, position, model == "dc"), elements)
    bus_count = len(net.bus) + len(in_service(net, "trafo3w"))
    bus_live = np.r_[net.bus.in_service.to_numpy(bool), np.ones(bus_count - len(net.bus), bool)]

    switched = _switched_branches(net, branches)
    live = bus_live[branches.start] & bus_live[branches.end]
    for switch in net.switch.index[~closed]:
        live[switched[switch]] = False
    sources = sources[bus_live[position[sources.bus]]]
    if sources.forming[sources.supply > 0].all():
        sources = sources[sources.supply > 0]
    parts: dict[tuple[str, int, int], list[int]] = defaultdict(list)
    for bus in net.bus.index[bus_live[: len(net.bus)]]:
        parts["bus", bus, 0].append(position[bus])
    renumbered = bus_count + np.cumsum(live) - 1
    for switch, found in switched.items():
        parts["switch", switch, 0] += [renumbered[branch] for branch in found if live[branch]]
    branches = branches[live]
    keys = list(zip(branches.element, branches.row, branches.circuit, strict=True))
    keys += [(table, row, 0) for table, row in zip(sources.element, sources.row, strict=True)]
    for part, (table, row, circuit) in enumerate(keys, bus_count):
        for which in {0, circuit}:
            parts[table, row, which].append(part)

    loads = Loads(
        list(demands.element),
        demands.row.to_numpy(),
        ["" if pd.isna(name) else str(name) for name in demands["name"]],
        -demands.supply.to_numpy() * peak,
        demands.priority.to_numpy(),
        demands.customers.to_numpy(),
    )
    element_parts = tuple(
        tuple(map(int, parts[element.table, element.row, element.circuit])) for element in elements
    )
    labels = [f"{table} {row}" for table, row, _ in keys]
    return Grid(
        elements=elements,
        element_parts=element_parts,
        element_dead=np.array([not own for own in element_parts], bool),
        loads=loads,
        load_bus=position[demands.bus].to_numpy(),
        bus_in_service=bus_live,
        start=branches.start.to_numpy(int),
        end=branches.end.to_numpy(int),
        reactance=branches.reactance.to_numpy(float),
        shift=branches["shift"].to_numpy(float) * net.sn_mva,
        rating=branches.rating.to_numpy(float),
        rated_by_base=branches.rated_by_base.to_numpy(bool),
        efficiency=branches.efficiency.to_numpy(float),
        fixed_loss=branches.fixed_loss.to_numpy(float),
        is_dcline=(branches.element == "dcline").to_numpy(),
        branch_names=labels[: len(branches)],
        source_bus=position[sources.bus].to_numpy(),
        capacity=sources.supply.clip(lower=0).to_numpy(float),
        forming=sources.forming.to_numpy(bool),
        source_names=labels[len(branches) :],
    )


def _branches(net: Any, closed: pd.Series, position: pd.Series, needs_reactances: bool) -> pd.DataFrame:
    """Every branch in service, with the bus that a switch on it would stand at (for a trafo3w's windings)."""
    couplers = net.switch[(net.switch.et == "b") & closed]
    tables = {element: in_service(net, element) for element in ENDS}
    resistive = couplers.z_ohm > 0
    data = branch_data(
        net, {key: table.index for key, table in tables.items()} | {"switch": couplers.index[resistive]}
    )
    parts = []

    def add(
        element: str, table: pd.DataFrame, start: Any, end: Any, numbers: np.ndarray, **more: Any
    ) -> None:
        if len(table):
            values = dict(zip(("reactance", "shift", "rating"), numbers.T, strict=True))
            keys = {"element": element, "row": table.index, "start": start, "end": end}
            parts.append(pd.DataFrame(keys | values | _USUAL | more))

    def at(table: pd.DataFrame, name: str) -> np.ndarray:
        return position[table[name]].to_numpy()

    for element in ("line", "trafo", "impedance"):
        table = tables[element]
        start, end = (at(table, name) for name in ENDS[element])
        by_base = column(table, "rated_by_base", 0.0).to_numpy(bool)
        add(element, table, start, end, data[element], rated_by_base=by_base)
    table = tables["trafo3w"]
    star = len(position) + np.arange(len(table))
    for name, numbers in zip(ENDS["trafo3w"], np.split(data["trafo3w"], 3), strict=True):
        start, end = (at(table, name), star) if name == "hv_bus" else (star, at(table, name))
        add("trafo3w", table, start, end, numbers, side=table[name].to_numpy())
    numbers = np.zeros((len(couplers), 3))
    numbers[resistive.to_numpy()] = data["switch"]
    add("switch", couplers, at(couplers, "bus"), at(couplers, "element"), numbers)
    table = one_way_links(tables["dcline"])
    numbers = np.c_[np.zeros((len(table), 2)), table.max_p_mw]
    losses = {"efficiency": 1 / (1 + table.loss_percent.to_numpy() / 100), "fixed_loss": table.loss_mw.values}
    add("dcline", table, at(table, "from_bus"), at(table, "to_bus"), numbers, **losses)

    columns = {"element": object, "row": int, "start": int, "end": int}
    columns |= dict.fromkeys(("reactance", "shift", "rating"), float)
    columns |= {name: type(value) for name, value in _USUAL.items()}
    branches = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=list(columns))
    branches = branches.astype(columns)
    if not needs_reactances:
        branches[["reactance", "shift"]] = 0.0
    _check_numbers(branches)
    branches.loc[(branches.rating == 0) & (branches.element != "dcline"), "rating"] = np.inf
    return branches


def _check_numbers(branches: pd.DataFrame) -> None:
    bad = ~np.isfinite(branches[["reactance", "shift", "fixed_loss"]]).all(axis=1) | ~(branches.rating >= 0)
    if bad.any():
        raise InputError(
            *(
                f"net.{element}, row {row}: its data give no valid reactance, shift or rating. "
                "Check its impedance, tap and rating columns."
                for element, row in branches[bad][["element", "row"]]
                .drop_duplicates()
                .itertuples(index=False)
            )
        )


def _by_circuit(net: Any, branches: pd.DataFrame, elements: tuple[Element, ...]) -> pd.DataFrame:
    """A branch for each parallel circuit of the rows whose circuits fail one by one."""
    split = {(element.table, element.row) for element in elements if element.circuit}
    if not split:
        return branches
    counts = np.array(
        [
            int(net[table].parallel[row]) if (table, row) in split else 0
            for table, row in zip(branches.element, branches.row, strict=True)
        ],
        int,
    )
    copies = np.maximum(counts, 1)
    branches = branches.assign(reactance=branches.reactance * copies, rating=branches.rating / copies)
    branches = branches.loc[branches.index.repeat(copies)]
    number = branches.groupby(level=0).cumcount().to_numpy() + 1
    return branches.assign(circuit=number * (counts > 0).repeat(copies)).reset_index(drop=True)


def _switched_branches(net: Any, branches: pd.DataFrame) -> dict[int, list[int]]:
    """The branches that each switch on a line or transformer opens."""
    found = defaultdict(list)
    for branch, key in enumerate(zip(branches.element, branches.row, branches.side, strict=True)):
        found[key].append(branch)
    switches = net.switch[net.switch.et != "b"]
    switched: dict[int, list[int]] = defaultdict(list)
    for row, kind, target, bus in zip(
        switches.index, switches.et, switches.element, switches.bus, strict=True
    ):
        switched[row] = found[SWITCHED[kind], target, bus if kind == "t3" else -1]
    return switched
