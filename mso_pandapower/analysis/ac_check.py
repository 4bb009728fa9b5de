"""The AC check: `runpp` solves the outage states in which a run spent the most hours."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from mso_pandapower.analysis.topologies import merged_by_topology
from mso_pandapower.common.errors import SolverError, collecting_warnings, short_list
from mso_pandapower.common.progress import Progress
from mso_pandapower.common.turns import in_turn
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.formulation.grid import Grid
from mso_pandapower.formulation.network import Element
from mso_pandapower.model.study import Study
from mso_pandapower.wording.amounts import counted
from mso_pandapower.wording.steps import hardest_case

if TYPE_CHECKING:
    from mso_pandapower.flow.ac_states import AcStates

MOST_STATES = 50
# Results files store the table under these names.
COLUMNS: dict[str, type] = {
    "state": str,
    "hours": float,
    "converged": bool,
    "min_vm_pu": float,
    "max_vm_pu": float,
    "max_loading_percent": float,
    "within_limits": bool,
    "shed_mw": float,
    "worst_bus": str,
    "worst_branch": str,
    "out": str,
    "derated": str,
    "closed": str,
}


@dataclass(frozen=True, eq=False)
class AcCheck:
    """`table` has a row for each state that was checked, the one with the most hours first."""

    table: pd.DataFrame
    note: str

    def to_data(self) -> dict[str, Any]:
        """As strict JSON, in which a blank is null."""
        rows = self.table.reset_index().to_dict("records")
        return {"note": self.note, "states": [{key: _plain(row[key]) for key in COLUMNS} for row in rows]}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        """Damage raises a KeyError or a TypeError."""
        states = _checked(data["states"], list)
        rows = [{key: _checked(row[key], kind) for key, kind in COLUMNS.items()} for row in states]
        return cls(_table(rows), _checked(data["note"], str))


def problems(study: Study) -> list[str]:
    """Why the study cannot have the check."""
    if study.is_graph:
        return ["ac_check: a graph has no voltages for runpp to check. Leave the option out."]
    if study.options.flow == "copperplate":
        return [
            "ac_check: a copper plate ignores the branches, so its states are not those of the net. "
            "Use the flow dc or transport, or leave the option out."
        ]
    return []


def check_states(
    flow: LoadFlow, levels: np.ndarray, hours: np.ndarray, outage_hours: float, progress: Progress
) -> AcCheck:
    """`levels` has a row for each outage state, and `hours` its mean hours a mission.

    `outage_hours` is the mean of all outage states, whether they are among these or not.
    """
    assert isinstance(flow.network, Grid)
    merged = merged_by_topology(flow.network, levels, hours)[:MOST_STATES]
    if not merged:
        return AcCheck(_table([]), "AC check: no outage was seen, so there was no state to check.")
    with in_turn():
        # Imported here, so that stored results open without pandapower.
        from mso_pandapower.flow.ac_states import AcStates

        states = AcStates(flow)
    progress.begin("Checking states with runpp", len(merged) + 1)
    rows = []
    for own_levels, own_hours in [(flow.solver.intact, 0.0), *merged]:
        rows.append(
            {"state": _name(flow.elements, own_levels), "hours": own_hours} | _row(states, own_levels)
        )
        progress.advance(1)
    intact, *rows = rows
    table = _table(_with_distinct_names(rows))
    return AcCheck(table, _note(flow.study, table, intact, outage_hours))


@in_turn()
def _row(states: "AcStates", levels: np.ndarray) -> dict[str, Any]:
    from mso_pandapower.adapter.ac_limits import NOT_CONVERGED, solve
    from mso_pandapower.adapter.outage_net import CLOSED_TIE

    try:
        with collecting_warnings():  # The run gave them when it solved this state.
            state = states.at(levels)
    except SolverError:
        # The shedding cannot be shared among the loads. That is no reason to lose the run's figures.
        return NOT_CONVERGED._asdict() | {"shed_mw": math.nan, "out": "", "derated": "", "closed": ""}
    out, derated, closed = [], [], []
    for (table, row, circuit), level in sorted(state.by_row.items()):
        name = str(Element(table, row, circuit=circuit))
        if level > CLOSED_TIE:
            closed.append(name)
            level -= CLOSED_TIE
        if level == 0:
            out.append(name)
        elif level < 1:
            derated.append(f"{name} at {level:g}")
    lists = {"out": ", ".join(out), "derated": ", ".join(derated), "closed": ", ".join(closed)}
    return solve(state.net)._asdict() | {"shed_mw": state.shed} | lists


def _name(elements: tuple[Element, ...], levels: np.ndarray) -> str:
    changes = []
    for element, level in zip(elements, levels.tolist(), strict=True):
        if level == element.intact_level:
            continue
        if element.is_tie:
            changes.append(f"tie {element} closed")
        elif element.is_trip:
            changes.append(f"{element} tripped")
        else:
            changes.append(f"{element} at {level:g}" if level else f"{element} out")
    return short_list(changes, 12) or "nothing out"


def _with_distinct_names(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A long name is cut short, and a zone is named like the part of it that stays out longest."""
    seen: Counter[str] = Counter()
    for row in rows:
        seen[row["state"]] += 1
        if seen[row["state"]] > 1:
            row["state"] += f" ({seen[row['state']]})"
    return rows


def _table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    types = {key: object if kind is str else kind for key, kind in COLUMNS.items()}
    return pd.DataFrame(rows, columns=list(COLUMNS)).astype(types).set_index("state")


def _note(study: Study, table: pd.DataFrame, intact: dict[str, Any], outage_hours: float) -> str:
    checked = table.hours.sum()
    # It is rounded down, so that 100% means all.
    percent = math.floor(1000 * checked / max(outage_hours, checked) + 1e-6) / 10
    when = f"with {hardest_case(study)}" if study.is_stepwise else "at peak demand"
    sentences = [
        f"AC check: {when}, runpp was given {counted(len(table), 'outage state')}, "
        f"with {percent:g}% of the outage hours."
    ]
    breaking = table[table.converged & ~table.within_limits]
    unsolved = table[~table.converged]
    if len(breaking):
        sentences.append(f"Limits are broken in {_with_hours(breaking)}, longest with {breaking.index[0]}.")
    elif len(unsolved) < len(table):
        sentences.append(f"No {'solved ' if len(unsolved) else ''}state breaks a limit.")
    if len(unsolved):
        sentences.append(f"It did not converge in {_with_hours(unsolved)}.")
    if not intact["converged"]:
        sentences.append("It does not converge on the intact net either: run pandapower.diagnostic(net).")
    elif not intact["within_limits"]:
        figures = f"{intact['min_vm_pu']:.3f} to {intact['max_vm_pu']:.3f} pu, worst at {intact['worst_bus']}"
        if intact["worst_branch"]:
            loading = intact["max_loading_percent"]
            figures += f"; loading up to {loading:.0f}%, worst on {intact['worst_branch']}"
        sentences.append(
            f"The intact net already breaks a limit ({figures}), so outages are not the only cause."
        )
    return " ".join(sentences)


def _with_hours(states: pd.DataFrame) -> str:
    hours = float(f"{states.hours.sum():.3g}")
    amount = f"{hours:,.0f}" if hours >= 100 else f"{hours:g}"
    return f"{counted(len(states), 'state')}, for {amount} {'hour' if hours == 1 else 'hours'} a mission"


def _plain(cell: Any) -> Any:
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell


def _checked(cell: Any, kind: type) -> Any:
    if kind is float and (cell is None or type(cell) is int):
        return math.nan if cell is None else float(cell)
    if not isinstance(cell, kind):
        raise TypeError(f"the AC check has a {type(cell).__name__} in place of a {kind.__name__}")
    return cell
