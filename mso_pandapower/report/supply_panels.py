"""What time series and storage add to the Gantt chart: demand, what is shed, and the energy in store."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mso_pandapower.analysis.result import Result
from mso_pandapower.model.demand import Profile
from mso_pandapower.report import style
from mso_pandapower.report.storage_units import units_of
from mso_pandapower.report.supply import total_of
from mso_pandapower.report.timeline import Timeline
from mso_pandapower.wording.amounts import counted

# A window with more pieces is drawn in `BINS` equal parts, since they could not be told apart.
MOST_PIECES = 1500
BINS = 300
MOST_STORAGE_ROWS = 5
_SUPPLIED = "#c9dff0"
_SHED = "#e57373"
_STORED = "#8f78bd"
_EMPTY = "#f0ecf7"
# The share of a row's height that a full unit takes.
_FULL = 0.84


class StorageRow(NamedTuple):
    name: str
    most_mwh: float
    energy: pd.Series


def _bin_edges(window: tuple[float, float]) -> np.ndarray:
    return np.linspace(*window, BINS + 1)


def _held(steps: pd.Series, hours: np.ndarray) -> np.ndarray:
    return np.asarray(steps.to_numpy()[np.searchsorted(steps.index, hours, side="right") - 1])


def _pieces(load: Profile, timeline: Timeline) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """Their edges, and the demand and the shedding in each. None if there are too many."""
    start, end = timeline.window
    first, last = math.ceil(start / load.step_hours), math.ceil(end / load.step_hours)
    last = first if load.is_constant else last
    if last - first + len(timeline.missing) > MOST_PIECES:
        return None
    edges = np.unique(np.r_[start, load.step_hours * np.arange(first, last), timeline.missing.index, end])
    middles = (edges[:-1] + edges[1:]) / 2
    demand = load.scale[(middles // load.step_hours).astype(int) % len(load.scale)]
    return edges, demand, _held(timeline.missing, middles)


def _means(load: Profile, timeline: Timeline) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    edges = _bin_edges(timeline.window)
    asked = load.peak * load.peak_hours_until(edges)
    hours = np.r_[timeline.missing.index, timeline.window[1]]
    lost = np.interp(edges, hours, np.r_[0, np.cumsum(timeline.missing.to_numpy() * np.diff(hours))])
    return edges, np.diff(asked) / np.diff(edges), np.diff(lost) / np.diff(edges)


def _extremes(hours: np.ndarray, values: np.ndarray, edges: np.ndarray, pick: np.ufunc) -> np.ndarray:
    """In each bin. `hours` include the edges."""
    return np.asarray(pick.reduceat(values[:-1], np.searchsorted(hours, edges[:-1])))


def draw_supply(demand_axes: Axes, shed_axes: Axes, result: Result, timeline: Timeline) -> None:
    """What is shed has a panel of its own too, since it is often too little to see beside the demand."""
    load, unit = result._context.total_load, result._context.power_unit
    pieces = _pieces(load, timeline)
    edges, demand, shed = pieces or _means(load, timeline)
    supplied = np.maximum(demand - shed, 0)
    demand_axes.stairs(supplied, edges, fill=True, color=_SUPPLIED, lw=0, label="Supplied")
    demand_axes.stairs(demand, edges, baseline=supplied, fill=True, color=_SHED, lw=0)
    demand_axes.stairs(demand, edges, baseline=None, color=style.INK, lw=0.9, label="Demand")
    demand_axes.set_title(
        f"Demand ({unit})" if pieces else f"Demand ({unit}, {style.compact(edges[1] - edges[0])} h means)"
    )
    demand_axes.set_ylim(0, 1.08 * demand.max() or 1)
    if not pieces:
        hours = np.union1d(edges, timeline.missing.index)
        shed = _extremes(hours, _held(timeline.missing, hours), edges, np.maximum)
    shed_axes.stairs(shed, edges, fill=True, color=_SHED, lw=0, label="Not supplied")
    # The outline keeps the shortest outage visible.
    shed_axes.stairs(shed, edges, color=style.ALARM, lw=0.7 if shed.any() else 0)
    shed_axes.set_title(f"Not supplied ({unit})" if pieces else f"Not supplied ({unit}, highest)")
    shed_axes.set_ylim(0, 1.08 * shed.max() or 1)
    style.format_amount_axis(demand_axes.yaxis, 3)
    style.format_amount_axis(shed_axes.yaxis, 3)
    if not shed.any():
        shed_axes.set_yticks([0])
        shed_axes.text(0.5, 0.5, "none", transform=shed_axes.transAxes, ha="center", color=style.GREY)


def supply_legend(timeline: Timeline) -> list[style.LegendEntry]:
    legend: list[style.LegendEntry] = [
        (Line2D([], [], color=style.INK, lw=0.9), "Demand"),
        (Patch(color=_SUPPLIED), "Supplied"),
    ]
    return [*legend, (Patch(color=_SHED), "Not supplied")] if timeline.missing.any() else legend


def storage_rows(result: Result, timeline: Timeline) -> list[StorageRow]:
    """In the order of their use. Of many, those that move the most energy, and then the rest as one."""
    rows = [
        StorageRow(unit.name, unit.ratings.energy_mwh, timeline.stored[unit.label])
        for unit in units_of(result.study)
        if unit.label in timeline.stored
    ]
    if len(rows) <= MOST_STORAGE_ROWS:
        return rows
    moved = np.array([np.abs(np.diff(row.energy)).sum() for row in rows])
    shown = {place for place in np.argsort(-moved, kind="stable")[: MOST_STORAGE_ROWS - 1] if moved[place]}
    rest = [row for place, row in enumerate(rows) if place not in shown]
    name = counted(len(rest), "other unit") if shown else f"all {len(rest):,} units"
    together = StorageRow(name, sum(row.most_mwh for row in rest), total_of([row.energy for row in rest]))
    return [*(rows[place] for place in sorted(shown)), together]


def storage_height(rows: list[StorageRow]) -> float:
    """In inches."""
    return max(0.6, 0.38 * len(rows)) if rows else 0.0


def _outline(energy: pd.Series, window: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
    """Of too many points, the lowest in each bin: that is what tells whether it ran empty."""
    if len(energy) <= MOST_PIECES:
        return energy.index.to_numpy(), energy.to_numpy()
    edges = _bin_edges(window)
    hours = np.union1d(edges, energy.index)
    lowest = _extremes(hours, np.interp(hours, energy.index, energy), edges, np.minimum)
    return np.repeat(edges, 2)[1:-1], np.repeat(lowest, 2)


def draw_storage(axes: Axes, rows: list[StorageRow], window: tuple[float, float], width: float) -> None:
    """Each row has its own scale, from empty to full."""
    for y, row in enumerate(rows):
        hours, energy = _outline(row.energy, window)
        floor = y + _FULL / 2
        axes.fill_between(window, floor, floor - _FULL, color=_EMPTY, lw=0, zorder=0.3)
        axes.fill_between(
            hours, floor, floor - _FULL * energy / row.most_mwh, color=_STORED, lw=0, label="Stored"
        )
    names = [f"{style.label(row.name, 2.6 * width + 6)}\n{style.compact(row.most_mwh)} MWh" for row in rows]
    axes.set_yticks(range(len(rows)), names, size=8.5)
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    is_thinned = any(len(row.energy) > MOST_PIECES for row in rows)
    axes.set_title("Storage, at its lowest" if is_thinned else "Storage, empty to full")
