"""Paragraphs and tables as HTML for a notebook."""

import pandas as pd

from mso_pandapower.api.states import Findings
from mso_pandapower.wording.layout import as_html


def test_text_is_escaped_wherever_it_stands():
    shown = as_html(["<i>a\x1b", pd.DataFrame({"<i>b": ["<i>c"], "<i>d": ["<i>e\u202e"]})])
    assert "<i>" not in shown
    assert shown.count("&lt;i&gt;") == 5
    assert "a\\x1b" in shown and "e\\u202e" in shown


def test_the_parts_of_a_sum_keep_their_indent():
    shown = as_html([pd.DataFrame({"Figure": ["Total cost", "  Wages"], "Mean": ["$2", "$1"]})])
    assert '<td style="text-align: left">&nbsp;&nbsp;Wages</td><td>$1</td>' in shown


def test_the_theme_keeps_its_colours_and_dollars_are_no_formula():
    shown = as_html(["From $1 to $2.", pd.DataFrame({"Cost": ["$1"]})])
    assert "color" not in shown and "background" not in shown
    assert shown.startswith('<div class="tex2jax_ignore mathjax_ignore">')


def test_a_check_shows_its_summary_and_notes():
    shown = Findings(1.0, 1.0, "No problem.\nAll is served.", ["<b>"])._repr_html_()
    assert "<p>No problem.<br>All is served.</p>\n<p>Note: &lt;b&gt;</p>" in shown
