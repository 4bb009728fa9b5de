"""Total cost against teams, and against every other decision that the search varied."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from mso_pandapower.model.plans import Plan, spelt_out
from mso_pandapower.model.study import Study
from mso_pandapower.report import style
from mso_pandapower.report.caps_section import name_of_best
from mso_pandapower.report.result_plots import cost_title
from mso_pandapower.search.factors import factors_of
from mso_pandapower.search.optimization import Optimization, search_figures
from mso_pandapower.search.trials import OVER_A_CAP
from mso_pandapower.wording.plans import factor_cell, names_strategies, period, usual_interval
from mso_pandapower.wording.records import SearchFigures

MARKERS = "osDvPXph<>"
MOST_STRATEGIES = len(style.COLOURS)
# A close-up shows so many plans.
CLOSE_UP = 5
# More choices of single assets share one panel.
MOST_OWN_PANELS = 3
_ABOVE: dict[str, Any] = {"marker": "^", "ms": 4, "color": style.GREY, "ls": ""}


class Decision(NamedTuple):
    title: str
    # Where each candidate stands on the axis.
    values: np.ndarray
    ticks: tuple[str, ...] = ()
    # Left free at either end of the axis.
    room: float = 0.4


class _Scale(NamedTuple):
    """The range of costs that is drawn."""

    bottom: float
    top: float


class _Panel(NamedTuple):
    decision: Decision
    points: pd.DataFrame
    scale: _Scale


def _standings(search: SearchFigures) -> pd.DataFrame:
    """The candidates, each with a `cost`: the winner's on fresh samples, plus its own paired gap.

    Their own means would not do: a plan dropped early saw only a few histories, mild or harsh for all.
    """
    table = search.candidates
    study = search.best.study
    current = search.current.plan if search.current else None
    if current and study.keeps_years and current not in search.plans:
        # A search spells out the factors that the current practice leaves to its strategy.
        current = spelt_out(study, current)
    return table.assign(
        cost=search.best.costs["total"].mean + table.behind,
        margin=list(map(style.margin, table.behind_stderr, table.samples)),
        is_early=table.samples < table.samples.max(),
        is_over=table.status == OVER_A_CAP,
        is_current=[plan == current for plan in search.plans],
    )


def _factors(study: Study, plan: Plan) -> tuple[float, ...]:
    """For each choice of PM, and then of inspection."""
    return factors_of(spelt_out(study, plan))


def assets_that_differ(study: Study, plan: Plan, other: Plan) -> int:
    """Of those with a choice of their own."""
    choices = (*study.pm_choices, *study.inspection_choices)
    rows = zip(choices, _factors(study, plan), _factors(study, other), strict=True)
    return len({choice.components for choice, first, second in rows if choice.is_own and first != second})


def _choices_of_intervals(search: SearchFigures) -> Iterator[Decision]:
    study, plans = search.best.study, search.plans
    choices = [("PM", choice) for choice in study.pm_choices]
    choices += [("Inspection", choice) for choice in study.inspection_choices]
    share_a_panel = sum(choice.is_own for _, choice in choices) > MOST_OWN_PANELS
    of_plans = np.array([_factors(study, plan) for plan in plans])
    for (work, choice), column in zip(choices, of_plans.T, strict=True):
        if not (choice.is_own and share_a_panel):
            factors, ranks = np.unique(column, return_inverse=True)
            title = f"{work} interval: {style.label(choice.label, 18)}"
            if usual := usual_interval(study, plans, work, choice, column.tolist()):
                title += f"\n(×1 is {period(usual)})"
            yield Decision(title, ranks, tuple(factor_cell(work, each) for each in factors))
    if share_a_panel:
        counts = [assets_that_differ(study, plan, search.best.plan) for plan in plans]
        yield Decision(
            "Assets treated otherwise\nthan in the starred plan",
            np.array(counts),
            room=max(0.4, 0.03 * max(counts)),
        )


def decisions(search: SearchFigures) -> list[Decision]:
    """Those that differ between the candidates."""
    study, plans = search.best.study, search.plans
    # Groups that are always of one size share a panel.
    names_by_sizes: dict[tuple[int, ...], list[str]] = defaultdict(list)
    for place, group in enumerate(study.groups):
        names_by_sizes[tuple(plan.teams[place].total for plan in plans)].append(style.label(group.name, 22))
    every = []
    for sizes, names in names_by_sizes.items():
        every.append(Decision(_teams_title(names) if len(study.groups) > 1 else "Teams", np.array(sizes)))
    for place, store in enumerate(study.stores):
        levels = np.array([plan.stock[place] for plan in plans])
        every.append(Decision(f"Stock: {style.label(store.name, 22)}", levels))
    every += _choices_of_intervals(search)
    return [decision for decision in every if np.ptp(decision.values)]


def _teams_title(names: list[str]) -> str:
    return (
        f"Teams: {names[0]}" if len(names) == 1 else f"Teams in each of:\n{style.label(', '.join(names), 34)}"
    )


def _best_at_each(table: pd.DataFrame, decision: Decision) -> pd.DataFrame:
    """Each strategy's best plan at each value `x` of a decision, and the current practice.

    Plans over a cap are ranked apart, so that a cheap one hides none that may be chosen.
    """
    ranked = table.assign(x=decision.values[table.index], is_other=table.status != "best")
    ranked = ranked.sort_values(["is_other", "behind"], kind="stable")
    ranked["is_leading"] = ~ranked.duplicated(["strategy", "x", "is_over"])
    return ranked[ranked.is_leading | ranked.is_current].sort_values("x", kind="stable")


def _scale_around(points: pd.DataFrame) -> _Scale:
    """With their intervals, but for those that are far longer than the points are apart."""
    margins = points.margin.fillna(0)
    lowest, highest = float(points.cost.min()), float(points.cost.max())
    rounding = 1e-9 * highest
    span = highest - lowest
    if not span > rounding:
        span = float(margins.max())
    if not span > rounding:
        span = 0.1 * highest or 1.0
    bottom = max((points.cost - margins).min(), lowest - span)
    top = min((points.cost + margins).max(), highest + span)
    return _Scale(bottom - 0.1 * span, top + 0.1 * span)


def _main_scale(points: pd.DataFrame) -> _Scale:
    """Around the plans in contention, so that hopeless ones do not flatten them."""
    least_cost = float((points.cost - points.behind).iloc[0])
    gaps = np.unique(points.behind)
    gaps = gaps[gaps > 1e-9 * least_cost]
    reach = max(2.5 * np.quantile(gaps, 1 / 3, method="lower"), 0.5 * least_cost) if len(gaps) else 0.0
    # The scale stretches to take in the current practice, if that is not too far.
    current = points.behind[points.is_current & (points.behind <= 3 * reach)]
    return _scale_around(points[points.behind <= max([reach, *(1.1 * current)])])


def _close_up(panel: _Panel) -> _Panel | None:
    """A finer scale, if the leading plans cannot be told apart on the whole one."""
    points = panel.points
    fine = _scale_around(points[~points.is_over].nsmallest(CLOSE_UP, "behind"))
    if not fine.top - fine.bottom < 0.15 * (panel.scale.top - panel.scale.bottom):
        return None
    near = points.x[points.cost <= fine.top]
    return _Panel(panel.decision, points[points.x.between(near.min() - 1, near.max() + 1)], fine)


def _in_view(points: pd.DataFrame, ranks: dict[str, int], top: float) -> dict[str, int]:
    """The strategies that have a point on the scale. A strategy's rank picks its colour and its marker."""
    return {name: rank for name, rank in ranks.items() if points.cost[points.strategy == name].min() <= top}


def _draw_strategy(axes: Axes, points: pd.DataFrame, rank: int, top: float) -> None:
    colour = style.COLOURS[rank]
    layer = 3 - rank / 100
    current = points[points.is_current & (points.cost <= top)]
    if len(current):
        axes.plot(current.x, current.cost, **style.RING)
        axes.plot(current.x, current.cost, ".", color=colour)
    over = points[points.is_over]
    if len(over):
        near = over[over.cost <= top]
        axes.vlines(near.x, near.cost - near.margin, near.cost + near.margin, colour, lw=0.8, alpha=0.65)
        axes.plot(near.x, near.cost, label=OVER_A_CAP, color=colour, **style.CROSS)
    line = points[points.is_leading & ~points.is_over]
    axes.plot(line.x, line.cost, color=colour, linewidth=1.4, zorder=layer, label=points.strategy.iloc[0])
    seen = line[line.cost <= top]
    axes.vlines(seen.x, seen.cost - seen.margin, seen.cost + seen.margin, colour, lw=0.8, alpha=0.65)
    for is_early, alike in seen.groupby("is_early"):
        face = "white" if is_early else colour
        axes.plot(alike.x, alike.cost, MARKERS[rank], color=colour, mfc=face, ms=4.5, zorder=layer + 1)
    beyond = points.x[points.is_leading & (points.cost > top)]
    if len(beyond):
        axes.plot(beyond, np.full(len(beyond), top), "^", color=colour, ms=4, clip_on=False)
    best = line[line.status == "best"]
    if len(best):
        axes.plot(best.x, best.cost, **style.STAR)


def _draw_panel(axes: Axes, panel: _Panel, ranks: dict[str, int]) -> None:
    ranks = _in_view(panel.points, ranks, panel.scale.top)
    points = panel.points[panel.points.strategy.isin(list(ranks))]
    # They stand to the left and the right in turn, so that equal strategies do not hide one another.
    step = min(0.05, 0.012 * float(np.ptp(points.x)), 0.35 / len(ranks))
    for order, (name, rank) in enumerate(ranks.items()):
        own = points[points.strategy == name]
        distance = step * ((order + 1) // 2)
        shift = -distance if order % 2 else distance
        _draw_strategy(axes, own.assign(x=own.x + shift), rank, panel.scale.top)
    room = panel.decision.room
    axes.set(
        xlabel=panel.decision.title, xlim=(points.x.min() - room, points.x.max() + room), ylim=panel.scale
    )
    if panel.decision.ticks:
        axes.set_xticks(range(len(panel.decision.ticks)), panel.decision.ticks)
    else:
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    style.format_amount_axis(axes.yaxis, 6)


def _key_to_strategies(
    points: pd.DataFrame, ranks: dict[str, int], shown: dict[str, int]
) -> list[tuple[Artist, str]]:
    entries: list[tuple[Artist, str]] = []
    for name, rank in ranks.items():
        text = style.label(name, 26)
        if name in shown:
            entries.append((Line2D([], [], color=style.COLOURS[rank], marker=MARKERS[rank], ms=4.5), text))
        else:
            least = style.compact(points.cost[points.strategy == name].min())
            entries.append((Line2D([], [], **_ABOVE), f"{text}: from {least}"))
    return entries


def _key_to_marks(
    points: pd.DataFrame, shown: dict[str, int], panels: list[_Panel], best: str
) -> list[tuple[Artist, str]]:
    tops = [panel.scale.top for panel in panels]
    entries: list[tuple[Artist, str]] = [(Line2D([], [], **style.STAR), best)]
    if (points.is_current & (points.cost <= max(tops))).any():
        entries.append((Line2D([], [], **style.RING), "current practice"))
    drawn = points[points.strategy.isin(shown)]
    if (drawn.is_over & (drawn.cost <= max(tops))).any():
        entries.append((Line2D([], [], color=style.GREY, **style.CROSS), OVER_A_CAP))
    if (drawn.is_early & ~drawn.is_over & (drawn.cost <= max(tops))).any():
        entries.append((Line2D([], [], ls="", marker="o", mfc="white", color=style.GREY), "dropped early"))
    if (drawn.cost > min(tops)).any():
        entries.append((Line2D([], [], **_ABOVE), "off the scale"))
    return entries


def _by_strategy(table: pd.DataFrame, title: str, width: float) -> Figure:
    """With nothing but the strategy to decide, a row for each."""
    figure = style.new_figure(width, 0.9 + 0.3 * len(table))
    axes = figure.subplots()
    scale = _main_scale(table)
    rows = np.arange(len(table))
    near = (table.cost <= scale.top).to_numpy()
    axes.errorbar(table.cost[near], rows[near], xerr=table.margin[near], fmt="o", color=style.BLUE)
    axes.plot(table.cost.iloc[0], 0, **style.STAR)
    for row in rows[~near]:
        axes.text(scale.top, row, f"{style.compact(table.cost.iloc[row])} →", ha="right", va="center")
    names = [
        style.label(row.strategy, 4 * width) + (f"\n({OVER_A_CAP})" if row.is_over else "")
        for row in table.itertuples()
    ]
    axes.set_yticks(rows, names)
    axes.set(xlim=scale, ylim=(len(table) - 0.5, -0.5), xlabel=title)
    style.format_amount_axis(axes.xaxis, int(width * 0.8))
    return figure


def _new_panels(count: int, has_close_up: bool, title: str, width: float) -> tuple[Figure, list[Axes]]:
    if style.is_narrow(width):
        columns = 1
    elif count == 4:
        columns = 2
    else:
        columns = min(count, 3)
    rows = math.ceil(count / columns)
    row_height = 2.5 if rows > 1 else min(3.4, 0.8 * width)
    figure = style.new_figure(width, 0.3 + rows * row_height)
    ratios = [5, 3] if has_close_up and columns == 2 else None
    grid = figure.subplots(rows, columns, sharey=not has_close_up, squeeze=False, width_ratios=ratios)
    for axes in grid[:, 0]:
        axes.set_ylabel(title)
    for axes in grid.flat[count:]:
        axes.remove()
    return figure, list(grid.flat[:count])


@style.house_style()
def draw(found: Optimization, width: float) -> Figure:
    search = search_figures(found)
    table = _standings(search)
    varied = decisions(search)
    title = cost_title(found.study, "Total cost in a mission")
    if not varied:
        return _by_strategy(table.drop_duplicates("strategy"), title, width)

    ranks = {name: rank for rank, name in enumerate(table.strategy.unique()[:MOST_STRATEGIES])}
    table = table[table.strategy.isin(list(ranks))]
    points = [_best_at_each(table, decision) for decision in varied]
    all_points = pd.concat(points)
    scale = _main_scale(all_points)
    shown = _in_view(all_points, ranks, scale.top)
    panels = [_Panel(decision, own, scale) for decision, own in zip(varied, points, strict=True)]
    close_up = _close_up(panels[0]) if len(panels) == 1 else None
    if close_up:
        panels.append(close_up)

    figure, frames = _new_panels(len(panels), close_up is not None, title, width)
    for axes, panel in zip(frames, panels, strict=True):
        _draw_panel(axes, panel, shown)
    if close_up:
        frames[0].set_title("The plans in contention")
        frames[1].set_title("Close up")
    strategies = _key_to_strategies(all_points, ranks, shown) if names_strategies(found.study) else []
    marks = _key_to_marks(all_points, shown, panels, name_of_best(found).lower())
    style.add_legend(figure, [*strategies, *marks])
    return figure
