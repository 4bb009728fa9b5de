"""The manual's notebook, and what a real kernel shows of results, plots and progress."""

import re

import nbformat
import pytest
from manual.notebooks import executed, outputs_of, read
from manual.pages import DOCS, differences

NOTEBOOK = DOCS / "notebook.ipynb"
# They run after the manual's own cells, in its kernel.
TRIALS = {
    "inline": "%matplotlib inline\nmso.plots.fit(fitted)",
    "assigned": "figure = mso.plots.fit(fitted)",
    "progress": """
from mso_pandapower.api import progress
progress.REDRAW_SECONDS = 0
again = mso.simulate(net, samples=2000, progress=True)""",
    "compiling": """
from mso_pandapower.compiling import background
with progress.display(False):
    background.announce()""",
    "silent": "again = mso.simulate(net, samples=2000)",
}


def text_of(notebook):
    return "\n".join(each.data["text/plain"] for cell in notebook.cells for each in outputs_of(cell))


def test_the_stored_notebook_is_small_and_clean():
    notebook = read(NOTEBOOK)
    nbformat.validate(notebook)
    assert NOTEBOOK.stat().st_size < 150_000
    assert not re.search(r"/(tmp|home|root|Users|usr)/|site-packages", NOTEBOOK.read_text("utf-8"))
    assert {each.output_type for cell in notebook.cells for each in outputs_of(cell)} == {"execute_result"}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """The manual's notebook as it runs now, and the cells of the trials by name."""
    notebook = read(NOTEBOOK)
    own = len(notebook.cells)
    notebook.cells += map(nbformat.v4.new_code_cell, TRIALS.values())
    executed(notebook, tmp_path_factory.mktemp("nb"))
    trials = dict(zip(TRIALS, notebook.cells[own:], strict=True))
    del notebook.cells[own:]
    return notebook, trials


@pytest.mark.slow
@pytest.mark.early
def test_the_notebook_gives_what_it_shows(run):
    notebook, _ = run
    for cell in notebook.cells:
        assert [each.output_type for each in outputs_of(cell)] in ([], ["execute_result"]), cell.outputs
    assert differences(text_of(read(NOTEBOOK)), text_of(notebook)) == []
    assert "Best plan: 1 team and PM on overhead every 4 years." in text_of(notebook)
    shown = [set(each.data) for cell in notebook.cells for each in outputs_of(cell)]
    assert shown.count({"text/plain", "image/png"}) == 2
    # Only a single estimate is plain text.
    assert shown.count({"text/plain"}) == 1


@pytest.mark.slow
@pytest.mark.early
def test_a_figure_shows_once_with_pyplot_too_and_only_if_asked(run):
    _, trials = run
    assert ["image/png" in each.data for each in trials["inline"].outputs] == [True]
    assert trials["assigned"].outputs == []


@pytest.mark.slow
@pytest.mark.early
def test_progress_takes_one_line_and_clears_it(run):
    _, trials = run
    for name in ("progress", "compiling"):
        assert [each.get("data") for each in trials[name].outputs] == [{"text/plain": ""}]
    assert trials["silent"].outputs == []
