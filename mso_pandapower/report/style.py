"""The look that all the plots share, and what keeps users' names as plain text in them."""

import io
import math
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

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

# The widths of a page and of a phone, in inches.
WIDE = 9.0
NARROW = 3.7

INK = "#1f2933"
GREY = "#7b8794"
LIGHT_GREY = "#9aa5b1"
PALE = "#e4e7eb"
ALARM = "#c62828"
# Okabe and Ito's colours, which people with colour blindness can tell apart.
BLUE = "#0072b2"
RED = "#d55e00"
GREEN = "#009e73"
AMBER = "#e69f00"
PINK = "#cc79a7"
SKY = "#56b4e9"
# More, for when those run out.
PURPLE = "#5d3a9b"
BROWN = "#8c6d31"
SLATE = "#52606d"
OLIVE = "#99a821"
COLOURS = (BLUE, RED, GREEN, AMBER, PINK, SKY, PURPLE, BROWN, SLATE, OLIVE)

# The marks of the best plan, of the current practice, and of a plan over a cap.
STAR: dict[str, Any] = {"marker": "*", "ms": 15, "color": INK, "mec": "white", "ls": "", "zorder": 5}
RING: dict[str, Any] = {"marker": "o", "ms": 11, "color": INK, "mfc": "none", "ls": "", "zorder": 5}
CROSS: dict[str, Any] = {"marker": "x", "ms": 6, "mew": 1.4, "ls": "", "zorder": 3}

# What a legend shows, and its name.
LegendEntry = tuple[Artist, str]

_FONTS_FOR_OTHER_SCRIPTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Microsoft YaHei", "Yu Gothic", "Malgun Gothic"),
    *("Nirmala UI", "PingFang SC", "Hiragino Sans", "Arial Unicode MS", "Noto Sans Devanagari"),
)
_SETTINGS = {
    "text.parse_math": False,
    "font.size": 9,
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"), INK),
    **dict.fromkeys(("axes.edgecolor", "xtick.color", "ytick.color"), LIGHT_GREY),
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
    return ["DejaVu Sans", *(name for name in _FONTS_FOR_OTHER_SCRIPTS if name in installed)]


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


def _text_width(text: str) -> int:
    """In ordinary letters. East Asian characters and the widest Latin ones count twice."""
    return sum(2 if unicodedata.east_asian_width(each) in "WF" or each in "WM@" else 1 for each in text)


def label(name: object, most: float = 30) -> str:
    """One line of about `most` letters. The middle goes, since names often differ only at the end."""
    text = " ".join(printable(str(name)).split())
    if _text_width(text) <= most:
        return text
    kept = min(int(most), len(text))
    while True:
        tail = kept // 3
        short = f"{text[: kept - tail]}…{text[len(text) - tail :]}"
        if _text_width(short) <= most or kept <= 1:
            return short
        kept -= 1


class _Multiple(NamedTuple):
    size: float
    suffix: str
    used_from: float


_TRILLIONS = _Multiple(1e12, "T", used_from=1e12)
_BILLIONS = _Multiple(1e9, "bn", used_from=1e9)
_MILLIONS = _Multiple(1e6, "M", used_from=1e6)
_ONES = _Multiple(1, "", used_from=0)
_TEXT_UNITS = (_TRILLIONS, _BILLIONS, _MILLIONS, _Multiple(1e3, "k", used_from=1e4))
_AXIS_UNITS = (_BILLIONS, _MILLIONS, _Multiple(1e3, "k", used_from=1e5))


def compact(value: float) -> str:
    """Three digits, as in 7.25M."""
    value = float(f"{value:.3g}")
    for unit in _TEXT_UNITS:
        if abs(value) >= unit.used_from:
            return f"{value / unit.size:g}{unit.suffix}"
    return f"{value:,g}"


class _Amounts(Formatter):
    """Every tick in one unit, with the digits that tell it from the next."""

    def __call__(self, value: float, pos: int | None = None) -> str:
        return f"{value:,.6g}"

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        top = max(map(abs, values), default=0)
        size, suffix, _ = next((unit for unit in _AXIS_UNITS if top >= unit.used_from), _ONES)
        tolerance = 1e-9 * top
        for digits in range(12):
            if all(abs(round(value / size, digits) * size - value) <= tolerance for value in values):
                break
        return [f"{value / size:,.{digits}f}{suffix}" if abs(value) > tolerance else "0" for value in values]


def format_amount_axis(axis: Axis, ticks: int = 5) -> None:
    """Give an axis a grid and round ticks, written like 2.5M."""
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
    inches = [0.45 + 0.068 * max(map(_text_width, name.split("\n"))) for name in names]
    for rows in range(1, len(names)):
        columns = math.ceil(len(names) / rows)
        if sum(column.max() for column in np.array_split(inches, columns)) <= width:
            return columns
    return 1


def add_legend(figure: Figure, entries: Sequence[LegendEntry]) -> None:
    """Under the plot, which keeps its size."""
    if not entries:
        return
    names = [name for _, name in entries]
    width, height = figure.get_size_inches()
    columns = _legend_columns(names, width)
    lines = sum(1 + name.count("\n") for name in names)
    figure.set_size_inches(width, height + 0.1 + 0.19 * math.ceil(lines / columns))
    # The names are set afterwards, since some versions drop those that start with an underscore.
    legend = figure.legend(
        [handle for handle, _ in entries], ["-"] * len(names), loc="outside lower center", ncols=columns
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)
