"""Spend and risk in each year of the mission: a plot, and its table."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from mso_pandapower.analysis.result import Result
from mso_pandapower.model.calendar import YEAR
from mso_pandapower.model.study import Study
from mso_pandapower.report import markup, style
from mso_pandapower.report.markup import Html
from mso_pandapower.report.result_plots import compared
from mso_pandapower.search.optimization import Optimization, chosen
from mso_pandapower.wording.amounts import energy_unit, number
from mso_pandapower.wording.tables import as_cells, in_currency

YEARS_IN_VIEW = 12
# More years are drawn as steps, since bars would be too thin.
MOST_BARS = 15
_COLOURS = (style.BLUE, style.LIGHT_GREY)
_BUDGET: dict[str, Any] = {"color": style.ALARM, "linewidth": 1.4, "linestyle": "--"}


def _panels(result: Result) -> dict[str, str]:
    """The title for each column that is drawn. Without a price on it, risk is energy."""
    study, ledger = result.study, result._context.ledger
    panels = {}
    if ledger.spend_rates.any() or study.search.budget_per_year is not None:
        panels["spend"] = style.with_unit("Spend", study.options.currency)
    if ledger.risk_rates.any():
        return panels | {"lost_output": style.with_unit("Risk: lost output", study.options.currency)}
    return panels | {"eens": f"Risk: energy not supplied ({energy_unit(study)})"}


def _budgets(study: Study, years: pd.DataFrame) -> np.ndarray | None:
    budget = study.search.budget_per_year
    return None if budget is None else budget * years.hours.to_numpy() / YEAR


def _part_year(years: pd.DataFrame) -> str:
    """Empty if the last year is whole."""
    hours = years.hours.iloc[-1]
    return "" if np.isclose(hours, YEAR) else f"{number(hours)} h"


def _draw_plan(axes: Axes, result: Result, column: str, place: int, plans: int, role: str) -> None:
    years = result.by_year
    means = years[column].to_numpy()
    margins = np.nan_to_num(style.margin(years[f"{column}_stderr"].to_numpy(), result.samples))
    colour = _COLOURS[place]
    if len(years) <= MOST_BARS:
        width = 0.72 / plans
        centres = years.index + width * (place - (plans - 1) / 2)
        axes.bar(centres, means, 0.92 * width, color=colour, label=role)
        axes.vlines(centres, means - margins, means + margins, style.INK, linewidth=1)
        return
    edges = np.arange(len(years) + 1) + 0.5
    axes.stairs(means + margins, edges, baseline=means - margins, fill=True, color=colour, alpha=0.25, lw=0)
    axes.stairs(means, edges, baseline=None, color=colour, linewidth=1.5, label=role, zorder=2 - place / 2)


@style.house_style()
def draw(results: Result | Optimization, width: float) -> Figure:
    result, plans = chosen(results), compared(results)
    years, panels = result.by_year, _panels(result)
    figure = style.new_figure(width, 0.4 + 2.0 * len(panels))
    frames = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    key: list[style.LegendEntry] = []
    if len(plans) > 1:
        key += [(Patch(color=colour), role) for colour, role in zip(_COLOURS, plans, strict=True)]
    budgets = _budgets(result.study, years)
    for axes, (column, title) in zip(frames, panels.items(), strict=True):
        for place, (role, plan) in enumerate(plans.items()):
            _draw_plan(axes, plan, column, place, len(plans), role)
        if column == "spend" and budgets is not None:
            edges = np.arange(len(years) + 1) + 0.5
            axes.stairs(budgets, edges, baseline=None, label="Budget", zorder=3, **_BUDGET)
            key.append((Line2D([], [], **_BUDGET), "Budget"))
        axes.set_ylim(0, 1.08 * max(axes.dataLim.y1, 0) or 1)
        axes.set_title(title)
        style.format_amount_axis(axes.yaxis, 4)
    part = _part_year(years)
    frames[-1].set(
        xlim=(0.5, len(years) + 0.5), xlabel=f"Year (the last has only {part})" if part else "Year"
    )
    ticks = MaxNLocator(int(2 * width), steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
    frames[-1].xaxis.set_major_locator(ticks)
    style.add_legend(figure, key)
    return figure


def _cells(result: Result) -> pd.DataFrame:
    study, years = result.study, result.by_year
    columns = list(dict.fromkeys([*_panels(result), "eens", "failures"]))
    budgets = _budgets(study, years)
    if budgets is not None:
        years["budget"] = budgets
        columns.insert(1, "budget")
    cells = as_cells(study, years, columns).rename(columns={"Budget": in_currency(study, "Budget")})
    if part := _part_year(years):
        cells.iloc[-1, 0] = f"{len(years)} (only {part})"
    return cells


def section(results: Result | Optimization) -> Iterator[Html]:
    result = chosen(results)
    caption = "Expected figures for each year"
    caption += ", with 95% intervals." if result.samples > 1 else "."
    caption += " Spend is every cost but lost output."
    if result.study.options.discount_rate:
        caption += " They are not discounted, so they do not add up to the present values elsewhere."
    if result.study.search.budget_per_year is not None and _part_year(result.by_year):
        caption += " The budget of the last part of a year is pro rata."
    yield markup.figure(partial(draw, results), "Spend and risk in each year", caption)
    (role, _), *others = compared(results).items()
    if others:
        yield markup.tag("h3", role)
    yield markup.folded_table(_cells(result), YEARS_IN_VIEW, "year")
    for role, other in others:
        yield markup.collapsible(f"{role}, by year", markup.table(_cells(other)))
