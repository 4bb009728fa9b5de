from dataclasses import replace

import pytest

from mso_pandapower.common.errors import InputError
from mso_pandapower.model.checks import caveats_in, problems_in
from mso_pandapower.model.choices import OFF
from mso_pandapower.model.components import Component
from mso_pandapower.model.plans import groups_under, make_plan, policies, with_unlimited_teams
from mso_pandapower.model.resources import Group, Store
from mso_pandapower.model.strategies import Search, Strategy
from mso_pandapower.model.study import Options, Study


def component(name, **keys):
    times = {"failure": 1000, "repair": 1, "pm_interval": 500, "pm_duration": 1}
    return Component(name=name, element="gen", index=0, **times, **keys)


STUDY = Study(
    None,
    (
        component("a", group="own", kind="pump", store="shelf", pm_spare_probability=1),
        component("b", group="own, hired", pm_when="shutdown"),
        component("c", cm_group="hired", pm_group="own", pm_when="shutdown"),
    ),
    (Group(name="own", teams="2+1", wage_per_hour=9), Group(name="hired", wage_per_hour=5)),
    (Store(name="shelf", stock=2, lead_time=5),),
    search=Search(pm=[{"kinds": "pump"}]),
)


def test_a_plan_defaults_to_the_study():
    assert str(make_plan(STUDY)) == "strategy 1-4, teams 2+1,2, stock 2"


@pytest.mark.parametrize("teams", ["2+1, 4", [{"cm": 2, "pm": 1}, 4], {"Hired": 4}])
def test_spellings_of_teams(teams):
    assert make_plan(STUDY, teams=teams).decision_texts()["teams"] == "2+1,4"


def test_a_spelt_plan_reads_back():
    plan = make_plan(STUDY, "3-5", "0,1", 4, "off")
    assert make_plan(STUDY, **plan.decision_texts()) == plan
    assert plan.pm == (OFF,)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"strategy": "3-44"}, "strategy: unknown strategy '3-44'. Did you mean '3-4'"),
        ({"teams": 3}, "teams: 1 given.* in the order own, hired"),
        ({"teams": {"hird": 1}}, "Did you mean 'hired'"),
        ({"stock": -1}, "stock: -1 is not a stock level"),
        ({"pm": -1}, "pm: -1 is not a factor"),
    ],
)
def test_bad_plans(keys, words):
    with pytest.raises(InputError, match=words):
        make_plan(STUDY, **keys)


def test_rules_override_components_which_override_the_strategy():
    rules = [{"components": "c", "pm_when": "secure"}, {"kinds": "pump", "pm_interval_factor": 2}]
    strategy = Strategy(name="s", pm_when="nominal", rules=rules)
    assert [policy.pm_when for policy in policies(STUDY, strategy)] == ["nominal", "shutdown", "secure"]
    assert [policy.pm_interval_factor for policy in policies(STUDY, strategy, (1.5,))] == [3, 1, 1]
    assert [policy.pm for policy in policies(STUDY, strategy, (OFF,))] == [False, True, True]


def test_without_pm_the_six_strategies_are_one():
    assert len({policies(STUDY, each.changed("", pm=False)) for each in STUDY.strategies}) == 1


def test_a_rule_gives_its_calendar_to_its_group_only():
    strategy = Strategy(name="s", rules=[{"groups": "hired", "working_hours": "Mon 8-16"}])
    assert [group.working_hours for group in groups_under(STUDY, strategy)] == [None, "Mon 8-16"]


def test_unlimited_teams_count_a_shared_component_in_the_cheaper_group():
    assert with_unlimited_teams(STUDY, make_plan(STUDY)).decision_texts()["teams"] == "2,2"


def test_broken_references_are_all_found():
    assert problems_in(STUDY) == list(caveats_in(STUDY)) == []
    broken = replace(
        STUDY,
        components=(*STUDY.components, component("A", group="owm", store="shelve")),
        search=Search(strategies="1-6", same_size=[["own", "other"]]),
    )
    expected = [
        "also named 'A'",
        "mean 'own'",
        "mean 'shelf'",
        "unknown strategy '1-6'",
        "unknown group 'other'",
    ]
    assert all(words in problem for words, problem in zip(expected, problems_in(broken), strict=True))


def test_likely_slips_are_pointed_out():
    slips = replace(
        STUDY,
        components=(component("a", group="own", spare_delay=5, cm_spare_probability=1),),
        options=Options(start="steady"),
    )
    expected = ["group 'hired'", "store 'shelf'", "never waits"]
    assert all(words in caveat for words, caveat in zip(expected, caveats_in(slips), strict=True))
