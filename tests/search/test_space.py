from dataclasses import replace
from itertools import islice

import pytest
from studies import pumps
from systems import chain, crew, part

import mso_pandapower as mso
from mso_pandapower.model.resources import Teams
from mso_pandapower.model.strategies import Search
from mso_pandapower.search import splits
from mso_pandapower.search.space import Space


def teams_of(study, **fixed):
    return [plan.decision_texts()["teams"] for plan in Space(study, **fixed).plans()]


def test_by_default_a_group_has_from_one_team_to_one_a_component():
    assert teams_of(pumps(3)) == ["1", "2", "3"]


def test_bounds_a_cap_and_tied_groups():
    groups = [
        crew(name="a", max_teams=3),
        crew(name="b", min_teams=0, max_teams=2),
        crew(name="c", min_teams=2),
    ]
    study = pumps(12, groups, {"same_size": [["a", "c"]], "max_total_teams": 6})
    assert teams_of(study) == ["2,0,2", "2,1,2", "2,2,2", "3,0,3"]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [({"teams": "1+1"}, ["1+0", "2+0", "1+1"]), ({"arrangement": "both"}, ["1", "1+0", "2", "2+0", "1+1"])],
)
def test_dedicated_teams(keys, expected):
    assert teams_of(pumps(2, [crew(**keys)])) == expected


def test_groups_that_share_components_have_no_more_teams_than_components():
    parts = [part("x", group=["a", "b"]), part("y", group=["a", "b"]), part("z", group="b")]
    assert teams_of(chain(parts, groups=[crew(name="a"), crew(name="b")])) == ["1,1", "1,2", "2,1"]


def test_stock_and_pm_are_choices_unless_fixed():
    store = {"name": "shed", "lead_time": 5, "min_stock": 1, "max_stock": 2}
    study = chain(part("x", store="shed", pm_interval=9, pm_duration=1), groups=[crew()], stores=[store])
    study = replace(study, search=Search.read({"pm": [{"factors": [1, 2]}]}, ""))
    spelt = [(plan.decision_texts()["pm"], plan.stock[0]) for plan in Space(study).plans()]
    assert spelt == [(pm, stock) for pm in ("1", "2", "off") for stock in (1, 2)]
    assert [str(plan) for plan in Space(study, teams=4, stock=7, pm="off").plans()] == [
        "strategy tested, teams 4, stock 7, pm off"
    ]


def test_neighbours_stay_in_the_space_and_reach_all_of_it():
    groups = [crew(9, "a", arrangement="both"), crew(name="b"), crew(name="c")]
    space = Space(pumps(12, groups, {"same_size": [["b", "c"]], "max_total_teams": 8}))
    reached = {str(plan): plan for plan in space.starts()}
    for _ in range(8):
        reached |= {str(near): near for plan in list(reached.values()) for near in space.neighbours(plan)}
    assert set(reached) == set(map(str, space.plans()))


@pytest.mark.parametrize(
    ("search", "message"),
    [
        ({"max_total_teams": 3}, "max_total_teams: 3 is below the 4 teams"),
        ({"same_size": [["a", "b"]]}, "same_size: no size is within"),
    ],
)
def test_an_impossible_space_names_its_cause(search, message):
    with pytest.raises(mso.InputError, match=message):
        mso.optimize(pumps(6, [crew(name="a", max_teams=2), crew(name="b", min_teams=3)], search))


def test_a_search_needs_a_price():
    with pytest.raises(mso.InputError, match="lost_output_per_unit: is missing"):
        mso.optimize(chain(part("pump")))


@pytest.mark.parametrize("arrangement", ["shared", "dedicated", "both"])
def test_listing_makes_no_more_teams_than_it_lists(monkeypatch, arrangement):
    space, made = Space(pumps(2, [crew(min_teams=5000, max_teams=10_000, arrangement=arrangement)])), []
    monkeypatch.setattr(splits, "Teams", lambda counts: made.append(counts) or Teams(counts))
    assert len(list(islice(space.plans(), 1000))) == 1000
    assert len(list(space.neighbours(space.starts()[0]))) < 20
    assert len(made) < 2100


def test_huge_choices_are_combined_in_order_without_being_copied():
    assert list(islice(splits.lazy_product([range(10**15), range(2)]), 3)) == [(0, 0), (0, 1), (1, 0)]


@pytest.mark.slow
def test_more_groups_than_python_can_recurse_into():
    study = pumps(1100, [crew(name=f"g{n}", max_teams=2) for n in range(1100)])
    assert [plan.decision_texts()["teams"][-3:] for plan in islice(Space(study).plans(), 3)] == [
        "1,1",
        "1,2",
        "2,1",
    ]


@pytest.mark.parametrize(
    ("like", "size", "expected"),
    [((3, 1), 8, "6+2"), ((1, 1), 3, "2+1"), ((0, 4), 2, "1+1"), ((2,), 5, "5"), ((1, 1), 0, "0+0")],
)
def test_the_nearest_split(like, size, expected):
    group = pumps(2, [crew(arrangement="both")]).groups[0]
    assert str(splits.Splits(group, size).nearest(Teams(like))) == expected
