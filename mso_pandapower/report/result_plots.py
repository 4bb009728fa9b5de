"""The parts of the loss, and the course of a mission."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from mso_pandapower.analysis.result import Result
from mso_pandapower.analysis.wording import LOSS_LABELS
from mso_pandapower.report import style
from mso_pandapower.report.date_axis import add_dates
from mso_pandapower.search.optimization import Optimization


def chosen(results: Result | Optimization) -> Result:
    return results.best if isinstance(results, Optimization) else results


def compared(results: Result | Optimization) -> dict[str, Result]:
    """The best plan and, if it differs, the current practice."""
    if not isinstance(results, Optimization):
        return {"This plan": results}
    best, current = results.best, results.current
    if current is None or current._block.quantities is best._block.quantities:
        return {"Best plan": best}
    return {"Best plan": best, "Current practice": current}


@style.house_style()
def draw_losses(results: Result | Optimization, width: float) -> Figure:
    plans, study = compared(results), results.study
    parts = [name for name in LOSS_LABELS if name != "holding" or study.stores]
    figure = style.new_figure(width, 0.6 + len(parts) * (0.14 + 0.2 * len(plans)))
    axes, rows, height = figure.subplots(), np.arange(len(parts)), 0.72 / len(plans)
    key, furthest = [], 0.0
    for n, ((role, result), colour) in enumerate(zip(plans.items(), (style.BLUE, "#b4bec9"), strict=False)):
        estimates = [getattr(result.loss, name) for name in parts]
        margins = np.array([style.margin(each.stderr, each.samples) or np.nan for each in estimates])
        means, places = (
            np.array([each.mean for each in estimates]),
            rows + height * (n - (len(plans) - 1) / 2),
        )
        axes.barh(places, means, 0.92 * height, xerr=margins, color=colour, error_kw={"elinewidth": 1})
        ends = means + np.nan_to_num(margins)
        for place, end, each in zip(places, ends, estimates, strict=True):
            text = each.remark or style.compact(each.mean)
            axes.annotate(text, (end, place), (4, 0), textcoords="offset points", va="center", size=8.5)
        key.append((Patch(color=colour), role))
        furthest = max(furthest, ends.max())
    names = [LOSS_LABELS[name] for name in parts]
    axes.set_yticks(rows, [name.replace(" CM", "\nCM") if style.is_narrow(width) else name for name in names])
    axes.tick_params(axis="y", length=0)
    axes.set(xlim=(0, (furthest or 1) * (1 + 1.1 / width)), ylim=(len(parts) - 0.5, -0.5))
    axes.set_xlabel(style.with_unit("Loss in a mission", study.options.currency))
    style.amounts(axes.xaxis, int(width * 0.9))
    style.add_legend(figure, key if len(plans) > 1 else [])
    return figure


@style.house_style()
def draw_over_time(result: Result, width: float) -> Figure:
    table, unit = result.over_time, result._context.power_unit
    edges = np.r_[0, table.index]
    figure = style.new_figure(width, 5.2)
    output, shortfall, reliability = figure.subplots(3, sharex=True)

    output.stairs(table.output, edges, baseline=None, color=style.BLUE, linewidth=1.6, label="Output")
    output.stairs(table.demand, edges, baseline=None, color=style.INK, lw=0.9, ls="--", label="Demand")
    output.set_title(f"Mean output ({unit})")
    lowest, highest = table.output.min(), table.demand.max()
    room = (highest - lowest) or 0.1 * highest
    output.set_ylim(max(lowest - 0.15 * room, 0), highest + 0.15 * room)

    lost, spread = table.demand - table.output, style.margin(table.output_stderr, result.samples).fillna(0)
    band = {"alpha": 0.2, "linewidth": 0}
    floor = np.maximum(lost - spread, 0)
    shortfall.stairs(lost + spread, edges, baseline=floor, fill=True, color=style.RED, **band)
    shortfall.stairs(lost, edges, baseline=None, color=style.RED, linewidth=1.4, label="Not supplied")
    shortfall.set_title(f"Mean demand not supplied ({unit})")
    shortfall.set_ylim(0, 1.08 * (lost + spread).max() or 1)

    alive = np.r_[1, table.reliability]
    spread = np.nan_to_num(np.r_[0, style.margin(table.reliability_stderr, result.samples)])
    reliability.fill_between(
        edges, *np.clip([alive - spread, alive + spread], 0, 1), color=style.GREEN, **band
    )
    reliability.plot(edges, alive, color=style.GREEN, linewidth=1.6, label="Reliability")
    reliability.set_title("Reliability: no complete outage yet")
    drop = min(1.1 * (1 - (alive - spread).min()), 1) if alive[-1] < 1 else 1
    reliability.set(ylim=(1 - drop, 1 + 0.05 * drop), xlim=(0, edges[-1]), xlabel="Hour of the mission")

    for axes, is_blank, what in (
        (shortfall, not lost.any(), "outage"),
        (reliability, alive[-1] == 1, "complete outage"),
    ):
        if is_blank:
            axes.text(0.5, 0.5, f"no {what} seen", transform=axes.transAxes, ha="center", color=style.GREY)
    for axes in figure.axes:
        style.amounts(axes.yaxis, 4)
    reliability.yaxis.set_major_formatter(PercentFormatter(1))
    style.amounts(reliability.xaxis, int(width * 1.1))
    add_dates(reliability, result.study.clock)
    reliability.xaxis.grid(False)
    key = [
        (Line2D([], [], color=style.BLUE), "Output"),
        (Line2D([], [], color=style.INK, lw=0.9, ls="--"), "Demand"),
        (Patch(color=style.GREY, alpha=0.25, linewidth=0), "95% interval"),
    ]
    style.add_legend(figure, key[: 3 if result.samples > 1 else 2])
    return figure
