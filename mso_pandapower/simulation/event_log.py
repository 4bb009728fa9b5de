"""One history, event by event, as a table for the user."""

from collections import namedtuple
from collections.abc import Iterator, Sequence
from typing import Any, cast

import numpy as np
import pandas as pd

from mso_pandapower.common import memory
from mso_pandapower.common.errors import InputError
from mso_pandapower.compiling.records import Table
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.model.plans import Plan
from mso_pandapower.model.study import Study
from mso_pandapower.simulation.blueprint import Blueprint
from mso_pandapower.simulation.kernel.codes import (
    FIND_ROW,
    JOB_ROW,
    NONE,
    OUTPUT_ROW,
    SHED_ROW,
    SHUTDOWN_ROW,
    STORAGE_ROW,
    TRIP_ROW,
)
from mso_pandapower.simulation.kernel.entity_records import Entity
from mso_pandapower.simulation.kernel.output_records import LogRow
from mso_pandapower.simulation.simulator import Simulator
from mso_pandapower.simulation.workload import events_under

# The words for the codes of phases, stages and jobs.
PHASES = ("working", "awaiting_pm", "partial", "failed", "diagnosis", "cm", "pm", "idle")
STAGES = ("closed", "queued", "travelling", "active", "suspended")
JOB_KINDS = ("cm", "pm")
TEXT_COLUMNS = ["kind", "component", "event", "mode", "job", "group"]
COLUMNS = ("hour", *TEXT_COLUMNS, "value")
# Measured at the peak, as the table is built.
ROW_BYTES = 600
# Shutdowns and changes of output add rows to the jobs' own.
ROWS_AN_EVENT = 2


def check_log_fits(study: Study, plans: Sequence[Plan]) -> None:
    rows = ROWS_AN_EVENT * max(events_under(study, plan) for plan in plans)
    _check_room(rows, memory.free_bytes())


def _check_room(rows: float, free: int) -> None:
    if rows * ROW_BYTES > free:
        raise InputError(
            f"events: the log of one history would have {rows:,.0f} rows or more, and take "
            f"{memory.in_gigabytes(rows * ROW_BYTES)} of memory, where {memory.in_gigabytes(free)} is free. "
            "Shorten the mission, or ask event_log for most_rows only."
        )


def event_log(simulator: Simulator, plan: Plan, history: int, most_rows: int | None = None) -> pd.DataFrame:
    """`value` is a component's level, or the output at reference demand.

    With time series or storage, rows of the MW shed and of the MWh in each unit take the place of the output.
    """
    blueprint = simulator.blueprint(plan)
    free = memory.free_bytes()
    rows: list[dict[str, Any]] = []
    output = None
    for part in simulator.log_rows(plan, history):
        for row in _plain_rows(part):
            if row.kind != OUTPUT_ROW:
                rows.append({"hour": row.at, **_describe(simulator.flow, blueprint, row)})
            elif row.output != output:
                output = row.output
                rows.append({"hour": row.at, "kind": "output", "event": "output", "value": output})
        if most_rows and len(rows) > most_rows:
            break
        _check_room(len(rows), free)
    log = _without_instant_shutdowns(pd.DataFrame(rows[:most_rows], columns=COLUMNS))
    if simulator.study.is_protected:
        log = _without_instant_outputs(log)
    log[TEXT_COLUMNS] = log[TEXT_COLUMNS].astype(object).where(log[TEXT_COLUMNS].notna(), "")
    return log.assign(hour=log.hour + 0.0)  # The sum turns an hour of -0.0 into 0.0.


_PlainRow = namedtuple("_PlainRow", LogRow.dtype.names or ())  # type: ignore[misc]


def _plain_rows(log: Table[LogRow]) -> Iterator[LogRow]:
    """As tuples of Python's own numbers, whose fields are read many times faster than those of NumPy's."""
    return cast(Iterator[LogRow], map(_PlainRow._make, np.asarray(log).tolist()))


def _without_instant_shutdowns(log: pd.DataFrame) -> pd.DataFrame:
    """A Shutdown that begins and ends in one instant is only the flow being settled."""
    shutdowns = log[log.kind == "shutdown"]
    instants = shutdowns.groupby(["component", "hour"]).hour
    changes_state = instants.transform("size") % 2 == 1
    is_last = instants.cumcount(ascending=False) == 0
    return log.drop(shutdowns.index[~(changes_state & is_last)]).reset_index(drop=True)


def _without_instant_outputs(log: pd.DataFrame) -> pd.DataFrame:
    """Where ties close first, the output with them still open is only the flow being settled."""
    outputs = log[log.kind == "output"]
    lasting = outputs.drop_duplicates("hour", keep="last")
    changes = lasting[lasting.value != lasting.value.shift()]
    return log.drop(outputs.index.difference(changes.index)).reset_index(drop=True)


def _describe(flow: LoadFlow, blueprint: Blueprint, row: LogRow) -> dict[str, Any]:
    study = flow.study
    if row.kind == SHED_ROW:
        return {"kind": "shed", "event": "shed", "value": row.output}
    if row.kind == STORAGE_ROW:
        event = "idle" if row.output == 0 else "discharging" if row.output > 0 else "charging"
        unit = study.storage_units[row.area].label
        return {"kind": "storage", "component": unit, "event": event, "value": row.level}
    begins_or_ends = "ends" if row.level else "begins"
    if row.entity >= blueprint.first_tie:
        name = study.ties[row.entity - blueprint.first_tie].label
        event = "closed" if row.level else "opened"
        return {"kind": "tie", "component": name, "event": event, "value": row.level}
    if row.entity < blueprint.first_planned:
        weather = study.weather[row.entity - blueprint.first_weather].name
        return {"kind": "weather", "component": weather, "event": begins_or_ends}
    if row.entity < blueprint.first_component:
        planned = study.components[blueprint.planned[row.entity - blueprint.first_planned]].name
        return {"kind": "planned_outage", "component": planned, "event": begins_or_ends}
    if row.entity >= blueprint.first_inspector:
        inspected = study.components[blueprint.inspected[row.entity - blueprint.first_inspector]].name
        if row.kind == JOB_ROW:
            return {"component": inspected, **_job_cells(study, row, "inspection")}
        event = "found" if row.kind == FIND_ROW else "clear"
        return {"kind": "inspection", "component": inspected, "event": event}
    component = study.components[row.entity - blueprint.first_component]
    cells: dict[str, Any] = {"component": component.name}
    if row.kind == TRIP_ROW:
        return cells | {"kind": "trip", "event": begins_or_ends, "mode": str(flow.elements[row.area])}
    if row.kind == SHUTDOWN_ROW:
        return cells | {"kind": "shutdown", "event": "begins" if row.in_shutdown else "ends"}
    if row.kind == JOB_ROW:
        return cells | _job_cells(study, row, JOB_KINDS[row.job])
    if row.mode != NONE:
        cells["mode"] = component.failure_modes[
            row.mode - blueprint.entities[Entity.first_mode][row.entity]
        ].name
    return cells | {"kind": "state", "event": PHASES[row.phase], "value": row.level}


def _job_cells(study: Study, row: LogRow, job: str) -> dict[str, Any]:
    group = study.groups[row.group].name if 0 <= row.group < len(study.groups) else ""
    return {"kind": "job", "event": STAGES[row.stage], "job": job, "group": group}
