"""The parts of the total cost, and the course of a mission."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter

from mso_pandapower.analysis.estimates import Estimate
from mso_pandapower.analysis.result import Result
from mso_pandapower.model.study import Study
from mso_pandapower.report import style
from mso_pandapower.report.caps_section import name_of_best
from mso_pandapower.report.date_axis import add_dates
from mso_pandapower.search.optimization import Optimization, best_is_current
from mso_pandapower.wording.amounts import power_unit
from mso_pandapower.wording.one_plan import cost_labels

_PLAN_COLOURS = (style.BLUE, "#b4bec9")
_BAND_ALPHA = 0.2


def compared(results: Result | Optimization) -> dict[str, Result]:
    """The best plan and, if it differs, the current practice."""
    if isinstance(results, Result):
        return {"This plan": results}
    if results.current is None or best_is_current(results):
        return {name_of_best(results): results.best}
    return {name_of_best(results): results.best, "Current practice": results.current}


def cost_title(study: Study, text: str) -> str:
    """For an axis of costs over the whole mission."""
    title = style.with_unit(text, study.options.currency)
    return f"{title},\npresent value" if study.options.discount_rate else title


@style.house_style()
def draw_costs(results: Result | Optimization, width: float) -> Figure:
    plans = compared(results)
    labels = cost_labels(results.study)
    figure = style.new_figure(width, 0.6 + len(labels) * (0.14 + 0.2 * len(plans)))
    axes = figure.subplots()
    rows = np.arange(len(labels))
    bar_height = 0.72 / len(plans)
    furthest = 0.0
    for place, result in enumerate(plans.values()):
        costs = [getattr(result.loss, name) for name in labels]
        centres = rows + bar_height * (place - (len(plans) - 1) / 2)
        furthest = max(furthest, _draw_bars(axes, costs, centres, bar_height, _PLAN_COLOURS[place]))
    names = list(labels.values())
    if style.is_narrow(width):
        names = [textwrap.fill(name, 13) for name in names]
    axes.set_yticks(rows, names)
    axes.tick_params(axis="y", length=0)
    axes.set(xlim=(0, (furthest or 1) * (1 + 1.1 / width)), ylim=(len(labels) - 0.5, -0.5))
    axes.set_xlabel(cost_title(results.study, "Cost in a mission"))
    style.format_amount_axis(axes.xaxis, int(width * 0.9))
    if len(plans) > 1:
        key = [(Patch(color=colour), role) for colour, role in zip(_PLAN_COLOURS, plans, strict=True)]
        style.add_legend(figure, key)
    return figure


def _draw_bars(axes: Axes, costs: list[Estimate], centres: np.ndarray, height: float, colour: str) -> float:
    """Returns how far the longest reaches, with its interval."""
    means = np.array([cost.mean for cost in costs])
    margins = np.array([style.margin(cost.stderr, cost.samples) or np.nan for cost in costs])
    axes.barh(centres, means, 0.92 * height, xerr=margins, color=colour, error_kw={"elinewidth": 1})
    ends = means + np.nan_to_num(margins)
    for centre, end, cost in zip(centres, ends, costs, strict=True):
        text = cost.remark or style.compact(cost.mean)
        axes.annotate(text, (end, centre), (4, 0), textcoords="offset points", va="center", size=8.5)
    return float(ends.max())


@style.house_style()
def draw_over_time(result: Result, width: float) -> Figure:
    table = result.over_time
    unit = power_unit(result.study)
    edges = np.r_[0, table.index]
    figure = style.new_figure(width, 5.2)
    output, shortfall, reliability = figure.subplots(3, sharex=True)
    # On a phone, a hundred thick steps would run together.
    _draw_output(output, table, edges, unit, 0.9 if style.is_narrow(width) else 1.6)
    _draw_shortfall(shortfall, table, edges, unit, result.samples)
    _draw_reliability(reliability, table, edges, result.samples)
    for axes in figure.axes:
        style.format_amount_axis(axes.yaxis, 4)
    reliability.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:.10g}%"))
    style.format_amount_axis(reliability.xaxis, int(width * 1.1))
    add_dates(reliability, result.study.clock)
    reliability.xaxis.grid(False)
    key: list[tuple[Artist, str]] = [
        (Line2D([], [], color=style.BLUE), "Output"),
        (Line2D([], [], color=style.INK, lw=0.9, ls="--"), "Demand"),
    ]
    if result.samples > 1:
        key.append((Patch(color=style.GREY, alpha=0.25, linewidth=0), "95% interval"))
    style.add_legend(figure, key)
    return figure


def _draw_output(axes: Axes, table: pd.DataFrame, edges: np.ndarray, unit: str, line: float) -> None:
    axes.stairs(table.output, edges, baseline=None, color=style.BLUE, linewidth=line, label="Output")
    axes.stairs(table.demand, edges, baseline=None, color=style.INK, lw=0.55 * line, ls="--", label="Demand")
    axes.set_title(f"Mean output ({unit})")
    lowest, highest = table.output.min(), table.demand.max()
    room = (highest - lowest) or 0.1 * highest
    axes.set_ylim(max(lowest - 0.15 * room, 0), highest + 0.15 * room)


def _draw_shortfall(axes: Axes, table: pd.DataFrame, edges: np.ndarray, unit: str, samples: int) -> None:
    shortfall = table.demand - table.output
    margin = style.margin(table.output_stderr, samples).fillna(0)
    low, high = np.maximum(shortfall - margin, 0), shortfall + margin
    axes.stairs(high, edges, baseline=low, fill=True, color=style.RED, alpha=_BAND_ALPHA, linewidth=0)
    axes.stairs(shortfall, edges, baseline=None, color=style.RED, linewidth=1.4, label="Not supplied")
    axes.set_title(f"Mean demand not supplied ({unit})")
    axes.set_ylim(0, 1.08 * high.max() or 1)
    if not shortfall.any():
        _write_across(axes, "no outage seen")


def _draw_reliability(axes: Axes, table: pd.DataFrame, edges: np.ndarray, samples: int) -> None:
    reliability = np.r_[1, table.reliability]
    margin = np.nan_to_num(np.r_[0, style.margin(table.reliability_stderr, samples)])
    low, high = np.clip([reliability - margin, reliability + margin], 0, 1)
    axes.fill_between(edges, low, high, color=style.GREEN, alpha=_BAND_ALPHA, linewidth=0)
    axes.plot(edges, reliability, color=style.GREEN, linewidth=1.6, label="Reliability")
    axes.set_title("Reliability: no complete outage yet")
    drop = min(1.1 * (1 - (reliability - margin).min()), 1) if reliability[-1] < 1 else 1
    axes.set(ylim=(1 - drop, 1 + 0.05 * drop), xlim=(0, edges[-1]), xlabel="Hour of the mission")
    if reliability[-1] == 1:
        _write_across(axes, "no complete outage seen")


def _write_across(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.6, text, transform=axes.transAxes, ha="center", color=style.GREY)
