"""The tables of a case, checked, with MATPOWER's names on their columns. Rows count from 1."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mso_pandapower.common.errors import InputError, short_list
from mso_pandapower.io.nets.matpower.columns import COLUMNS, ISOLATED

RESAVE = "In MATLAB or Octave, run savecase('plain.m', loadcase(...)) and use that file."
REQUIRED = ("baseMVA", "bus", "gen", "branch")
USED = (*REQUIRED, "version", "dcline", "genfuel", "gentype")

_LEAST_WIDTH = {"bus": 13, "gen": 10, "branch": 11, "dcline": 17}
_BUS_COLUMNS = {"gen": ["GEN_BUS"], "branch": ["F_BUS", "T_BUS"], "dcline": ["F_BUS", "T_BUS"]}
_FINITE_COLUMNS = {
    "bus": ["BUS_I", "PD", "GS"],
    "gen": ["GEN_STATUS"],
    "branch": ["BR_R", "BR_X", "TAP", "SHIFT", "BR_STATUS"],
    "dcline": ["BR_STATUS", "LOSS0", "LOSS1"],
}
_LIMIT_COLUMNS = {"bus": [], "gen": ["PMAX"], "branch": ["RATE_A"], "dcline": ["PMIN", "PMAX"]}
# Values of gentype.
_WIND = ("wt", "ws", "w1", "w2", "w3", "w4")
# Solar heat drives a synchronous machine.
_STEAM = ("st", "cp")
# MATPOWER's OPF takes a rating from here on as none.
_NO_RATING = 1e10
_MAX_PROBLEMS = 20


@dataclass(frozen=True)
class Case:
    """`gen`, `branch` and `dcline` have a column `on`, which is false also at an isolated bus."""

    base_mva: float
    bus: pd.DataFrame
    gen: pd.DataFrame
    branch: pd.DataFrame
    dcline: pd.DataFrame
    fields: dict[str, Any]

    def has_only_dispatchable_loads(self) -> bool:
        """Then they are the demand. Beside other demand they often stand for pumps or exports."""
        return not (self.bus.PD > 0).any()

    def angle_flows(self) -> tuple[pd.Series, pd.Series]:
        """The least and the most MW that each branch's angle limits allow in a DC flow."""
        branch = self.branch
        limited = (branch.ANGMIN != 0) | (branch.ANGMAX != 0)
        low = branch.ANGMIN.where(limited & (branch.ANGMIN > -360), -np.inf)
        high = branch.ANGMAX.where(limited & (branch.ANGMAX < 360), np.inf)
        # Without reactance the angle is the shift, whatever flows.
        per_degree = np.radians(self.base_mva) / (branch.BR_X * branch.TAP).replace(0, np.nan)
        at_low = (low - branch.SHIFT) * per_degree
        at_high = (high - branch.SHIFT) * per_degree
        return np.minimum(at_low, at_high).fillna(-np.inf), np.maximum(at_low, at_high).fillna(np.inf)

    def flow_limits(self) -> tuple[pd.Series, pd.Series]:
        """The most MW that each branch may carry backward, and forward."""
        rate = self.branch.RATE_A.replace(0, np.inf)
        least, most = self.angle_flows()
        return np.minimum(rate, -least), np.minimum(rate, most)


def is_version_1(fields: dict[str, Any]) -> bool:
    """As MATPOWER's loadcase decides it."""
    if "version" in fields:
        return str(np.squeeze(fields["version"])).strip() in ("1", "1.0")
    return np.atleast_2d(fields["gen"]).shape[1] < len(COLUMNS["gen"])


def checked_case(fields: dict[str, Any], path: Path) -> Case:
    _check_required_fields(fields, path)
    base = _numbers(fields, "baseMVA", path)
    if base.size != 1 or not 0 < base.item() < np.inf:
        raise InputError(f"{path}: baseMVA is not one number above 0. Correct it.")
    tables = {name: _table(fields, name, path) for name in COLUMNS}
    if problems := list(_problems(tables)):
        raise InputError(*(f"{path}: {problem}" for problem in problems[:_MAX_PROBLEMS]))
    _mark_in_service(tables)
    gen, branch = tables["gen"], tables["branch"]
    branch["TAP"] = branch.TAP.replace(0, 1.0)
    branch["RATE_A"] = branch.RATE_A.where(branch.RATE_A < _NO_RATING, 0.0)
    gen["is_load"] = (gen.PMIN < 0) & (gen.PMAX <= 0) & (gen.PMIN < gen.PMAX)
    gen["type"] = _generator_types(fields, len(gen), path)
    return Case(base_mva=base.item(), fields=fields, **tables)


def _check_required_fields(fields: dict[str, Any], path: Path) -> None:
    missing = [name for name in REQUIRED if name != "branch" and not np.size(fields.get(name, []))]
    if missing and np.size(getattr(fields.get("bus3p"), "flat", [])):
        raise InputError(f"{path}: has only a three-phase network (bus3p). Give a balanced case.")
    # A single bus, or buses that only DC lines join, have an empty branch table.
    if "branch" not in fields:
        missing.append("branch")
    if missing:
        raise InputError(f"{path}: not a MATPOWER case, since it has no {short_list(missing)}. {RESAVE}")


def _mark_in_service(tables: dict[str, pd.DataFrame]) -> None:
    bus = tables["bus"]
    isolated = bus.BUS_I[bus.BUS_TYPE == ISOLATED].to_numpy()
    statuses = {
        "gen": tables["gen"].GEN_STATUS > 0,
        "branch": tables["branch"].BR_STATUS != 0,
        "dcline": tables["dcline"].BR_STATUS > 0,
    }
    for name, is_switched_on in statuses.items():
        is_isolated = tables[name][_BUS_COLUMNS[name]].isin(isolated).any(axis=1)
        tables[name]["on"] = is_switched_on & ~is_isolated


def _generator_types(fields: dict[str, Any], count: int, path: Path) -> np.ndarray:
    """pandapower's type of each generator: "WP" for wind, "PV" for photovoltaics, and empty for the rest."""
    fuel = _labels(fields, "genfuel", count, path)
    kind = _labels(fields, "gentype", count, path)
    wind = (fuel == "wind") | np.isin(kind, _WIND)
    solar = ((fuel == "solar") & ~np.isin(kind, _STEAM)) | (kind == "pv")
    return np.select([wind, solar], ["WP", "PV"], "")


def _numbers(fields: dict[str, Any], name: str, path: Path) -> np.ndarray:
    value = fields.get(name, [])
    array = np.atleast_2d(value.toarray() if hasattr(value, "toarray") else value)
    if array.size and (array.dtype.kind not in "biuf" or array.ndim != 2):
        raise InputError(f"{path}: {name} is not a matrix of real numbers. {RESAVE}")
    return array.astype(float)


def _table(fields: dict[str, Any], name: str, path: Path) -> pd.DataFrame:
    array = _numbers(fields, name, path)
    names = COLUMNS[name]
    least = _LEAST_WIDTH[name]
    if not array.size:
        array = np.zeros((0, least))
    if array.shape[1] < least:
        raise InputError(f"{path}: {name} has {array.shape[1]} columns, but needs {least}. {RESAVE}")
    # In version 1, the columns that version 2 added hold results.
    width = least if is_version_1(fields) else len(names)
    array = array[:, :width]
    table = pd.DataFrame(array, index=range(1, len(array) + 1), columns=names[: array.shape[1]])
    if name == "branch" and "ANGMIN" in table and "ANGMAX" not in table:
        table["ANGMAX"] = table.ANGMIN.where(table.ANGMIN == 0, 360.0)
    return table.reindex(columns=names, fill_value=0.0)


def _problems(tables: dict[str, pd.DataFrame]) -> Iterator[str]:
    bus, branch, dcline = tables["bus"], tables["branch"], tables["dcline"]

    def report(name: str, column: str, wrong: pd.Series, fix: str) -> Iterator[str]:
        for row, value in tables[name][column][wrong].head(_MAX_PROBLEMS).items():
            yield f"row {row} of {name} has {value:.15g} for {column}. {fix}"

    for name, table in tables.items():
        for column in _FINITE_COLUMNS[name]:
            yield from report(name, column, ~np.isfinite(table[column]), "Give a finite number.")
        for column in _LIMIT_COLUMNS[name]:
            yield from report(name, column, table[column].isna(), "Give a number, or Inf for no limit.")
        for column in _BUS_COLUMNS.get(name, ()):
            unknown_buses = table[column][~table[column].isin(bus.BUS_I)]
            for row, number in unknown_buses.head(_MAX_PROBLEMS).items():
                yield (
                    f"row {row} of {name} names bus {number:.15g}, which is not in the bus table. Correct "
                    "the number."
                )
    for number in bus.BUS_I[bus.BUS_I.duplicated()].head(_MAX_PROBLEMS):
        yield f"bus {number:.15g} is listed twice. Remove or renumber one."
    yield from report("bus", "BUS_I", (bus.BUS_I % 1 > 0) | (bus.BUS_I < 0), "Give a whole number above 0.")
    yield from report("bus", "BUS_TYPE", ~bus.BUS_TYPE.isin([1, 2, 3, 4]), "Use 1, 2, 3 or 4.")
    yield from report("branch", "RATE_A", branch.RATE_A < 0, "Give a rating above 0, or 0 for none.")
    yield from report("branch", "TAP", branch.TAP < 0, "Give a ratio above 0, or 0 for a line.")
    crossed = (branch.ANGMIN > branch.ANGMAX) & (branch.BR_STATUS != 0)
    yield from report("branch", "ANGMIN", crossed, "Make it at most ANGMAX.")
    yield from report("dcline", "LOSS1", dcline.LOSS1 >= 1, "Give the share that is lost, below 1.")
    crossed = (dcline.PMIN > dcline.PMAX) & (dcline.BR_STATUS > 0)
    yield from report("dcline", "PMIN", crossed, "Make it at most PMAX.")


def _labels(fields: dict[str, Any], name: str, count: int, path: Path) -> np.ndarray:
    labels = np.atleast_1d(fields.get(name, [])).ravel()
    if len(labels) not in (0, count):
        raise InputError(
            f"{path}: {name} has {len(labels)} entries for {count} generators. Give one to each."
        )
    return np.array([str(label).strip().lower() for label in labels] or [""] * count)
