"""One table of a working copy's branches in service, of whatever kind."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mso_pandapower.adapter.checks import ENDS
from mso_pandapower.adapter.columns import column, in_service
from mso_pandapower.adapter.dclines import one_way_links
from mso_pandapower.adapter.ppc import DATA_COLUMNS, branch_data
from mso_pandapower.common.errors import InputError
from mso_pandapower.formulation.network import Element

NO_WINDING = -1
_COLUMNS = {
    # The net's table, and the row there.
    "element": object,
    "row": int,
    # The numbers of its buses. The star points of three-winding transformers come after the net's buses.
    "start": int,
    "end": int,
    # In per unit, radians and MW.
    "reactance": float,
    "shift": float,
    "rating": float,
    # As in a Grid.
    "efficiency": float,
    "fixed_loss": float,
    "rated_by_base": bool,
    # For a winding of a trafo3w: the net's bus at which a switch on it would stand.
    "winding_bus": int,
    # From 1, if the row's parallel circuits fail one by one.
    "circuit": int,
}
_DEFAULTS = {
    "efficiency": 1.0,
    "fixed_loss": 0.0,
    "rated_by_base": False,
    "winding_bus": NO_WINDING,
    "circuit": 0,
}


def branch_table(net: Any, closed: pd.Series, bus_number: pd.Series, needs_reactances: bool) -> pd.DataFrame:
    """`closed` is by switch, and `bus_number` by bus. Switches on lines and transformers are left aside."""
    kinds = [table for table in _by_kind(net, closed, bus_number) if len(table)]
    branches = pd.concat(kinds, ignore_index=True) if kinds else pd.DataFrame(columns=list(_COLUMNS))
    branches = branches.astype(_COLUMNS)
    if not needs_reactances:
        branches[["reactance", "shift"]] = 0.0
    _check_numbers(branches)
    branches.loc[(branches.rating == 0) & (branches.element != "dcline"), "rating"] = np.inf
    return branches


def _by_kind(net: Any, closed: pd.Series, bus_number: pd.Series) -> Iterator[pd.DataFrame]:
    tables = {element: in_service(net, element) for element in ENDS}
    couplers = net.switch[(net.switch.et == "b") & closed]
    has_impedance = couplers.z_ohm > 0
    rows = {element: table.index for element, table in tables.items()}
    data = branch_data(net, rows | {"switch": couplers.index[has_impedance]})

    def numbered(buses: pd.Series) -> np.ndarray:
        return bus_number[buses].to_numpy()

    for element in ("line", "trafo", "impedance"):
        table = tables[element]
        start, end = (numbered(table[name]) for name in ENDS[element])
        branches = _branches(element, table.index, start, end, data[element])
        yield branches.assign(rated_by_base=column(table, "rated_by_base", 0.0).to_numpy(bool))

    trafos = tables["trafo3w"]
    star = len(bus_number) + np.arange(len(trafos))
    for name, winding_data in zip(ENDS["trafo3w"], np.split(data["trafo3w"], 3), strict=True):
        outer = numbered(trafos[name])
        start, end = (outer, star) if name == "hv_bus" else (star, outer)
        windings = _branches("trafo3w", trafos.index, start, end, winding_data)
        yield windings.assign(winding_bus=trafos[name].to_numpy())

    coupler_data = np.zeros((len(couplers), len(DATA_COLUMNS)))
    coupler_data[has_impedance.to_numpy()] = data["switch"]
    yield _branches(
        "switch", couplers.index, numbered(couplers.bus), numbered(couplers.element), coupler_data
    )

    links = one_way_links(tables["dcline"])
    no_data = np.zeros((len(links), len(DATA_COLUMNS)))
    yield _branches("dcline", links.index, numbered(links.from_bus), numbered(links.to_bus), no_data).assign(
        rating=links.max_p_mw.to_numpy(),
        efficiency=1 / (1 + links.loss_percent.to_numpy() / 100),
        fixed_loss=links.loss_mw.to_numpy(),
    )


def _branches(
    element: str, rows: pd.Index, start: np.ndarray, end: np.ndarray, data: np.ndarray
) -> pd.DataFrame:
    places = {"element": element, "row": rows, "start": start, "end": end}
    return pd.DataFrame(places | dict(zip(DATA_COLUMNS, data.T, strict=True)) | _DEFAULTS)


def _check_numbers(branches: pd.DataFrame) -> None:
    is_valid = np.isfinite(branches[["reactance", "shift", "fixed_loss"]]).all(axis=1) & (
        branches.rating >= 0
    )
    if not is_valid.all():
        invalid = branches.loc[~is_valid, ["element", "row"]].drop_duplicates()
        raise InputError(
            *(
                f"net.{element}, row {row}: its data give no valid reactance, shift or rating. "
                "Check its impedance, tap and rating columns."
                for element, row in invalid.itertuples(index=False)
            )
        )


def split_circuits(net: Any, branches: pd.DataFrame, elements: tuple[Element, ...]) -> pd.DataFrame:
    """A branch for each parallel circuit of the rows whose circuits fail one by one."""
    split_rows = {(element.table, element.row) for element in elements if element.circuit}
    if not split_rows:
        return branches
    circuits = np.zeros(len(branches), int)
    for branch, (table, row) in enumerate(zip(branches.element, branches.row, strict=True)):
        if (table, row) in split_rows:
            circuits[branch] = int(net[table].parallel[row])
    copies = np.maximum(circuits, 1)
    branches = branches.assign(reactance=branches.reactance * copies, rating=branches.rating / copies)
    branches = branches.loc[branches.index.repeat(copies)]
    is_split = (circuits > 0).repeat(copies)
    number = branches.groupby(level=0).cumcount().to_numpy() + 1
    return branches.assign(circuit=np.where(is_split, number, 0)).reset_index(drop=True)
