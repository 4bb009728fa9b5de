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
from mso_pandapower.wording.amounts import counted

# A cell of a column of numbers: an amount with any currency and error, a word for none, or empty.
_NUMBER = re.compile(r"\W{0,2}\w{0,4} ?\d[\d,.e+-]*%?(?: (?:±|to|or) .*)?|n/a|off|no \w+ seen|")


class Html(str):
    """Text that is HTML already, and is not escaped again."""


def escaped(text: object) -> Html:
    if isinstance(text, Html):
        return text
    return Html(html.escape(printable(str(text))).replace("\n", "<br>"))


def tag(name: str, *content: object, **attributes: str) -> Html:
    """An element. Write `class_` for class and `aria_label` for aria-label. Empty attributes are left out."""
    written = "".join(_attribute(key, value) for key, value in attributes.items() if value)
    return Html(f"<{name}{written}>{''.join(map(escaped, content))}</{name}>")


def _attribute(key: str, value: str) -> str:
    name = key.rstrip("_").replace("_", "-")
    return f' {name}="{html.escape(printable(value))}"'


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
    classes = [_column_class(cells, column) for column in range(cells.shape[1])]

    def row(name: str, texts: Iterable[object]) -> Html:
        # On a phone an estimate may wrap, but only before its error.
        kept = (str(text).replace("± ", "±\N{NO-BREAK SPACE}") for text in texts)
        return tag(
            "tr", *(tag(name, text, class_=class_) for text, class_ in zip(kept, classes, strict=True))
        )

    body = joined(row("td", texts) for texts in cells.itertuples(index=False))
    grid = tag("table", tag("thead", row("th", cells.columns)), tag("tbody", body))
    scrolling = tag("div", grid, class_="table")
    return joined([tag("h3", caption), scrolling]) if caption else scrolling


def _column_class(cells: pd.DataFrame, column: int) -> str:
    """The first column names the rows, so it is never one of numbers."""
    is_numeric = column > 0 and all(_NUMBER.fullmatch(str(cell)) for cell in cells.iloc[:, column])
    return "number" if is_numeric else ""


def collapsible(summary: str, *content: Html) -> Html:
    """A section that opens on a click. Without content there is none."""
    return tag("details", tag("summary", summary), *content) if any(content) else Html()


def folded_table(cells: pd.DataFrame, in_view: int, thing: str) -> Html:
    """The first rows, and the others on a click. Each row is one `thing`."""
    if len(cells) <= in_view:
        return table(cells)
    more = counted(len(cells) - in_view, f"more {thing}")
    return joined([table(cells[:in_view]), collapsible(more, table(cells[in_view:]))])


def _svg(plot: Figure, id_prefix: str) -> Html:
    written = io.StringIO()
    with style.house_style():
        plot.savefig(written, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = written.getvalue()
    svg = svg[svg.index("<svg") :]
    # The page sets the size and the style. Only tags can match, since "<" and ">" are escaped in text.
    svg = re.sub(r'<svg [^>]*?(viewBox="[^"]*")[^>]*>', r"<svg \1>", svg, count=1)
    svg = re.sub(r'<g id="[^"]*"', "<g", svg)
    svg = re.sub(r"<style[^>]*>[^<]*</style>", "", svg)
    svg = re.sub(r">\s*\n\s*<", "><", svg)
    return Html(_with_short_tags(svg, id_prefix))


def _with_short_tags(svg: str, id_prefix: str) -> str:
    """Numbers keep two decimals. Ids are numbered afresh, to be unique in the page and alike in all runs."""
    numbers: dict[str, int] = {}

    def renumbered(found: re.Match[str]) -> str:
        before, old_id = found.groups()
        return f"{before}{id_prefix}-{numbers.setdefault(old_id, len(numbers))}"

    def shortened(found: re.Match[str]) -> str:
        text = re.sub(r"(\.\d\d)\d+", r"\1", found[0])
        text = re.sub(r"\s+", " ", text)
        return re.sub(r'( id="|href="#|url\(#)(\w+)', renumbered, text)

    return re.sub(r"<[^>]*>", shortened, svg)


def figure(draw: Callable[[float], Figure], title: str, caption: str) -> Html:
    """Drawn twice, since a plot that is only shrunk cannot be read on a phone."""
    id_prefix = f"p{zlib.crc32(title.encode()):x}"
    pictures = (
        tag("div", _svg(draw(width), f"{id_prefix}{name[0]}"), class_=name, role="img", aria_label=title)
        for name, width in (("wide", style.WIDE), ("narrow", style.NARROW))
    )
    return tag("figure", *pictures, tag("figcaption", caption))
