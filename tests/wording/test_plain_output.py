"""What an engineer reads in the terminal, a notebook and the report: total costs, and plans with names."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from click.testing import CliRunner
from report.samples import Page, feeder

import mso_pandapower as mso
from mso_pandapower import plots
from mso_pandapower.analysis.result import detail_figures
from mso_pandapower.cli import main
from mso_pandapower.io.mso_tables.reader import study_from_net
from mso_pandapower.model.plans import make_plan
from mso_pandapower.report.page import render
from mso_pandapower.search.optimization import search_figures
from mso_pandapower.wording.layout import as_text
from mso_pandapower.wording.one_plan import describe_details
from mso_pandapower.wording.optimization import recommendation
from mso_pandapower.wording.plans import narrowing_in_words, plan_columns, plan_in_words
from mso_pandapower.wording.records import Comparison

LOSS = re.compile(r"\b(loss|losses|it loses)\b", re.IGNORECASE)
BARE_TEAMS = re.compile(r"\b[12],[12]\b(?![\d,])")


def two_groups(*strategies):
    net = feeder(5)
    mso.set_options(net, currency="$", lost_energy_per_mwh=100, hours=2000)
    mso.create_store(net, "depot", lead_time=50, stock=1, max_stock=1, holding_cost_per_hour=0.1)
    for name, lines in (("north", [0, 2]), ("south", [1, 3])):
        mso.create_group(net, name, 1, wage_per_hour=2, cost_per_job=7)
        times = {"failure": "Exp(200)", "diagnosis": 1, "repair": "Exp(20)"}
        mso.create_components(
            net, "line", lines, group=name, store="depot", cm_spare_probability=0.2, **times
        )
    for name in strategies:
        mso.create_strategy(net, name)
    return net


@cache
def search():
    return mso.optimize(two_groups("mend"), samples=64, workers=1, details=True)


@cache
def shown():
    """Every text that is made of one search."""
    found = search()
    results = {"search": found, "plan": found.best, "prices": mso.sensitivity(found)}
    return {
        **{name: str(each) for name, each in results.items()},
        **{f"{name} in a notebook": Page(each._repr_html_()).text for name, each in results.items()},
        "details": as_text(describe_details(detail_figures(found.best))),
        "report": Page(render(found)).text,
    }


@pytest.mark.slow
def test_money_is_a_total_cost_and_never_a_loss():
    for where, text in shown().items():
        assert "total cost" in text.lower(), where
        assert not LOSS.search(text), where
    assert f"Its total cost is ${search().best.loss.total} in 2,000 hours." in shown()["search"]


@pytest.mark.parametrize("command", ["", *main.commands])
def test_no_help_text_speaks_of_a_loss(command):
    assert not LOSS.search(CliRunner().invoke(main, f"{command} --help").stdout)


def test_a_sum_over_the_mission_is_not_labelled_as_a_rate():
    text, _, _ = shown()["plan"].partition("Note:")
    assert re.search(rf"Fixed job costs +\${search().best.loss.jobs}\n", text)
    assert not re.search(r"per job|Hours of|[a-z]_[a-z]", text)


def test_plans_name_their_groups_and_stores_and_not_the_only_strategy():
    for where, text in shown().items():
        assert not BARE_TEAMS.search(text), where
        assert not re.search(r"\bmend\b", text), where
        if where != "details":
            assert {"north", "south", "depot"} <= set(re.findall(r"\w+", text)), where


def test_the_legend_of_the_prices_names_groups_and_stores():
    north, south = search().best.teams.split(",")
    first = plots.price_sensitivity(search()).legends[0].get_texts()[0].get_text()
    assert re.fullmatch(rf"A: {north} teams? for north, {south} teams? for south and .* store depot", first)


def test_the_data_keep_their_keys_and_the_spelling_of_the_flags():
    found = search()
    assert found.best.strategy == "mend"
    assert re.fullmatch(r"[12],[12]", found.to_dict()["best"]["teams"])
    assert "loss" in found.to_dict()["best"]
    assert {"strategy", "teams", "loss", "behind"} <= set(found.candidates)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("strategies", "opening"), [(["mend"], ""), (["mend", "wait"], "strategy mend with ")]
)
def test_a_plan_in_words(strategies, opening):
    study = mso.simulate(two_groups(*strategies), samples=1, workers=1).study
    plan = make_plan(study, teams="2+1,1", stock=3)
    words = "2 CM + 1 PM teams for north, 1 team for south and 3 spares in the store depot"
    assert plan_in_words(study, plan) == opening + words
    table = plan_columns(study, [plan])
    assert ("Strategy" in table) == bool(opening)
    assert as_text([table.iloc[:, -3:]]).splitlines() == [
        "Teams for    Teams for  Stock in",
        "north            south     depot",
        "-----------  ---------  --------",
        "2 CM + 1 PM          1         3",
    ]


def test_with_nothing_else_to_decide_the_only_strategy_is_named():
    net = feeder()
    mso.create_component(net, "line", 0, failure="Exp(500)", repair=5)
    mso.create_strategy(net, "mend")
    assert str(mso.simulate(net, samples=1, workers=1)).startswith("Strategy mend\n1 history of")


def test_what_narrowed_a_search_is_said_with_names():
    said = narrowing_in_words(search().study, ["--strategy", "mend", "--teams", "1,2"])
    assert said == "1 team for north and 2 teams for south"


def test_changed_prices_are_said():
    study, said = two_groups("mend"), "The costs are at changed prices: wages times 2."
    assert said in str(mso.simulate(study, samples=8, workers=1, prices={"wages": 2}))
    assert "changed prices" not in str(mso.simulate(study, samples=8, workers=1))


def test_a_lone_plan_is_not_called_the_best_at_other_prices():
    text = str(mso.sensitivity(mso.simulate(two_groups("mend"), samples=8, workers=1)))
    assert text.startswith("There is only one plan")
    assert not re.search("best plan|firm", text)


@pytest.mark.parametrize(("gaps", "words"), [([9, 10, 11], "It saves"), ([-9, 10, 29], "no clear saving")])
def test_a_saving_is_claimed_only_where_its_interval_is_above_zero(gaps, words):
    figures = search_figures(search())
    current = Comparison(figures.plans[1], mso.Estimate.of(np.array(gaps, float)))
    assert words in recommendation(replace(figures, current=current, best_is_current=False))[-1]


@pytest.mark.slow
@pytest.mark.parametrize(("strategies", "notes"), [(["mend"], 0), (["mend", "wait"], 1)])
def test_two_stages_name_a_strategy_only_where_there_was_a_choice(strategies, notes):
    found = mso.optimize(two_groups(*strategies), method="two-stage", samples=32, workers=1)
    assert sum("searched only" in note for note in found.notes) == notes


def test_the_list_of_commands_cuts_no_summary_short():
    _, commands = CliRunner().invoke(main, "--help", terminal_width=78).stdout.split("Commands:")
    assert "..." not in commands


@pytest.mark.slow
def test_a_factor_on_a_price_is_not_headed_as_a_failure_rate():
    assert " Factor " in shown()["prices"]
    assert "Failure rate" not in shown()["prices"]


@pytest.mark.parametrize(
    ("intervals", "strategy", "words"),
    [
        ([131400, 131400], {}, "1 team and PM on line every 15 years"),
        ([900, 900], {"pm_interval_factor": 2}, "1 team and PM on line every 1,800 hours"),
        ([900, 1000], {}, "1 team and PM on line"),
        ([900, 900], {"pm": False}, "1 team"),
    ],
)
def test_a_plan_that_keeps_optional_pm_says_so(intervals, strategy, words):
    net = feeder(3)
    mso.create_group(net, "field", 1)
    times = {"failure": 5e5, "repair": 5, "pm_interval": intervals, "pm_duration": 2}
    mso.create_components(net, "line", [0, 1], group="field", **times)
    mso.create_strategy(net, "only", **strategy)
    mso.set_search(net, pm=[{"kinds": ["line"]}])
    study = study_from_net(net)
    assert plan_in_words(study, make_plan(study, pm="1")) == words
    if words.endswith("15 years"):
        assert plan_in_words(study, make_plan(study, pm="0.5")) == "1 team and PM on line every 7.5 years"


@pytest.mark.parametrize(
    ("intervals", "strategies", "cells"),
    [
        ([131400, 131400], [{}], ["7.5 years (×0.5)", "45 years (×3)", "no PM"]),
        ([900, 900], [{"pm_interval_factor": 2}], ["900 hours (×0.5)", "5,400 hours (×3)", "no PM"]),
        ([900, 1000], [{}], ["×0.5", "×3", "no PM"]),
        ([900, 900], [{"pm": False}], ["×0.5", "×3", "no PM"]),
        ([900, 900], [{}, {"pm_interval_factor": 2}], ["×0.5", "×3", "no PM"] * 2),
    ],
)
def test_a_table_gives_the_interval_where_a_factor_stands_for_just_one(intervals, strategies, cells):
    net = feeder(3)
    times = {"failure": 5e5, "repair": 5, "pm_interval": intervals, "pm_duration": 2}
    mso.create_components(net, "line", [0, 1], **times)
    names = [f"way {number}" for number in range(len(strategies))]
    for name, settings in zip(names, strategies, strict=True):
        mso.create_strategy(net, name, **settings)
    mso.set_search(net, pm=[{"kinds": ["line"]}])
    study = study_from_net(net)
    plans = [make_plan(study, strategy=name, pm=pm) for name in names for pm in ("0.5", "3", "off")]
    assert list(plan_columns(study, plans)["PM interval of\nline"]) == cells


def test_a_table_gives_the_interval_of_inspections_too():
    net = feeder(3)
    times = {"failure": 5e5, "repair": 5, "pm_duration": 2, "inspection_interval": 500, "warning_time": 900}
    mso.create_components(net, "line", [0, 1], **times)
    mso.set_search(net, inspection=[{"kinds": ["line"]}])
    study = study_from_net(net)
    plans = [make_plan(study, inspection=factor) for factor in ("2", "off")]
    assert list(plan_columns(study, plans)["Inspection interval of\nline"]) == ["1,000 hours (×2)", "none"]


def test_without_prices_no_cost_is_printed():
    net = feeder()
    mso.create_component(net, "line", 0, failure="Exp(500)", repair=5)
    result = mso.simulate(net, samples=200, workers=1, prices={"electricity": 0})
    assert "Nothing has a price" in str(result)
    assert "Total cost" not in str(result) + as_text(describe_details(detail_figures(result)))


def test_a_tie_is_said_without_a_minus_sign_and_only_once():
    figures = search_figures(search())
    statuses = ["best", "tied", *["worse"] * (len(figures.plans) - 2)]
    runner_up = Comparison(figures.plans[1], mso.Estimate(-100.0, 100.0, 10_000))
    tied = replace(figures, runner_up=runner_up, candidates=figures.candidates.assign(status=statuses))
    lead, advice = recommendation(tied)[2:4]
    assert re.search(r"that one costs between \D*300 less and \D*100 more", lead)
    assert advice.startswith("Either will do")
