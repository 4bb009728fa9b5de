"""One history, event by event."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from mso_pandapower.common import memory
from mso_pandapower.common.errors import InputError
from mso_pandapower.model.plans import Plan
from mso_pandapower.model.study import Study
from mso_pandapower.simulation.blueprint import Blueprint
from mso_pandapower.simulation.kernel.codes import JOB_NOTE, NONE, OUTPUT_NOTE, SHUTDOWN_NOTE
from mso_pandapower.simulation.simulator import Simulator
from mso_pandapower.simulation.workload import events_under

PHASES = ("working", "awaiting_pm", "partial", "failed", "diagnosis", "cm", "pm", "idle")
STAGES = ("closed", "queued", "travelling", "active", "suspended")
COLUMNS = ("hour", "kind", "component", "event", "mode", "job", "group", "value")
# Measured at the peak, as the table is built. Shutdowns and changes of output add rows to the jobs' own.
ROW_BYTES, ROWS_AN_EVENT = 600, 2


def check_log_fits(study: Study, plans: Sequence[Plan]) -> None:
    rows = ROWS_AN_EVENT * max(events_under(study, plan) for plan in plans)
    _insist_on_room(rows, memory.free_bytes())


def _insist_on_room(rows: float, free: int) -> None:
    if rows * ROW_BYTES > free:
        raise InputError(
            f"events: the log of one history would have {rows:,.0f} rows or more, and take "
            f"{memory.in_gigabytes(rows * ROW_BYTES)} of memory, where {memory.in_gigabytes(free)} is free. "
            "Shorten the mission, or ask event_log for most_rows only."
        )


def event_log(simulator: Simulator, plan: Plan, history: int, most_rows: int | None = None) -> pd.DataFrame:
    """`value` is a component's level, or the output at reference demand."""
    blueprint, rows = simulator.blueprint(plan), list[dict[str, Any]]()
    output, free = None, memory.free_bytes()
    for notes in simulator.notes(plan, history):
        for at, value, kind, unit, first, second in notes.tolist():
            if kind != OUTPUT_NOTE:
                rows.append({"hour": at, **_describe(simulator, blueprint, kind, unit, first, second, value)})
            elif value != output:
                rows.append({"hour": at, "kind": "output", "event": "output", "value": (output := value)})
        if most_rows and len(rows) > most_rows:
            break
        _insist_on_room(len(rows), free)
    log = _without_flickers(pd.DataFrame(rows[:most_rows], columns=COLUMNS))
    text = list(COLUMNS[1:-1])
    log[text] = log[text].astype(object).where(log[text].notna(), "")
    return log.assign(hour=log.hour + 0.0)


def _without_flickers(log: pd.DataFrame) -> pd.DataFrame:
    """A Shutdown that begins and ends in one instant is only the flow being settled."""
    shutdowns = log[log.kind == "shutdown"]
    instants = shutdowns.groupby(["component", "hour"]).hour
    lasting = (instants.transform("size") % 2 == 1) & (instants.cumcount(ascending=False) == 0)
    return log.drop(shutdowns.index[~lasting]).reset_index(drop=True)


def _describe(
    simulator: Simulator, blueprint: Blueprint, kind: int, unit: int, first: int, second: int, value: float
) -> dict[str, Any]:
    study = simulator.study
    if unit >= blueprint.first_tie:
        name = f"switch {study.ties[unit - blueprint.first_tie].index}"
        return {"kind": "tie", "component": name, "event": "closed" if value else "opened", "value": value}
    if unit < blueprint.first_component:
        planned = study.components[blueprint.planned[unit - blueprint.first_planned]].name
        return {"kind": "planned_outage", "component": planned, "event": "ends" if value else "begins"}
    component = study.components[unit - blueprint.first_component]
    row: dict[str, Any] = {"component": component.name}
    if kind == SHUTDOWN_NOTE:
        return row | {"kind": "shutdown", "event": "begins" if first else "ends"}
    if kind == JOB_NOTE:
        group = study.groups[int(value)].name if 0 <= value < len(study.groups) else ""
        return row | {"kind": "job", "event": STAGES[first], "job": ("cm", "pm")[second], "group": group}
    if second != NONE:
        row["mode"] = component.failure_modes[second - blueprint.units[unit]["first_mode"]].name
    return row | {"kind": "state", "event": PHASES[first], "value": value}
