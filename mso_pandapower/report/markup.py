"""Pieces of HTML. Every text that comes in is escaped here, and nowhere else."""

import html
import io
import re
import zlib
from collections.abc import Callable, Iterable

import pandas as pd
from matplotlib.figure import Figure

from mso_pandapower.common.safe_text import printable
from mso_pandapower.report import style

_NUMBER = re.compile(r"\W{0,2}\w{0,4} ?\d[\d,.e+-]*%?(?: (?:±|to|or) .*)?|n/a|off|no \w+ seen|")


class Html(str):
    """Markup, as against text."""


def escaped(text: object) -> Html:
    if isinstance(text, Html):
        return text
    return Html(html.escape(printable(str(text))).replace("\n", "<br>"))


def tag(name: str, *content: object, **attributes: str) -> Html:
    spelt = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{html.escape(printable(value))}"'
        for key, value in attributes.items()
        if value
    )
    return Html(f"<{name}{spelt}>{''.join(map(escaped, content))}</{name}>")


def joined(parts: Iterable[object]) -> Html:
    return Html("\n".join(map(escaped, parts)))


def paragraphs(*texts: str) -> Html:
    return joined(tag("p", text) for text in texts if text)


def facts(pairs: Iterable[tuple[str, object]]) -> Html:
    return tag("dl", joined(tag("div", tag("dt", term), tag("dd", text)) for term, text in pairs))


def table(cells: pd.DataFrame, caption: str = "") -> Html:
    """Columns of numbers stand to the right. A wide table scrolls on a phone."""
    if cells.empty:
        return Html()
    kinds = [
        "number" if n and all(_NUMBER.fullmatch(str(cell)) for cell in cells.iloc[:, n]) else ""
        for n in range(cells.shape[1])
    ]

    def row(name: str, texts: Iterable[object]) -> Html:
        # On a phone an estimate may wrap, but only before its error.
        kept = (str(text).replace("± ", "±\N{NO-BREAK SPACE}") for text in texts)
        return tag("tr", *(tag(name, text, class_=kind) for text, kind in zip(kept, kinds, strict=True)))

    body = joined(row("td", texts) for texts in cells.itertuples(index=False))
    grid = tag("table", tag("thead", row("th", cells.columns)), tag("tbody", body))
    return joined([*[tag("h3", caption)] * bool(caption), tag("div", grid, class_="table")])


def folded(summary: str, *content: Html) -> Html:
    return tag("details", tag("summary", summary), *content) if any(content) else Html()


def _svg(plot: Figure, prefix: str) -> Html:
    """Its ids are numbered afresh, to be unique in the page and the same in every run."""
    written, ids = io.StringIO(), dict[str, int]()
    with style.house_style():
        plot.savefig(written, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))

    def renamed(found: re.Match[str]) -> str:
        return f"{found[1]}{prefix}-{ids.setdefault(found[2], len(ids))}"

    def tidied(markup: re.Match[str]) -> str:
        short = re.sub(r"\s+", " ", re.sub(r"(\.\d\d)\d+", r"\1", markup[0]))
        return re.sub(r'( id="|href="#|url\(#)(\w+)', renamed, short)

    # Only tags are touched: in the text between them, "<" and ">" are escaped.
    text = written.getvalue()
    text = re.sub(r'<svg [^>]*?(viewBox="[^"]*")[^>]*>', r"<svg \1>", text[text.index("<svg") :], count=1)
    text = re.sub(r"<style[^>]*>[^<]*</style>", "", re.sub(r'<g id="[^"]*"', "<g", text))
    return Html(re.sub(r"<[^>]*>", tidied, re.sub(r">\s*\n\s*<", "><", text)))


def figure(draw: Callable[[float], Figure], title: str, caption: str) -> Html:
    """Drawn twice, since a plot that is only shrunk cannot be read on a phone."""
    key = f"p{zlib.crc32(title.encode()):x}"
    pictures = (
        tag("div", _svg(draw(width), f"{key}{name[0]}"), class_=name, role="img", aria_label=title)
        for name, width in (("wide", style.WIDE), ("narrow", style.NARROW))
    )
    return tag("figure", *pictures, tag("figcaption", caption))
