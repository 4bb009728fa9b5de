"""The work list, the years, the caps and the frontier, and what inspections change in the other sections."""

import html
import re
from functools import cache

import numpy as np
import pytest
from asset_systems import YEAR, Truth, random_assets, star_net
from report.samples import NAMES, Page, feeder
from systems import chain, crew, once, part, run

import mso_pandapower as mso
from mso_pandapower import plots
from mso_pandapower.model.plans import make_plan
from mso_pandapower.report import (
    assumptions,
    caps_section,
    frontier,
    gantt_plot,
    gantt_rows,
    meaning,
    search_plot,
    summary,
    work_section,
    years,
)
from mso_pandapower.report.page import render
from mso_pandapower.report.style import WIDE
from mso_pandapower.report.timeline import timeline_of
from mso_pandapower.wording.plans import rival_in_words

pytestmark = pytest.mark.filterwarnings("ignore::mso_pandapower.common.errors.StudyWarning")

ASSETS = random_assets(16, seed=1)
BUDGET = Truth(ASSETS).binding_budget()


def text_of(parts):
    return Page("".join(parts)).text


def rows_of(parts):
    """The cells of every table, folded or not, without the headings."""
    rows = re.findall(r"<tr>(<td.*?)</tr>", "".join(parts).replace("\N{NO-BREAK SPACE}", " "))
    return [[html.unescape(cell) for cell in re.findall(r"<td[^>]*>(.*?)</td>", row)] for row in rows]


def estimate_in(cell):
    mean, _, error = cell.replace(",", "").partition(" ± ")
    return float(mean), float(error or 0)


def drawn(axes, label):
    return next(each for each in (*axes.lines, *axes.patches, *axes.containers) if each.get_label() == label)


@cache
def many_assets():
    net = star_net(ASSETS, 2, budget_per_year=BUDGET, current="any time")
    return mso.optimize(net, samples=200, seed=1, workers=1)


@cache
def clockwork(**search):
    """Nothing fails. Each PM costs 100 and sheds 3 MW for an hour, at hours 4,000, 8,001 and so on."""
    net = feeder()
    keys = {"pm_interval": 4000, "pm_duration": 1, "pm_cost_per_hour": 100}
    mso.create_component(net, "line", 0, failure=1e9, repair=1, **keys)
    mso.set_options(net, hours=2.5 * YEAR, lost_energy_per_mwh=10, discount_rate=0.1)
    mso.set_search(net, **search)
    return run(net, 2)


@pytest.mark.slow
def test_the_work_list_has_every_asset_with_the_worth_that_renewal_theory_gives():
    found = many_assets()
    rows = rows_of(work_section.work_list(found))
    assert [row[0] for row in rows] == [f"{rank}. {name}" for rank, name in enumerate(found.assets.index, 1)]
    assert len(rows) == len(ASSETS)
    for name, _, interval, spend, _, avoided in rows:
        if interval == "off":
            assert spend == avoided == ""
            continue
        asset = ASSETS[int(name.split()[-1])]
        factor = float(re.search(r"×([\d.]+)", interval)[1])
        assert interval.startswith("4,380 h" if factor == 0.5 else f"{factor:g} year")
        added, more_hours_out = 2 * (asset.in_a_year(factor) - asset.in_a_year(0))
        for cell, exact in ((spend, added), (avoided, -added - 1000 * asset.load * more_hours_out)):
            mean, error = estimate_in(cell)
            assert abs(mean - exact) < 5 * error


@pytest.mark.slow
def test_the_frontier_marks_both_plans_and_tells_those_over_the_budget_apart():
    found = many_assets()
    (axes,) = plots.spend_against_risk(found).axes
    for label, result in (("Best plan", found.best), ("Current practice", found.current)):
        risk = result.loss.lost_output.mean
        assert drawn(axes, label).get_xydata()[0] == pytest.approx([result.loss.total.mean - risk, risk])
    yearly_pm = sum(asset.in_a_year(1)[0] for asset in ASSETS)
    assert drawn(axes, "Current practice").get_xdata()[0] == pytest.approx(2 * yearly_pm, rel=0.02)
    assert max(drawn(axes, "Within the caps").get_xdata()) < 2.05 * BUDGET
    assert min(drawn(axes, "Over a cap").get_xdata()) > 1.9 * BUDGET


@pytest.mark.slow
def test_many_assets_share_a_panel_in_which_cheaper_plans_are_over_the_cap():
    found = many_assets()
    axes = search_plot.draw(found, WIDE).axes
    assert len(axes) <= 2
    best = found.best.loss.total.mean
    assert drawn(axes[0], "any time").get_xydata()[0] == pytest.approx([0, best])
    assert (
        min(drawn(axes[0], "over a cap").get_ydata())
        < 0.98 * best
        < min(drawn(axes[0], "any time").get_ydata())
    )


@pytest.mark.slow
def test_the_whole_page_is_small_and_opens_with_the_planning_sections():
    page = render(many_assets())
    assert Page(page).sections[:6] == ["summary", "caps", "work", "years", "frontier", "plans"]
    assert "prices" in Page(page).sections
    assert "Saving on current practice, which misses a cap" in page
    assert "present value" not in page
    assert len(page) < 800_000


def test_the_years_are_undiscounted_and_the_last_budget_is_pro_rata():
    result = clockwork(budget_per_year=190)
    spend, risk = plots.by_year(result).axes
    assert [bar.get_height() for bar in drawn(spend, "This plan")] == pytest.approx([200, 200, 100])
    assert [bar.get_height() for bar in drawn(risk, "This plan")] == pytest.approx([60, 60, 30])
    assert drawn(spend, "Budget").get_data().values == pytest.approx([190, 190, 95])
    assert rows_of(years.section(result))[-1] == ["3 (only 4,380 h)", "100", "95", "30", "3", "0"]


def test_a_missed_budget_is_in_the_headline_and_costs_are_present_values():
    result = clockwork(budget_per_year=190)
    headline, *rest = summary.section(result)
    assert "It misses the budget in years 1, 2, 3." in headline
    present = sum(130 * 1.1 ** (-(4000.5 + 4001 * job) / YEAR) for job in range(5))
    assert f"Expected total cost (present value) {present:.3f}" in text_of(rest)
    assert rows_of(caps_section.section(result))[-1] == ["Spend in years 2 and 3", "285", "300", "MISSED"]
    facts = text_of(assumptions.section(result))
    assert "discounted at 10% a year" in facts
    assert "At most 190 of expected spend" in facts


def test_a_repriced_result_is_judged_at_its_new_prices():
    result = clockwork(budget_per_year=250)
    assert caps_section.warning(result) == ""
    dearer = result.reprice({"pm_hours": 2})
    assert rows_of(caps_section.section(dearer))[0] == ["Spend in year 1", "250", "400", "MISSED"]


@pytest.mark.slow
def test_a_target_within_error_is_flagged_and_shown_for_a_year():
    def simulated(**caps):
        return run(star_net(ASSETS[:3], 2, **caps), 200)

    a_year = simulated().eens.mean / 2
    result = simulated(targets={"eens": 1.01 * a_year, "saidi": 1000})
    assert "It may miss the EENS target: the gap" in summary.section(result)[0]
    saidi, eens = rows_of(caps_section.section(result))
    assert (saidi[-1], eens[-1]) == ("met", "within error")
    assert estimate_in(eens[2])[0] == pytest.approx(a_year, rel=0.02)


@pytest.mark.slow
def test_when_no_plan_meets_the_budget_none_is_drawn_as_if_it_did():
    found = mso.optimize(star_net(ASSETS[:2], budget_per_year=1), samples=64, workers=1)
    (legend,) = frontier.draw(found, WIDE).legends
    assert [text.get_text() for text in legend.get_texts()] == ["Nearest plan (misses a cap)", "Over a cap"]


@pytest.mark.slow
def test_first_pm_and_inspections_in_the_work_list_and_names_stay_text():
    net = feeder(4)
    name, keys = NAMES["component"], {"failure": 1e9, "repair": 1, "pm_duration": 1, "pm_cost_per_hour": 1}
    mso.create_component(net, "line", 0, name=name, kind="<b>", pm_interval=YEAR, hours_since_pm=1e5, **keys)
    mso.create_component(net, "line", 1, pm_interval=5 * YEAR, hours_since_pm=0, **keys)
    mso.create_component(net, "line", 2, inspection_interval=438, warning_time=1, inspection_cost=7, **keys)
    mso.create_strategy(net, "usual")
    mso.set_options(net, hours=YEAR, lost_energy_per_mwh=1, currency="<i>")
    each = {"optional": False, "each": True}
    mso.set_search(net, pm=[each | {"factors": [2]}], inspection=[each | {"factors": [1, 2]}])
    found = mso.optimize(net, samples=32, workers=1)
    rows = {row[0].partition(". ")[2]: row[1:6] for row in rows_of(work_section.work_list(found))}
    assert rows == {
        name: ["<b>", "2 years (×2)", "at once", "off", "1"],
        "line 1": ["line", "10 years (×2)", "after the mission", "off", "0"],
        "line 2": ["line", "after a find", "", "876 h (×2)", "70"],
    }
    assert (
        search_plot.draw(found, WIDE).axes[0].get_xlabel() == "Inspection interval: line 2\n(×1 is 438 hours)"
    )
    parts = [*summary.section(found), *work_section.work_list(found), *frontier.section(found)]
    assert not Page("".join(parts)).tags & {"img", "b", "i"}


def inspected(**keys):
    usual = {"failure": 500, "repair": 10, "pm_duration": 2, "warning_time": 100, "inspection_interval": 100}
    return part("a", **usual | keys)


def test_pm_after_a_find_is_not_called_no_pm():
    for keys, strategy in (({}, {}), ({"pm_interval": 50}, {"pm": False})):
        study = chain(inspected(**keys), strategy=strategy)
        said = dict(meaning.rules(study, make_plan(study)))
        assert "when an inspection finds a defect" in said["Preventive maintenance (PM)"]
        assert "A find makes PM due" in said["Inspections"]
    study = chain(inspected(), strategy={"inspection": False})
    said = dict(meaning.rules(study, make_plan(study)))
    assert (said["Preventive maintenance (PM)"], said["Inspections"]) == ("None is done.", "None is made.")


def test_the_inspections_and_their_data_are_listed():
    result = run(chain(inspected(failure=1e9, inspection_cost=7, detection_probability=0.8), hours=1000), 2)
    assert rows_of(work_section.inspections(result)) == [["a", "10", "0"]]
    facts = text_of(assumptions.section(result))
    for fact in ("after a find", "takes 2", "every 100", "warning 100", "finds 80%", "inspection 7"):
        assert fact in facts


def test_an_inspection_is_drawn_as_neither_pm_nor_an_outage():
    stage = inspected(inspection_duration=0.5, warning_time=103)
    result = once(stage, hours=600, groups=[crew({"cm": 1, "pm": 1}, travel_time=1)])
    timeline = timeline_of(result, 0, (0, 600))
    (find,) = (span for span in timeline.spans if span.activity == "found")
    assert 397 <= find.start < 500
    out = [(span.activity, span.start, span.hours) for span in timeline.spans if span.is_out]
    assert out == [("pm", pytest.approx(find.start + 1), pytest.approx(2))]
    repairers, maintainers = gantt_rows.team_rows(result, timeline)
    assert not repairers.spans
    hours = [span.hours for span in maintainers.spans if span.activity == "inspection"]
    assert hours == pytest.approx(np.full(6, 0.5))
    assert drawn(gantt_plot.draw(result, timeline, WIDE).axes[1], "Defect found").get_xdata() == [find.start]


def test_a_rival_that_reads_like_the_best_names_the_assets_that_differ():
    study = mso.simulate(star_net(ASSETS), samples=1).study
    best, rival = (make_plan(study, pm=[*first, *[1] * 14]) for first in ((2, "off"), ("off", 2)))
    assert rival_in_words(study, rival, best).endswith("differs by no PM on line 0 and PM at ×2 on line 1")
