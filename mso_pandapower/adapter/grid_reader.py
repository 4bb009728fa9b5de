"""Read a pandapower net as a Grid. The net is never changed."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from mso_pandapower.adapter.branches import NO_WINDING, branch_table, split_circuits
from mso_pandapower.adapter.checks import SWITCHED
from mso_pandapower.adapter.columns import in_service, name_text
from mso_pandapower.adapter.injections import injections, with_storage
from mso_pandapower.adapter.working_copy import with_lines_in_service, working_copy
from mso_pandapower.common.errors import InputError
from mso_pandapower.formulation.grid import Grid
from mso_pandapower.formulation.network import NO_DEMAND, Element, Loads, Peaks, Row, Storage


def read_grid(user_net: Any, elements: tuple[Element, ...], peak: float = 1.0, model: str = "dc") -> Grid:
    return grid_of(copy_with_ties(user_net, elements, model), elements, peak, model)


def copy_with_ties(user_net: Any, elements: tuple[Element, ...], model: str) -> Any:
    """A working copy on which the lines that are ties are in service. Their levels hold them out."""
    tie_lines = [element.row for element in elements if element.is_tie and element.table == "line"]
    return working_copy(with_lines_in_service(user_net, tie_lines), model)


def grid_of(
    net: Any, elements: tuple[Element, ...], peak: Peaks, model: str, storage: tuple[Storage, ...] = ()
) -> Grid:
    """From `copy_with_ties`."""
    injected = with_storage(injections(net), net, storage)
    bus_number = pd.Series(np.arange(len(net.bus)), net.bus.index)
    star_points = np.ones(len(in_service(net, "trafo3w")), bool)
    bus_live = np.r_[net.bus.in_service.to_numpy(bool), star_points]

    closed = _closed_or_tie(net, elements)
    branches = branch_table(net, closed, bus_number, needs_reactances=model == "dc")
    branches = _live_branches(net, split_circuits(net, branches, elements), bus_live, closed)
    demands = _at_their_peaks(injected[injected.supply < 0], peak)
    sources = _sources(injected, bus_live, bus_number)

    parts = _parts_by_row(net, len(bus_live), branches, sources)
    element_parts = tuple(tuple(parts[element.key]) for element in elements)
    return Grid(
        elements=elements,
        element_parts=element_parts,
        element_dead=np.array([not own for own in element_parts], bool),
        loads=_loads(demands),
        load_bus=bus_number[demands.bus].to_numpy(),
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
        branch_names=_names(branches),
        source_bus=bus_number[sources.bus].to_numpy(),
        capacity=sources.supply.clip(lower=0).to_numpy(float),
        forming=sources.forming.to_numpy(bool),
        source_names=_names(sources),
        isolated_parts=_isolated_parts(elements, parts),
        storage=storage,
    )


def _at_their_peaks(demands: pd.DataFrame, peak: Peaks) -> pd.DataFrame:
    """One whose time series is 0 throughout is no demand."""
    peaks = peak(list(zip(demands.element, demands.row, strict=True))) if callable(peak) else peak
    demands = demands.assign(supply=demands.supply * peaks)
    if not demands.supply.any():
        raise InputError(NO_DEMAND)
    return demands[demands.supply < 0]


def _isolated_parts(elements: tuple[Element, ...], parts: dict[Row, list[int]]) -> dict[int, tuple[int, ...]]:
    """The elements of a section share one tuple of rows, and so one of parts. A section may be large."""
    distinct = {id(element.isolates): element.isolates for element in elements}
    of_rows = {key: tuple(part for row in rows for part in parts[row]) for key, rows in distinct.items()}
    return {number: of_rows[id(each.isolates)] for number, each in enumerate(elements) if each.isolates}


def _closed_or_tie(net: Any, elements: tuple[Element, ...]) -> pd.Series:
    """For each switch. A tie is read as closed, and its element's level holds it open."""
    ties = [element.row for element in elements if element.is_tie and element.table == "switch"]
    closed_ties = [row for row in ties if net.switch.closed[row]]
    if closed_ties:
        raise InputError(
            *(f"net.switch, row {row}: a tie is normally open. Set closed to False." for row in closed_ties)
        )
    return net.switch.closed | net.switch.index.isin(ties)


def _live_branches(net: Any, branches: pd.DataFrame, bus_live: np.ndarray, closed: pd.Series) -> pd.DataFrame:
    live = bus_live[branches.start] & bus_live[branches.end]
    for switch, opened in _switched_branches(net, branches).items():
        if not closed[switch]:
            live[opened] = False
    return branches[live]


def _switched_branches(net: Any, branches: pd.DataFrame) -> dict[int, list[int]]:
    """The branches that each switch on a line or transformer opens."""
    branches_of = defaultdict(list)
    for branch, key in enumerate(zip(branches.element, branches.row, branches.winding_bus, strict=True)):
        branches_of[key].append(branch)
    switches = net.switch[net.switch.et != "b"]
    rows = zip(switches.index, switches.et, switches.element, switches.bus, strict=True)
    return {
        switch: branches_of[SWITCHED[kind], target, bus if kind == "t3" else NO_WINDING]
        for switch, kind, target, bus in rows
    }


def _sources(injected: pd.DataFrame, bus_live: np.ndarray, bus_number: pd.Series) -> pd.DataFrame:
    sources = injected[(injected.supply > 0) | injected.forming]
    sources = sources[bus_live[bus_number[sources.bus]]]
    with_capacity = sources[sources.supply > 0]
    # A grid-forming source without capacity still holds the voltage, if any other needs that.
    return with_capacity if with_capacity.forming.all() else sources


def _loads(demands: pd.DataFrame) -> Loads:
    return Loads(
        element=list(demands.element),
        index=demands.row.to_numpy(),
        name=["" if pd.isna(name) else str(name) for name in demands["name"]],
        demand=-demands.supply.to_numpy(),
        priority=demands.priority.to_numpy(),
        customers=demands.customers.to_numpy(),
        sector=[name_text(sector).strip() for sector in demands.sector],
    )


def _parts_by_row(
    net: Any, bus_count: int, branches: pd.DataFrame, sources: pd.DataFrame
) -> dict[Row, list[int]]:
    """The grid's parts that each (table, row, circuit) acts on. Circuit 0 stands for the whole row."""
    parts = defaultdict(list)
    for part, (row, is_live) in enumerate(net.bus.in_service.items()):
        if is_live:
            parts["bus", row, 0].append(part)
    for switch, opened in _switched_branches(net, branches).items():
        parts["switch", switch, 0] += [bus_count + branch for branch in opened]
    branch_keys = zip(branches.element, branches.row, branches.circuit, strict=True)
    for part, (table, row, circuit) in enumerate(branch_keys, bus_count):
        parts[table, row, 0].append(part)
        if circuit:
            parts[table, row, circuit].append(part)
    first_source = bus_count + len(branches)
    for part, (table, row) in enumerate(zip(sources.element, sources.row, strict=True), first_source):
        parts[table, row, 0].append(part)
    return parts


def _names(table: pd.DataFrame) -> list[str]:
    return [f"{element} {row}" for element, row in zip(table.element, table.row, strict=True)]
