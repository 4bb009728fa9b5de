"""What the report says, for ordinary studies and for those with little to say."""

import pytest
from report.samples import NAMES, Page, awkwardly_named, feeder, hydro, page_of

import mso_pandapower as mso
from mso_pandapower.model.plans import make_plan
from mso_pandapower.report import meaning
from mso_pandapower.report.page import render

ONE_PLAN = ["summary", "losses", "time", "network", "history", "assumptions"]


@pytest.mark.slow
def test_it_opens_with_the_recommendation_and_has_every_section():
    found, page = hydro(), Page(page_of(hydro))
    assert page.sections == ["summary", "plans", "losses", "time", "prices", *ONE_PLAN[3:]]
    opening = page.text[page.text.index("Recommendation") : page.text.index("How the plans compare")]
    assert f"Best plan: strategy 3-4 with {found.best.teams} teams." in opening
    assert f"£{found.best.loss.total}" in opening
    assert "only while the component is standing still" in opening
    assert "the component stays out of service" in opening
    for fact in ("10,000 hours", "£500 a unit", "seed 1", "Exp(24)", f"numba {found.best.versions['numba']}"):
        assert fact in page.text


@pytest.mark.slow
def test_it_refers_to_nothing_outside_itself():
    page = Page(page_of(hydro))
    ids = [value for key, value in page.attributes if key == "id"]
    links = {value for key, value in page.attributes if key.endswith(("href", "src"))}
    assert len(ids) == len(set(ids))
    assert links - {f"#{each}" for each in ids} == {"data:,"}
    assert "script" not in page.tags


@pytest.mark.slow
def test_stored_results_give_the_same_page(tmp_path):
    first = page_of(awkwardly_named)
    mso.save_results(awkwardly_named(), tmp_path / "results.mso")
    assert mso.write_report(tmp_path / "results.mso", tmp_path / "report.html").read_text("utf-8") == first


def test_names_stay_text():
    page = Page(page_of(awkwardly_named))
    assert not page.tags & {"script", "img", "b"}
    assert page.sections[-1] == "assumptions"
    for role, name in NAMES.items():
        assert name.replace("\x1b", r"\x1b") in page.text, role
    # Whole labels in the pictures, and not formulas.
    drawn = Page("".join(part.partition("</svg>")[0] for part in page_of(awkwardly_named).split("<svg")[1:]))
    assert {NAMES["formula"], NAMES["component"], NAMES["strategy"]} <= set(drawn.texts)


def test_stores_and_calendars_show():
    text = Page(page_of(awkwardly_named)).text
    for fact in ("Holding stock", "Served from stock", "works Mon-Fri 8-16", "work pauses", "Off duty"):
        assert fact in text


def one_line(**keys):
    net = feeder()
    mso.create_component(net, "line", 0, **{"failure": "Exp(500)", "repair": 5} | keys)
    return net


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mso_pandapower.common.errors.StudyWarning")
def test_one_history_without_prices_groups_or_an_outage():
    net = one_line(failure=1e6, source="typical: a handbook")
    page = Page(render(mso.simulate(net, samples=1, workers=1)))
    assert page.sections == ONE_PLAN
    opening = page.text[: page.text.index("What the plan means")]
    for note in ("typical placeholders", "No outage was seen", "no error bars", "no prices"):
        assert note in opening
    assert "nothing is marked" in page.text
    assert "Total cost" not in page.text
    assert not {"nan", "inf", "None"} & set(page.text.split())


@pytest.mark.slow
def test_one_candidate_under_peak_demand():
    found = mso.optimize(
        one_line(),
        strategy="1-4",
        profile=[1, 0.5],
        demand="peak",
        lost_energy_per_mwh=10,
        samples=40,
        workers=1,
    )
    page = Page(render(found))
    assert page.sections == ONE_PLAN
    assert "the only plan" in page.text
    assert "no results for each load" in page.text


def test_with_only_the_strategy_to_choose_each_has_a_row():
    net = one_line()
    mso.create_strategy(net, "mend")
    mso.create_strategy(net, "neglect", cm=False)
    axes = mso.plots.loss_against_teams(
        mso.optimize(net, lost_energy_per_mwh=10, samples=40, workers=1)
    ).axes[0]
    assert [text.get_text() for text in axes.get_yticklabels()] == ["mend", "neglect"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("strategy", "pm", "partial", "spare"),
    [
        ("1a", "as soon as a team is free", "as soon as a team is free", "stays out of service"),
        ("2b", "standing still", "standing still", "goes back into service"),
        ("4a", "its full output", "as soon as a team is free", "stays out of service"),
    ],
)
def test_the_papers_strategies_in_words(strategy, pm, partial, spare):
    study = mso.load_study("rts24")
    said = dict(meaning.rules(study, make_plan(study, strategy)))
    assert pm in said["Preventive maintenance (PM)"]
    assert partial in said["After a partial failure"]
    assert spare in said["While a spare is awaited"]


def test_a_rule_for_some_components_is_told_apart():
    net = feeder()
    mso.create_components(net, "line", [0, 1], failure=1e6, repair=1, pm_interval=100, pm_duration=1)
    mso.create_strategy(net, "mixed", pm_when="secure", rules=[{"components": ["line 1"], "pm": False}])
    result = mso.simulate(net, samples=1, workers=1)
    first, second = dict(meaning.rules(result.study, result._plan))["Preventive maintenance (PM)"].split("\n")
    assert first.startswith("For line 0:")
    assert "sheds no load" in first
    assert second == "For line 1: none is done."


@pytest.mark.slow
@pytest.mark.parametrize(("high", "is_named"), [(1.3, False), (2.6, True)])
def test_a_rate_that_is_only_roughly_known_is_among_the_caveats(high, is_named):
    net = feeder(3)
    mso.create_component(net, "line", 0, kind="cable", failure="Exp(900)", repair=5, rate_factor_high=high)
    text = Page(render(mso.simulate(net, samples=20))).text
    assert ("off by a factor of two or more: cable." in text) == is_named
