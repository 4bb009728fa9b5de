"""Which plan is best as each set of prices moves."""

import math
import textwrap
from string import ascii_uppercase
from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import NullLocator

from mso_pandapower.model.plans import Plan
from mso_pandapower.report import style
from mso_pandapower.report.search_plot import assets_that_differ
from mso_pandapower.search.optimization import Optimization
from mso_pandapower.search.sensitivity import CLOSE, FEW_SAMPLES, THIN, Sensitivity, sensitivity_figures
from mso_pandapower.wording.amounts import counted
from mso_pandapower.wording.plans import MOST_NAMED, plan_in_words
from mso_pandapower.wording.sensitivity import price_label

# The factors that are drawn.
LOWEST, HIGHEST = 0.1, 10.0
# The hatching for each kind of weak evidence, and its name in the legend.
_HATCHES = {
    FEW_SAMPLES: ("///", "few samples"),
    CLOSE: ("..", "another plan is close"),
    THIN: ("xx", "an outage seen too seldom"),
}


def stretches_that_matter(sensitivity: Sensitivity) -> pd.DataFrame:
    """Without the prices that are 0, and the factor on all prices together, which change no ranking.

    Each row also has its `plan`, and whether that `is_best` at today's prices.
    """
    figures = sensitivity_figures(sensitivity)
    is_best = [plan.decision_texts() == figures.best.decision_texts() for plan in figures.plans]
    table = figures.stretches.assign(plan=figures.plans, is_best=is_best)
    varied = [name for name in sensitivity.prices if name != "all" and sensitivity._ledger.is_priced(name)]
    return table[table.prices.isin(varied or sensitivity.prices)]


def _colour(number: int) -> tuple[float, float, float]:
    """Plan 1, the recommended one, has the only strong colour. The others have tints."""
    if number == 1:
        return to_rgb(style.BLUE)
    lap, place = divmod(number - 2, len(style.COLOURS) - 1)
    strength = 0.22 if lap % 2 else 0.45
    red, green, blue = (1 - strength * (1 - part) for part in to_rgb(style.COLOURS[1 + place]))
    return red, green, blue


def _letter(number: int) -> str:
    """Beside counts of teams and spares, a plan's number would read as one more count."""
    laps, place = divmod(number - 1, len(ascii_uppercase))
    return ascii_uppercase[place] * (laps + 1)


def _in_words(found: Optimization, plan: Plan) -> str:
    """Many assets' choices are only counted, so two plans may read alike without the difference."""
    study = found.study
    words = plan_in_words(study, plan, name=style.label)
    differing = assets_that_differ(study, plan, found.best._plan)
    if differing and max(len(study.pm_choices), len(study.inspection_choices)) > MOST_NAMED:
        words += f"; unlike plan A on {counted(differing, 'asset')}"
    return words


@style.house_style()
def draw(sensitivity: Sensitivity, width: float) -> Figure:
    found = sensitivity._found
    table = stretches_that_matter(sensitivity)
    table = table[(table.to_factor > LOWEST) & (table.from_factor < HIGHEST)]
    prices = list(table.prices.unique())
    plans = {plan.spelling: plan for plan in (found.best._plan, *table.plan)}
    numbers = {spelling: number for number, spelling in enumerate(plans, start=1)}

    figure = style.new_figure(width, 0.85 + 0.36 * len(prices))
    axes = figure.subplots()
    for stretch in table.itertuples():
        _draw_stretch(axes, stretch, prices.index(stretch.prices), numbers[stretch.plan.spelling], width)
    if found.study.keeps_years:
        _share_hatches(axes)
    _label_axes(axes, prices, width)

    key: list[tuple[Artist, str]] = []
    for number, plan in enumerate(plans.values(), start=1):
        words = _in_words(found, plan)
        # Wrapped and not cut, since plans may differ in a single digit.
        label = textwrap.fill(f"{_letter(number)}: {words}", int(11.5 * width), subsequent_indent="    ")
        key.append((Patch(color=_colour(number)), label))
    for evidence, (hatch, text) in _HATCHES.items():
        if (table.evidence == evidence).any():
            key.append((Patch(facecolor=style.GREY, edgecolor="white", hatch=hatch), text))
    style.add_legend(figure, key)
    return figure


def _draw_stretch(axes: Axes, stretch: Any, row: int, number: int, width: float) -> None:
    """A band in the colour of its plan, with the plan's letter if there is room."""
    start, end = max(stretch.from_factor, LOWEST), min(stretch.to_factor, HIGHEST)
    hatch, _ = _HATCHES.get(stretch.evidence, ("", ""))
    colour = _colour(number)
    axes.barh(row, end - start, 0.74, start, color=colour, edgecolor="white", hatch=hatch, linewidth=0.8)
    # The axis spans two decades, in all of the width but for its labels.
    inches = math.log10(end / start) * (width - 1.3) / 2
    if inches <= 0.17:
        return
    middle = math.sqrt(start * end)
    if start < 1 < end:  # Keep clear of the line at today's prices, on its longer side.
        middle = math.sqrt(end if end * start > 1 else start)
    ink = "white" if number == 1 else style.INK
    # The box keeps the hatching off the letter, as far as the band has room.
    box = {"color": colour, "pad": 3.5 if inches > 0.3 else 1.5}
    axes.text(
        middle, row, _letter(number), ha="center", va="center", size=8, weight="bold", color=ink, bbox=box
    )


def _share_hatches(axes: Axes) -> None:
    """Move each hatch to a clear band on top. SVG spends 50 kB on dots for each colour that they lie on."""
    for band in list(axes.patches):
        if isinstance(band, Rectangle) and (hatch := band.get_hatch()):
            size = band.get_width(), band.get_height()
            axes.add_patch(Rectangle(band.get_xy(), *size, fill=False, ec="white", lw=0, hatch=hatch))
            band.set_hatch("")


def _label_axes(axes: Axes, prices: list[str], width: float) -> None:
    axes.axvline(1, color=style.INK, linewidth=1.2)
    axes.text(1, -0.6, "today", ha="center", va="bottom", size=8.5)
    axes.set(
        xscale="log", xlim=(LOWEST, HIGHEST), ylim=(len(prices) - 0.5, -0.55), xlabel="Factor on the price"
    )
    ticks = (0.1, 0.3, 1, 3, 10) if style.is_narrow(width) else (0.1, 0.2, 0.5, 1, 2, 5, 10)
    axes.set_xticks(ticks, [f"×{tick:g}" for tick in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_yticks(range(len(prices)), [style.label(price_label(name), 5 * width) for name in prices])
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
