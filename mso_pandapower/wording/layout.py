"""Sets paragraphs and tables as plain text for a terminal, or as HTML for a notebook."""

import html
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import pandas as pd

from mso_pandapower.common.safe_text import printable

# A paragraph, or a table of text. A table's headings may have several lines.
Passage: TypeAlias = str | pd.DataFrame


def one_line(text: object) -> str:
    return str(text).replace("\n", " ")


def as_notes(notes: Iterable[str]) -> list[str]:
    return [f"Note: {note}" for note in notes]


def as_text(passages: Sequence[Passage]) -> str:
    return "\n\n".join(
        printable(each) if isinstance(each, str) else _table_as_text(each) for each in passages
    )


def _table_as_text(table: pd.DataFrame) -> str:
    """The first column stands to the left, and the others to the right."""
    headings = [printable(str(name)).split("\n") for name in table.columns]
    heading_lines = max(map(len, headings))
    columns = []
    for place, heading in enumerate(headings):
        cells = [one_line(printable(str(cell))) for cell in table.iloc[:, place]]
        width = max(map(len, [*heading, *cells]))
        blanks = [""] * (heading_lines - len(heading))
        justified = str.rjust if place else str.ljust
        columns.append([justified(line, width) for line in (*blanks, *heading, "-" * width, *cells)])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def as_html(passages: Sequence[Passage]) -> str:
    """It sets no colour, so that the notebook's theme holds, light or dark."""
    body = "\n".join(
        _paragraph_as_html(each) if isinstance(each, str) else _table_as_html(each) for each in passages
    )
    # Without these classes, MathJax takes the text between two amounts in dollars for a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">\n{body}\n</div>'


def _escaped(text: str) -> str:
    """With its indent, which shows that a line is a part of the one above."""
    words = text.lstrip(" ")
    return "&nbsp;" * (len(text) - len(words)) + html.escape(words)


def _paragraph_as_html(text: str) -> str:
    lines = printable(text).split("\n")
    return f"<p>{'<br>'.join(map(_escaped, lines))}</p>"


def _table_as_html(table: pd.DataFrame) -> str:
    def row(tag: str, cells: Iterable[object]) -> str:
        # Notebooks set cells to the right. As in a terminal, the first column stands to the left.
        first, *others = (_escaped(one_line(printable(str(cell)))) for cell in cells)
        rest = "".join(f"<{tag}>{cell}</{tag}>" for cell in others)
        return f'<tr><{tag} style="text-align: left">{first}</{tag}>{rest}</tr>'

    body = "\n".join(row("td", cells) for cells in table.itertuples(index=False, name=None))
    head = row("th", table.columns)
    return f'<table class="dataframe">\n<thead>{head}</thead>\n<tbody>\n{body}\n</tbody>\n</table>'
