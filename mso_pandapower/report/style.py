"""The look that all the plots share, and what keeps users' names as plain text in them."""

import io
import math
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib as mpl
import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.ticker import Formatter, MaxNLocator

from mso_pandapower.analysis.estimates import CONFIDENCE, t_quantile
from mso_pandapower.common.quiet import quietly
from mso_pandapower.common.safe_text import printable

# Inches: a page, and a phone.
WIDE, NARROW = 9.0, 3.7
INK, GREY, PALE, ALARM = "#1f2933", "#7b8794", "#e4e7eb", "#c62828"
# Okabe and Ito's colours, which people with colour blindness can tell apart, and then some more.
BLUE, RED, GREEN, AMBER, PINK, SKY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"
COLOURS = (BLUE, RED, GREEN, AMBER, PINK, SKY, "#5d3a9b", "#8c6d31", "#52606d", "#99a821")
_OTHER_SCRIPTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Microsoft YaHei", "Yu Gothic", "Malgun Gothic"),
    *("Nirmala UI", "PingFang SC", "Hiragino Sans", "Arial Unicode MS", "Noto Sans Devanagari"),
)
_SETTINGS = {
    "text.parse_math": False,
    "font.size": 9,
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"), INK),
    **dict.fromkeys(("axes.edgecolor", "xtick.color", "ytick.color"), "#9aa5b1"),
    **dict.fromkeys(("axes.spines.top", "axes.spines.right", "legend.frameon"), False),
    "axes.axisbelow": True,
    "axes.titlesize": 9.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "grid.color": PALE,
    "legend.fontsize": 8.5,
    "legend.columnspacing": 1.4,
    "legend.handlelength": 1.6,
    "hatch.linewidth": 0.6,
    "svg.fonttype": "none",
}


@cache
def _fonts() -> list[str]:
    installed = set(fontManager.get_font_names())
    return ["DejaVu Sans", *(name for name in _OTHER_SCRIPTS if name in installed)]


@contextmanager
def _without_font_warnings() -> Iterator[None]:
    with quietly("Glyph .* missing from|Matplotlib currently does not support"):
        yield


@contextmanager
def house_style() -> Iterator[None]:
    """Our settings over matplotlib's defaults. The user's own come back afterwards."""
    with _without_font_warnings(), mpl.style.context(["default", _SETTINGS | {"font.family": _fonts()}]):
        yield


class Plot(Figure):
    """A figure that takes names in any script without warnings, and shows in a notebook without pyplot."""

    def draw(self, renderer: Any) -> None:
        with _without_font_warnings():
            super().draw(renderer)

    def get_tightbbox(self, *args: Any, **kwargs: Any) -> Any:
        with _without_font_warnings():
            return super().get_tightbbox(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def new_figure(width: float, height: float) -> Plot:
    return Plot((width, height), layout="constrained")


def is_narrow(width: float) -> bool:
    return width < 6


def _cells(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(each) in "WF" or each in "WM@" else 1 for each in text)


def label(name: object, most: float = 30) -> str:
    """One line of about `most` letters. The middle goes, since names often differ only at the end."""
    text = " ".join(printable(str(name)).split())
    if _cells(text) <= most:
        return text
    kept = min(int(most), len(text))
    while True:
        tail = kept // 3
        short = f"{text[: kept - tail]}…{text[len(text) - tail :]}"
        if _cells(short) <= most or kept <= 1:
            return short
        kept -= 1


def compact(value: float) -> str:
    """Three digits, as in 7.25M."""
    value = float(f"{value:.3g}")
    for size, suffix in ((1e12, "T"), (1e9, "bn"), (1e6, "M"), (1e4, "k")):
        if abs(value) >= size:
            return f"{value / (1e3 if suffix == 'k' else size):g}{suffix}"
    return f"{value:,g}"


class _Amounts(Formatter):
    """Every tick in one unit, with the digits that tell it from the next."""

    def __call__(self, value: float, pos: int | None = None) -> str:
        return f"{value:,.6g}"

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        top = max(map(abs, values), default=0)
        units = ((1e9, 1e9, "bn"), (1e6, 1e6, "M"), (1e5, 1e3, "k"))
        size, suffix = next(((size, suffix) for least, size, suffix in units if top >= least), (1, ""))
        for digits in range(12):
            if all(abs(round(value / size, digits) * size - value) <= 1e-9 * top for value in values):
                break
        return [f"{v / size:,.{digits}f}{suffix}" if abs(v) > 1e-9 * top else "0" for v in values]


def amounts(axis: Axis, ticks: int = 5) -> None:
    axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(_Amounts())
    axis.grid(True)


def with_unit(text: str, unit: str) -> str:
    return f"{text} ({label(unit, 10)})" if unit.strip() else text


def margin(stderr: Any, samples: int) -> Any:
    """Half the 95% interval. One sample has none to draw."""
    return stderr * t_quantile((1 - CONFIDENCE) / 2, samples) if samples > 1 else stderr * math.nan


def _legend_columns(names: Sequence[str], width: float) -> int:
    """As many as fit."""
    inches = [0.45 + 0.068 * max(map(_cells, name.split("\n"))) for name in names]
    for rows in range(1, len(names)):
        columns = math.ceil(len(names) / rows)
        if sum(column.max() for column in np.array_split(inches, columns)) <= width:
            return columns
    return 1


def add_legend(figure: Figure, entries: Sequence[tuple[Artist, str]]) -> None:
    """Under the plot, which keeps its size."""
    if not entries:
        return
    names, (width, height) = [name for _, name in entries], figure.get_size_inches()
    columns = _legend_columns(names, width)
    lines = sum(1 + name.count("\n") for name in names)
    figure.set_size_inches(width, height + 0.1 + 0.19 * math.ceil(lines / columns))
    # The names are set afterwards, since some versions drop those that start with an underscore.
    legend = figure.legend(
        [handle for handle, _ in entries], ["-"] * len(names), loc="outside lower center", ncols=columns
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)
