"""A checked case as a pandapower net. Elements get the tables and indices of pandapower's from_mpc."""

from pathlib import Path
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.converter.pypower import from_ppc

from mso_pandapower.io.nets.matpower.case import Case, checked_case
from mso_pandapower.io.nets.matpower.columns import COLUMNS
from mso_pandapower.io.nets.matpower.notes import NOTES, notes_on

# Stands in for a baseKV of 0. Per-unit flows are the same for any value.
DEFAULT_KV = 138.0
# Stands in for Inf, which pandapower's JSON would turn into "not given".
UNLIMITED_MW = 1e9
# What the converter takes as the per-unit base of a branch without a rating.
_UNRATED_MVA = 99999.0


def to_net(fields: dict[str, Any], path: Path) -> pp.pandapowerNet:
    """A bus's index is its number minus 1. Costs are left out."""
    case = checked_case(fields, path)
    net = from_ppc(_for_converter(case))
    net.name = path.stem
    net.bus["name"] = _bus_names(net, case)
    for element in ("load", "sgen", "shunt"):
        net[element]["in_service"] &= net.bus.in_service[net[element].bus].to_numpy()
    _finish_branches(net, case)
    _finish_generators(net, case)
    _create_dclines(net, case.dcline)
    if notes := list(notes_on(case)):
        net[NOTES] = "\n".join(f"{path.name}: {note}" for note in notes)
    return net


def _bus_names(net: pp.pandapowerNet, case: Case) -> list[str]:
    """The case's own if it has one for each bus, or else the numbers."""
    names = np.atleast_1d(case.fields.get("bus_name", []))
    if names.shape != (len(case.bus),):
        names = net.bus.index + 1
    return [name.strip() if isinstance(name, str) else str(name) for name in names]


def _for_converter(case: Case) -> dict[str, Any]:
    bus, gen, branch = case.bus.copy(), case.gen.copy(), case.branch.copy()
    # With a base of 0 kV the converter would give every line an impedance of 0.
    known = np.isfinite(bus.BASE_KV) & (bus.BASE_KV > 0)
    fallback_kv = bus.BASE_KV[known].max() if known.any() else DEFAULT_KV
    bus["BASE_KV"] = bus.BASE_KV.where(known, fallback_kv)
    gen[["PMAX", "PMIN"]] = gen[["PMAX", "PMIN"]].clip(-UNLIMITED_MW, UNLIMITED_MW)
    if case.has_only_dispatchable_loads():
        gen["PMAX"] = gen.PMAX.where(~gen.is_load, gen.PMIN)
    gen["GEN_STATUS"] = gen.on.astype(float)
    branch["RATE_A"] = branch.RATE_A.replace(0, _UNRATED_MVA)
    _move_transformer_charging(branch, bus, case.base_mva)
    _turn_step_up_transformers(branch, bus.set_index("BUS_I").BASE_KV)
    bus["BUS_I"] -= 1
    gen["GEN_BUS"] -= 1
    branch[["F_BUS", "T_BUS"]] -= 1
    tables = {"bus": bus, "gen": gen, "branch": branch}
    arrays = {name: table[COLUMNS[name]].to_numpy(float, copy=True) for name, table in tables.items()}
    return {"baseMVA": case.base_mva, **arrays}


def _is_transformer(branch: pd.DataFrame) -> pd.Series:
    return (branch.TAP != 1) | (branch.SHIFT != 0)


def _move_transformer_charging(branch: pd.DataFrame, bus: pd.DataFrame, base_mva: float) -> None:
    """Make it shunts at the buses. As magnetising current it would change the series reactance."""
    half = (branch.BR_B / 2 * base_mva).where(_is_transformer(branch) & branch.on, 0.0)
    for mvar, end in ((half / branch.TAP**2, branch.F_BUS), (half, branch.T_BUS)):
        bus["BS"] += bus.BUS_I.map(mvar.groupby(end).sum()).fillna(0.0)
    branch.loc[_is_transformer(branch), "BR_B"] = 0.0


def _turn_step_up_transformers(branch: pd.DataFrame, kv: pd.Series) -> None:
    """Restate each transformer from its high-voltage end.

    The converter swaps the ends but not the tap and the phase shift, which then acts the wrong way.
    """
    old = branch[_is_transformer(branch) & (branch.F_BUS.map(kv) < branch.T_BUS.map(kv))]
    turned = {
        "F_BUS": old.T_BUS,
        "T_BUS": old.F_BUS,
        "TAP": 1 / old.TAP,
        "SHIFT": -old.SHIFT,
        "BR_R": old.BR_R * old.TAP**2,
        "BR_X": old.BR_X * old.TAP**2,
    }
    for column, values in turned.items():
        branch.loc[old.index, column] = values


def _link_rows(net: pp.pandapowerNet, name: str, table: pd.DataFrame, element: str) -> pd.DataFrame:
    """The rows of a case's table that became this element, under their indices in the net.

    Also gives the element's table the column `matpower_row`.
    """
    lookup = net["_from_ppc_lookups"][name]
    chosen = (lookup.element_type == element).to_numpy()
    rows = table.assign(row=table.index)[chosen].set_axis(lookup.element[chosen].to_numpy(int))
    net[element]["matpower_row"] = rows.row.reindex(net[element].index).astype("Int64")
    return rows


def _finish_branches(net: pp.pandapowerNet, case: Case) -> None:
    # A rating holds both ways, so of two unequal limits it takes the wider, and a note says so.
    rating = np.maximum(*case.flow_limits())
    rating = rating.where(rating > 0, case.branch.RATE_A).replace(np.inf, 0.0)
    for element in ("line", "trafo", "impedance"):
        rows = _link_rows(net, "branch", case.branch.assign(rating=rating), element)
        net[element]["in_service"] = rows.on.reindex(net[element].index).astype(bool)
        net[element]["rating_mva"] = rows.rating.reindex(net[element].index)


def _finish_generators(net: pp.pandapowerNet, case: Case) -> None:
    for element in ("ext_grid", "gen", "sgen"):
        rows = _link_rows(net, "gen", case.gen, element)
        table = net[element]
        # The sgens that no generator stands behind are negative demand.
        table["grid_forming"] = table.index.isin(rows.index[(rows.PMAX > 0) & (rows.type == "")])
        kinds = rows.type[rows.type != ""]
        if not kinds.empty:
            table["type"] = kinds.reindex(table.index).where(table.index.isin(kinds.index), table.get("type"))
    # A gen or sgen with a limit below 0 is a demand of that size, but an ext_grid is not.
    if len(net.ext_grid):
        for row in net.ext_grid[net.ext_grid.max_p_mw < 0].itertuples():
            pp.create_load(net, row.bus, -row.max_p_mw, in_service=row.in_service, controllable=False)


def _create_dclines(net: pp.pandapowerNet, table: pd.DataFrame) -> None:
    """The converter leaves DC lines out.

    Studies name dclines by index, and indices count one for each direction that a link can run in. So
    that no component moves to another link, a two-way link is followed by a row that is out of service.
    """
    can_run = pd.DataFrame({"forward": table.PMAX > 0, "backward": table.PMIN < 0})
    table = table.assign(directions=can_run.sum(axis=1))
    table[["PMIN", "PMAX"]] = table[["PMIN", "PMAX"]].clip(-UNLIMITED_MW, UNLIMITED_MW)
    for row in pd.concat([table[table.directions > 0], table[table.directions == 0]]).itertuples():
        for is_spare in (False, True) if row.directions == 2 else (False,):
            pp.create_dcline(
                net,
                int(row.F_BUS) - 1,
                int(row.T_BUS) - 1,
                # A set point below 0 would turn a one-way line round.
                p_mw=row.PF if row.PMIN < 0 else max(row.PF, 0.0),
                # MATPOWER's loss is a share of what is sent, and pandapower's of what arrives.
                loss_percent=100 * row.LOSS1 / (1 - row.LOSS1),
                loss_mw=row.LOSS0,
                vm_from_pu=row.VF,
                vm_to_pu=row.VT,
                max_p_mw=row.PMAX,
                in_service=row.on and not is_spare,
                name="unused: the row above runs both ways" if is_spare else None,
                matpower_row=row.Index,
            )
            net.dcline.loc[net.dcline.index[-1], "min_p_mw"] = row.PMIN
