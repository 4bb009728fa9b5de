"""Sets paragraphs and tables as plain text for a terminal, or as HTML for a notebook."""

import html
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import pandas as pd

from mso_pandapower.common.safe_text import printable
from mso_pandapower.common.turns import in_turn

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
    with in_turn(), pd.option_context("display.max_colwidth", None):
        return "\n".join(map(_passage_as_html, passages))


def _passage_as_html(passage: Passage) -> str:
    if isinstance(passage, str):
        lines = html.escape(passage).replace("\n", "<br>")
        return f"<p>{lines}</p>"
    return str(passage.rename(columns=one_line).to_html(index=False, border=0))
