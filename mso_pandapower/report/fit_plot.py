"""Each fitted law against the Kaplan-Meier curve of its records."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mso_pandapower.fitting.choice import KindFit
from mso_pandapower.fitting.fit import Fit
from mso_pandapower.fitting.kaplan_meier import compare
from mso_pandapower.fitting.notes import model_in_words
from mso_pandapower.model.calendar import YEAR
from mso_pandapower.report import style

# Beyond the age at which both curves are below this, there is nothing to see.
_LEAST_SHOWN = 0.005


def draw(fit: Fit, width: float) -> Figure:
    kinds = fit._kinds
    columns = 1 if style.is_narrow(width) else min(len(kinds), 2 if len(kinds) <= 4 else 3)
    rows = math.ceil(len(kinds) / columns)
    with style.house_style():
        figure = style.new_figure(width, 0.6 + 2.7 * rows)
        for place, kind in enumerate(kinds, 1):
            _draw_kind(figure.add_subplot(rows, columns, place), kind, fit._is_log)
        entries = {style.INK: "Kaplan-Meier, from the records", style.BLUE: "Fitted law"}
        style.add_legend(figure, [(Line2D([], [], color=colour), name) for colour, name in entries.items()])
    return figure


def _draw_kind(axes: Axes, kind: KindFit, is_log: bool) -> None:
    ages, survival, law, km = compare(kind)
    is_shown = np.maximum(survival, np.exp(law.log_survival(ages))) >= _LEAST_SHOWN
    last = ages[min(int(is_shown.sum()), len(ages) - 1)] or ages[-1]
    smooth = np.linspace(0, last, 300)
    axes.step(ages / YEAR, survival, where="post", color=style.INK, linewidth=1.1)
    axes.plot(smooth / YEAR, np.exp(law.log_survival(smooth)), color=style.BLUE, linewidth=1.8, alpha=0.85)
    length = f", for {km:.3g} km" if kind.is_per_km else ""
    axes.set_title(f"{style.label(kind.kind)}\n{model_in_words(kind.model, is_log)}{length}")
    axes.set_xlabel("Age in years, partly estimated" if kind.spells.unsure.any() else "Age in years")
    axes.set_ylabel("Share with no failure")
    axes.set_xlim(0, last / YEAR)
    axes.set_ylim(0, 1.03)
