"""Which plan is best as each set of prices moves."""

import math
import textwrap

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import NullLocator

from mso_pandapower.report import style
from mso_pandapower.search.sensitivity import CLOSE, FEW_SAMPLES, THIN, Sensitivity

LOWEST, HIGHEST = 0.1, 10.0
DECISIONS = ["strategy", "teams", "stock", "pm"]
PRICE_LABELS = {
    "electricity": "Lost output",
    "wages": "Wages",
    "hourly": "CM and PM hours",
    "cm_hours": "CM hours",
    "pm_hours": "PM hours",
    "spares": "Spares",
    "jobs": "Cost per job",
    "callout": "Call-outs",
    "holding": "Holding stock",
    "maintenance": "All maintenance",
    "all": "All prices",
}
_HATCHES = {
    FEW_SAMPLES: ("///", "few samples"),
    CLOSE: ("..", "another plan is close"),
    THIN: ("xx", "thinly sampled"),
}


def stretches_that_matter(moves: Sensitivity) -> pd.DataFrame:
    """Without the prices that are 0, and the factor on all prices together, which change no ranking."""
    ledger = moves._ledger
    live = [name for name in moves.prices if name != "all" and ledger.rates[ledger.select(name)].any()]
    table = moves.stretches[moves.stretches.prices.isin(live or moves.prices)]
    best = moves._found.best._plan.spelt()
    return table.assign(is_best=(table[DECISIONS] == pd.Series(best)).all(axis=1))


def _plan_label(plan: tuple[str, ...], width: float) -> str:
    rest = [f"{key} {value}" for key, value in zip(("teams", "stock", "PM"), plan[1:], strict=True) if value]
    # Wrapped and not cut, since plans may differ in a single digit.
    return textwrap.fill(", ".join([style.label(plan[0], 30), *rest]), int(min(10.5 * width, 56)))


def _colour(number: int) -> tuple[float, float, float]:
    """The recommended plan is the only strong colour."""
    if not number:
        return to_rgb(style.BLUE)
    lap, place = divmod(number - 1, len(style.COLOURS) - 1)
    red, green, blue = (1 - (0.45, 0.22)[lap % 2] * (1 - part) for part in to_rgb(style.COLOURS[1 + place]))
    return red, green, blue


@style.house_style()
def draw(moves: Sensitivity, width: float) -> Figure:
    table = stretches_that_matter(moves)
    table = table[(table.to_factor > LOWEST) & (table.from_factor < HIGHEST)]
    rows = {name: row for row, name in enumerate(table.prices.unique())}
    owners = list(table[DECISIONS].itertuples(index=False, name=None))
    best = tuple(moves._found.best._plan.spelt().values())
    numbers = {plan: number for number, plan in enumerate(dict.fromkeys([best, *owners]))}
    figure = style.new_figure(width, 0.85 + 0.36 * len(rows))
    axes = figure.subplots()
    for stretch, plan in zip(table.itertuples(), owners, strict=True):
        start, end = max(stretch.from_factor, LOWEST), min(stretch.to_factor, HIGHEST)
        row, number = rows[stretch.prices], numbers[plan]
        hatch, colour = _HATCHES.get(stretch.evidence, ("",))[0], _colour(number)
        axes.barh(row, end - start, 0.74, start, color=colour, edgecolor="white", hatch=hatch, linewidth=0.8)
        if math.log10(end / start) * (width - 1.3) / 2 > 0.17:
            middle = math.sqrt(start * end)
            # Clear of the line at today's prices.
            if start < 1 < end:
                middle = math.sqrt(end if end * start > 1 else start)
            ink, box = "white" if not number else style.INK, {"color": colour, "pad": 1.5}
            axes.text(
                middle,
                row,
                str(number + 1),
                ha="center",
                va="center",
                size=8,
                weight="bold",
                color=ink,
                bbox=box,
            )
    axes.axvline(1, color=style.INK, linewidth=1.2)
    axes.text(1, -0.6, "today", ha="center", va="bottom", size=8.5)
    axes.set(
        xscale="log", xlim=(LOWEST, HIGHEST), ylim=(len(rows) - 0.5, -0.55), xlabel="Factor on the price"
    )
    ticks = (0.1, 0.3, 1, 3, 10) if style.is_narrow(width) else (0.1, 0.2, 0.5, 1, 2, 5, 10)
    axes.set_xticks(ticks, [f"×{tick:g}" for tick in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_yticks(range(len(rows)), [style.label(PRICE_LABELS.get(name, name), 5 * width) for name in rows])
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    key: list[tuple[Artist, str]] = [
        (Patch(color=_colour(number)), f"{number + 1}: {_plan_label(plan, width)}")
        for plan, number in numbers.items()
    ]
    key += [
        (Patch(facecolor=style.GREY, edgecolor="white", hatch=hatch), text)
        for evidence, (hatch, text) in _HATCHES.items()
        if (table.evidence == evidence).any()
    ]
    style.add_legend(figure, key)
    return figure
