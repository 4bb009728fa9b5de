"""Loss against teams, and against every other decision that the search varied."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from mso_pandapower.model.plans import NO_PM
from mso_pandapower.report import style
from mso_pandapower.search.optimization import Optimization

MARKERS = "osDvPXph<>"
MOST_STRATEGIES = len(style.COLOURS)
CLOSE_UP = 5
_STAR: dict[str, Any] = {"marker": "*", "ms": 15, "color": style.INK, "mec": "white", "ls": "", "zorder": 5}
_ABOVE: dict[str, Any] = {"marker": "^", "ms": 4, "color": style.GREY, "ls": ""}
_RING: dict[str, Any] = {"marker": "o", "ms": 11, "color": style.INK, "mfc": "none", "ls": "", "zorder": 5}


class Decision(NamedTuple):
    title: str
    # Where each candidate stands on the axis.
    values: np.ndarray
    ticks: tuple[str, ...] = ()


def standings(found: Optimization) -> pd.DataFrame:
    """The candidates, each with the winner's fresh loss plus its own paired gap to the winner.

    Their own means would not do: a plan dropped early saw only a few histories, mild or harsh for all.
    """
    table, current = found.candidates, found.current and found.current._plan
    margins = [style.margin(*pair) for pair in zip(table.behind_stderr, table.samples, strict=True)]
    return table.assign(
        level=found.best.loss.total.mean + table.behind,
        margin=margins,
        is_early=table.samples < table.samples.max(),
        is_current=[found._trials[place].result._plan == current for place in found._order],
    )


def decisions(found: Optimization) -> list[Decision]:
    """Those that differ between the candidates."""
    study, plans = found.study, [found._trials[place].result._plan for place in found._order]
    # Groups that are always of one size share a panel.
    alike = defaultdict[tuple[int, ...], list[str]](list)
    for g, group in enumerate(study.groups):
        alike[tuple(plan.teams[g].total for plan in plans)].append(style.label(group.name, 22))
    every = [
        Decision(_teams_title(names) if len(study.groups) > 1 else "Teams", np.array(sizes))
        for sizes, names in alike.items()
    ]
    every += [
        Decision(f"Stock: {style.label(store.name, 22)}", np.array([plan.stock[s] for plan in plans]))
        for s, store in enumerate(study.stores)
    ]
    for c, choice in enumerate(study.search.pm):
        factors, places = np.unique([plan.pm[c] if plan.pm else 1.0 for plan in plans], return_inverse=True)
        ticks = tuple("no PM" if factor == NO_PM else f"×{factor:g}" for factor in factors)
        every.append(Decision(f"PM interval: {style.label(choice.label, 18)}", places, ticks))
    return [decision for decision in every if np.ptp(decision.values)]


def _teams_title(names: list[str]) -> str:
    return (
        f"Teams: {names[0]}" if len(names) == 1 else f"Teams in each of:\n{style.label(', '.join(names), 34)}"
    )


def _best_at_each(table: pd.DataFrame, decision: Decision) -> pd.DataFrame:
    ranked = table.assign(x=decision.values[table.index], is_other=table.status != "best")
    ranked = ranked.sort_values(["is_other", "behind"], kind="stable")
    ranked["is_on_line"] = ~ranked.duplicated(["strategy", "x"])
    return ranked[ranked.is_on_line | ranked.is_current].sort_values("x", kind="stable")


def _around(near: pd.DataFrame) -> tuple[float, float]:
    spread, low, high = near.margin.fillna(0), float(near.level.min()), float(near.level.max())
    span = high - low if high - low > 1e-9 * high else float(spread.max())
    span = span if span > 1e-9 * high else 0.1 * high or 1.0
    low, high = max((near.level - spread).min(), low - span), min((near.level + spread).max(), high + span)
    return low - 0.1 * span, high + 0.1 * span


def _limits(points: pd.DataFrame) -> tuple[float, float]:
    """Around the plans in contention, so that hopeless ones do not flatten them."""
    base, gaps = float((points.level - points.behind).iloc[0]), np.unique(points.behind)
    gaps = gaps[gaps > 1e-9 * base]
    reach = max(2.5 * np.quantile(gaps, 1 / 3, method="lower"), 0.5 * base) if len(gaps) else 0.0
    current = points.behind[points.is_current & (points.behind <= 3 * reach)]
    return _around(points[points.behind <= max([reach, *(1.1 * current)])])


def _draw_strategy(axes: Axes, own: pd.DataFrame, place: int, top: float) -> None:
    if (current := own[own.is_current & (own.level <= top)]).size:
        axes.plot(current.x, current.level, **_RING)
        axes.plot(current.x, current.level, ".", color=style.COLOURS[place])
    own, colour, layer = own[own.is_on_line], style.COLOURS[place], 3 - place / 100
    axes.plot(own.x, own.level, color=colour, linewidth=1.4, zorder=layer, label=own.strategy.iloc[0])
    seen, beyond = own[own.level <= top], own.x[own.level > top]
    axes.vlines(seen.x, seen.level - seen.margin, seen.level + seen.margin, colour, lw=0.8, alpha=0.65)
    for is_early, points in seen.groupby("is_early"):
        face = "white" if is_early else colour
        axes.plot(points.x, points.level, MARKERS[place], color=colour, mfc=face, ms=4.5, zorder=layer + 1)
    if len(beyond):
        axes.plot(beyond, np.full(len(beyond), top), "^", color=colour, ms=4, clip_on=False)
    if (best := own[own.status == "best"]).size:
        axes.plot(best.x, best.level, **_STAR)


def _draw_decision(
    axes: Axes, points: pd.DataFrame, decision: Decision, places: dict[str, int], limits: tuple[float, float]
) -> None:
    names = [name for name in places if points.level[points.strategy == name].min() <= limits[1]]
    points = points[points.strategy.isin(names)]
    # Side by side, so that equal strategies do not hide one another.
    step = min(0.05, 0.012 * float(np.ptp(points.x)), 0.35 / len(names))
    for order, name in enumerate(names):
        own = points[points.strategy == name]
        shift = step * ((order + 1) // 2) * (-1) ** order
        _draw_strategy(axes, own.assign(x=own.x + shift), places[name], limits[1])
    axes.set(xlabel=decision.title, xlim=(points.x.min() - 0.4, points.x.max() + 0.4), ylim=limits)
    if decision.ticks:
        axes.set_xticks(range(len(decision.ticks)), decision.ticks)
    else:
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    style.amounts(axes.yaxis, 6)


def _close_up(points: pd.DataFrame, limits: tuple[float, float]) -> tuple[float, float] | None:
    """A finer scale, if the leading plans cannot be told apart on the whole one."""
    near = _around(points.nsmallest(CLOSE_UP, "behind"))
    return near if near[1] - near[0] < 0.15 * (limits[1] - limits[0]) else None


def _key(
    table: pd.DataFrame, names: list[str], shown: dict[str, int], tops: list[float], width: float
) -> list[tuple[Artist, str]]:
    top = max(tops)
    entries: list[tuple[Artist, str]] = []
    for place, name in enumerate(names):
        text = style.label(name, 26)
        if name in shown:
            entries.append((Line2D([], [], color=style.COLOURS[place], marker=MARKERS[place], ms=4.5), text))
        else:
            least = style.compact(table.level[table.strategy == name].min())
            entries.append((Line2D([], [], **_ABOVE), f"{text}: from {least}"))
    entries.append((Line2D([], [], **_STAR), "best plan"))
    if (table.is_current & (table.level <= top)).any():
        entries.append((Line2D([], [], **_RING), "current practice"))
    drawn = table[table.strategy.isin(shown)]
    if (drawn.is_early & (drawn.level <= top)).any():
        entries.append((Line2D([], [], ls="", marker="o", mfc="white", color=style.GREY), "dropped early"))
    if (drawn.level > min(tops)).any():
        entries.append((Line2D([], [], **_ABOVE), "off the scale"))
    return entries


def _by_strategy(table: pd.DataFrame, title: str, width: float) -> Figure:
    """With nothing but the strategy to decide, a row for each."""
    figure = style.new_figure(width, 0.9 + 0.3 * len(table))
    axes, (low, high) = figure.subplots(), _limits(table)
    rows, near = np.arange(len(table)), (table.level <= high).to_numpy()
    axes.errorbar(table.level[near], rows[near], xerr=table.margin[near], fmt="o", color=style.BLUE)
    axes.plot(table.level.iloc[0], 0, **_STAR)
    for row in rows[~near]:
        axes.text(high, row, f"{style.compact(table.level.iloc[row])} →", ha="right", va="center")
    axes.set_yticks(rows, [style.label(name, 4 * width) for name in table.strategy])
    axes.set(xlim=(low, high), ylim=(len(table) - 0.5, -0.5), xlabel=title)
    style.amounts(axes.xaxis, int(width * 0.8))
    return figure


@style.house_style()
def draw(found: Optimization, width: float) -> Figure:
    table, varied = standings(found), decisions(found)
    title = style.with_unit("Loss in a mission", found.study.options.currency)
    if not varied:
        return _by_strategy(table.drop_duplicates("strategy"), title, width)
    names = list(table.strategy.unique()[:MOST_STRATEGIES])
    table = table[table.strategy.isin(names)]
    points = [_best_at_each(table, decision) for decision in varied]
    every = pd.concat(points)
    limits = _limits(every)
    shown = {
        name: n for n, name in enumerate(names) if every.level[every.strategy == name].min() <= limits[1]
    }
    panels = [(own, decision, limits) for own, decision in zip(points, varied, strict=True)]
    if close_up := len(varied) == 1 and _close_up(every, limits):
        near = every.x[every.level <= close_up[1]]
        panels.append((every[every.x.between(near.min() - 1, near.max() + 1)], varied[0], close_up))
    columns = 1 if style.is_narrow(width) else 2 if len(panels) == 4 else min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    figure = style.new_figure(width, 0.3 + rows * (2.5 if rows > 1 else min(3.4, 0.8 * width)))
    ratios = [5, 3] if close_up and columns == 2 else None
    frames = figure.subplots(rows, columns, sharey=not close_up, squeeze=False, width_ratios=ratios)
    for axes, (own, decision, scale) in zip(frames.flat, panels, strict=False):
        _draw_decision(axes, own, decision, shown, scale)
    for axes in frames[:, 0]:
        axes.set_ylabel(title)
    for axes in frames.flat[len(panels) :]:
        axes.remove()
    if close_up:
        frames.flat[0].set_title("The plans in contention")
        frames.flat[1].set_title("Close up")
    style.add_legend(figure, _key(every, names, shown, [scale[1] for *_, scale in panels], width))
    return figure
