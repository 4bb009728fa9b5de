"""The guides' commands print what the pages show. If they no longer do, run refresh.py and read the diff."""

import pytest
from manual.draw_records import write_records
from manual.pages import DOCS, RECORDS, differences, followed, with_answer

import mso_pandapower as mso


def follow(page, folder):
    shown = (DOCS / page).read_text("utf-8")
    printed = followed(shown, folder)
    assert differences(shown, printed) == []
    return printed


@pytest.mark.slow
@pytest.mark.early
def test_the_tutorial_ends_in_its_decision(tmp_path):
    printed = follow("tutorial.md", tmp_path)
    decision = "Best plan: 1 team, 1 spare in the store depot and PM on station every 15 years."
    assert decision in printed
    assert decision in (tmp_path / "plans.html").read_text("utf-8")

    # What the text says in round figures.
    found = mso.load_results(tmp_path / "plans.mso")
    best, today = found.best, found.current
    assert found.ties.empty and found.lead.interval()[0] > 0
    assert best.loss.total.mean / today.loss.total.mean == pytest.approx(0.5, abs=0.07)
    assert 2 * best.customer_indices.saidi.mean < today.customer_indices.saidi.mean
    assert today.customer_indices.saidi.mean == pytest.approx(6, abs=0.5)
    stretches = mso.sensitivity(found, ["electricity", "pm_hours", "holding"]).stretches
    own = stretches.query("from_factor < 1 < to_factor").set_index("prices")
    assert own.from_factor.max() < 0.5 and own.to_factor.min() > 2 and own.to_factor["holding"] > 10


@pytest.mark.slow
@pytest.mark.parametrize(
    ("page", "answer"),
    [
        ("transmission.md", "Best plan: strategy secure"),
        ("graphs.md", "Best plan: strategy 1-4 with 1 team."),
    ],
)
def test_a_short_guide_gives_its_answer(page, answer, tmp_path):
    assert answer in follow(page, tmp_path)


@pytest.mark.slow
def test_the_readme_shows_the_answer_for_the_hydro_plant():
    shown = (DOCS.parent / "README.md").read_text("utf-8")
    assert "Best plan: strategy" in shown
    assert differences(shown, with_answer(shown, mso.optimize("hydro", workers=1))) == []


@pytest.mark.slow
def test_the_records_are_those_that_the_script_draws(tmp_path):
    write_records(tmp_path)
    drawn, kept = (
        {path.name: path.read_text() for path in folder.iterdir()} for folder in (tmp_path, RECORDS)
    )
    assert drawn == kept


@pytest.mark.parametrize(
    ("shown", "printed", "is_same"),
    [
        ("cost  €970,000 ± 11,000\n-----", "cost €971,000 ± 11,000\n----", True),
        ("differs by 7.3e-07 MW, 0.3", "differs by 0 MW, 0.4", True),
        ("cost €970,000", "cost €900,000", False),
        ("with 4 teams", "with 5 teams", False),
        ("strategy secure", "strategy repair", False),
        ("one line", "one line\nand more", False),
    ],
)
def test_only_the_last_digits_may_differ(shown, printed, is_same):
    assert (differences(shown, printed) == []) == is_same
