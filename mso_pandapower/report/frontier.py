"""Spend against risk, for the plans that no other beats on both: a plot, and its table."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from mso_pandapower.analysis.estimates import Estimate
from mso_pandapower.analysis.ledger import priced
from mso_pandapower.analysis.result import Result
from mso_pandapower.report import caps_section, markup, style
from mso_pandapower.report.markup import Html
from mso_pandapower.report.result_plots import compared, cost_title
from mso_pandapower.search.optimization import Optimization
from mso_pandapower.search.trials import OVER_A_CAP
from mso_pandapower.wording.asset_plans import discounting_in_words
from mso_pandapower.wording.plans import plan_columns
from mso_pandapower.wording.tables import as_cells

# Over a wider range of risk, the plans that neglect everything would flatten the rest.
WIDEST_LINEAR = 30
_ALLOWED: dict[str, Any] = {"marker": "o", "ms": 5, "color": style.BLUE, "ls": "", "zorder": 3}
_OVER: dict[str, Any] = style.CROSS | {"color": style.ALARM}


def has_a_trade_off(found: Optimization) -> bool:
    """Whether there are plans to compare, and both spend and risk have a price."""
    ledger = found._context.ledger
    return len(found._trials) > 1 and bool(ledger.risk_rates.any() and ledger.spend_rates.any())


def _points(found: Optimization) -> pd.DataFrame:
    """The winner's status is "best" even where it is only the nearest to the caps."""
    table = found.frontier
    if caps_section.misses_a_cap(found.best):
        table["status"] = table.status.replace(["best", "equivalent"], OVER_A_CAP)
    return table


def _mark(axes: Axes, result: Result, name: str, look: dict[str, Any]) -> style.LegendEntry:
    ledger = result._context.ledger
    spend = Estimate.of(priced(result._weighed, ledger.spend_rates))
    risk = result.loss.lost_output
    across, up = (style.margin(each.stderr, result.samples) for each in (spend, risk))
    axes.errorbar(spend.mean, risk.mean, up, across, fmt="none", color=style.INK, elinewidth=1, zorder=4)
    axes.plot(spend.mean, risk.mean, label=name, **look)
    return Line2D([], [], **look), f"{name} (misses a cap)" if caps_section.misses_a_cap(result) else name


def _scale_risk(axes: Axes, risks: list[float], title: str) -> None:
    if not 0 < WIDEST_LINEAR * min(risks) < max(risks):
        axes.set_ylim(bottom=max(axes.get_ylim()[0], 0))
        axes.set_ylabel(title)
        style.format_amount_axis(axes.yaxis, 6)
        return
    axes.set(yscale="log", ylim=(min(risks) / 1.5, 1.5 * max(risks)), ylabel=f"{title}, log scale")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 3) if max(risks) < 1e4 * min(risks) else (1,)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: style.compact(value)))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.grid(True)


@style.house_style()
def draw(found: Optimization, width: float) -> Figure:
    study, points = found.study, _points(found)
    figure = style.new_figure(width, min(4.2, width))
    axes = figure.subplots()
    axes.plot(points.spend, points.risk, color=style.LIGHT_GREY, linewidth=1)
    across, up = (
        list(map(style.margin, points[f"{name}_stderr"], points.samples)) for name in ("spend", "risk")
    )
    axes.errorbar(points.spend, points.risk, up, across, fmt="none", color=style.LIGHT_GREY, elinewidth=0.8)
    key: list[style.LegendEntry] = []
    plans = compared(found)
    for (name, result), look in zip(plans.items(), (style.STAR, style.RING), strict=False):
        key.append(_mark(axes, result, name, look))
    if found.current and len(plans) == 1:
        key.append(_mark(axes, found.current, "Current practice", style.RING | {"ms": 18}))
    is_over = points.status == OVER_A_CAP
    allowed = "Within the caps" if study.search.has_caps else "Plans tried"
    for own, name, look in (
        (points[~is_over], allowed, _ALLOWED),
        (points[is_over], "Over a cap", _OVER),
    ):
        if len(own):
            axes.plot(own.spend, own.risk, label=name, **look)
            key.append((Line2D([], [], **look), name))
    risks = [*points.risk, *(result.loss.lost_output.mean for result in plans.values())]
    _scale_risk(axes, risks, cost_title(study, "Risk: lost output"))
    axes.set_xlabel(cost_title(study, "Spend in a mission"))
    style.format_amount_axis(axes.xaxis, int(width * 1.1))
    style.add_legend(figure, key)
    return figure


def section(found: Optimization) -> Iterator[Html]:
    study, points = found.study, _points(found)
    marked = "The star and the ring are" if found.current else "The star is"
    caption = (
        "The plans that were tried and that no other beats on both spend and risk, on the search's own "
        f"histories, with 95% intervals. {marked} from fresh samples, so may lie off the curve. The line "
        f"only guides the eye. {discounting_in_words(study)}"
    )
    yield markup.figure(partial(draw, found), "Spend against risk", caption.rstrip())
    plans = [found._trials[found._order[row]].result._plan for row in points.index]
    figures = as_cells(study, points.reset_index(drop=True), ["spend", "risk", "samples", "status"])
    cells = pd.concat([figures, plan_columns(study, plans)], axis=1)
    yield markup.collapsible("The plans on the curve, in figures", markup.table(cells))
