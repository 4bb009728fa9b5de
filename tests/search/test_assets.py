"""A choice for each asset under a budget and targets, against exact optima and exhaustive searches."""

import json

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from asset_systems import CHOICES, PAIR_CAPS, PRICE, YEAR, Truth, pair_and_spur, random_assets, star_net
from click.testing import CliRunner
from systems import assert_near, cell, lines_net

import mso_pandapower as mso
from mso_pandapower.cli import main

pytestmark = pytest.mark.slow

ASSETS = random_assets(30, seed=2)
TRUTH = Truth(ASSETS)
BUDGET = TRUTH.binding_budget()


@pytest.fixture(scope="module")
def budgeted():
    return mso.optimize(star_net(ASSETS, 3, budget_per_year=BUDGET), samples=4000, seed=1)


def test_the_plan_is_near_the_exact_optimum_under_a_binding_budget(budgeted):
    assert TRUTH.least_loss(BUDGET) > 1.05 * TRUTH.least_loss()
    assert budgeted.method == "by-asset"
    assert TRUTH.of(budgeted, "loss") == pytest.approx(TRUTH.least_loss(BUDGET), rel=0.02)
    assert TRUTH.of(budgeted, "spend") == pytest.approx(BUDGET, rel=0.02)
    assert_near(budgeted.best.loss.total, 3 * TRUTH.of(budgeted, "loss"))
    for year in (1, 2, 3):
        assert_near(cell(budgeted.caps, f"spend in year {year}", "expected"), TRUTH.of(budgeted, "spend"))
    assert "missed" not in set(budgeted.caps.verdict)


def test_the_work_list_has_each_assets_true_worth_best_value_first(budgeted):
    table = budgeted.assets
    for index in range(len(ASSETS)):
        name = f"line {index}"
        choice = CHOICES.index(table.pm_factor[name])
        assert_near(
            cell(table, name, "spend_added"), 3 * (TRUTH.spend[index, choice] - TRUTH.spend[index, -1])
        )
        assert_near(
            cell(table, name, "loss_avoided"), 3 * (TRUTH.loss[index, -1] - TRUTH.loss[index, choice])
        )
    paid_for = table[table.spend_added > 0]
    assert (paid_for.loss_avoided / paid_for.spend_added).is_monotonic_decreasing
    assert (table.pm_factor > 0).astype(int).is_monotonic_decreasing


def test_no_plan_beats_one_of_the_frontier_on_both(budgeted):
    frontier = budgeted.frontier
    assert len(frontier) > 4
    assert frontier.spend.is_monotonic_increasing
    assert frontier.risk.is_monotonic_decreasing
    assert_near((frontier.spend.iloc[0], frontier.spend_stderr.iloc[0]), 3 * TRUTH.spend.min(axis=1).sum())
    assert frontier.pm.tolist() == budgeted.candidates.pm[frontier.index].tolist()


def test_the_winner_can_be_simulated_and_stored_in_a_study(budgeted, tmp_path):
    net = star_net(ASSETS, 3, budget_per_year=BUDGET)
    expected = mso.simulate(net, pm=budgeted.best.pm, samples=20).loss.total.mean
    assert mso.simulate(net, pm=budgeted.assets.pm_factor, samples=20).loss.total.mean == expected
    pp.to_json(net, tmp_path / "net.json")
    study = mso.init_study(tmp_path / "net.json", tmp_path / "study")
    mso.export_tables(budgeted, tmp_path)
    study.write_text(study.read_text("utf-8") + (tmp_path / "mso_plan.toml").read_text("utf-8"), "utf-8")
    assert mso.simulate(study, strategy="chosen", samples=20).loss.total.mean == pytest.approx(expected)
    mso.create_strategy(net, **budgeted.as_strategy("mine"))
    assert mso.simulate(net, strategy="mine", samples=20).loss.total.mean == expected


def test_the_choices_and_the_caps_pass_through_a_saved_net_and_a_study_file(tmp_path):
    net = pair_and_spur(budget_per_year=55_000, targets={"eens": 230, "lole": 90})
    mso.set_options(net, discount_rate=0.03)
    pp.to_json(net, tmp_path / "net.json")
    direct = mso.optimize(net, samples=32, method="by-asset")
    assert direct.caps.limit.tolist() == [55_000] * 3 + [90, 230]
    for stored in (
        pp.from_json(tmp_path / "net.json"),
        mso.init_study(tmp_path / "net.json", tmp_path / "a"),
    ):
        again = mso.optimize(stored, samples=32, method="by-asset")
        assert again.caps.equals(direct.caps) and again.assets.equals(direct.assets)


def test_stored_results_export_the_work_list(budgeted, tmp_path):
    mso.save_results(budgeted, tmp_path / "run.mso")
    for _ in range(2):  # The second export replaces the first.
        assert CliRunner().invoke(main, ["export", str(tmp_path / "run.mso"), str(tmp_path)]).exit_code == 0
    exported = pd.read_csv(tmp_path / "mso_assets.csv", index_col="component")
    assert exported.index.tolist() == budgeted.assets.index.tolist()
    assert exported.loss_avoided.tolist() == pytest.approx(budgeted.assets.loss_avoided.tolist())
    assert len(json.loads(json.dumps(budgeted.to_dict(), allow_nan=False))["assets"]) == len(ASSETS)


def test_a_saidi_target_that_costs_money_is_met():
    # With lost energy cheap, only the target calls for PM.
    truth = Truth(ASSETS)
    truth.loss = truth.spend + (truth.loss - truth.spend) / PRICE
    target = 0.6 * truth.saidi[np.arange(len(ASSETS)), truth.loss.argmin(axis=1)].sum()
    net = star_net(ASSETS, 3, targets={"saidi": target})
    found = mso.optimize(net, lost_energy_per_mwh=1, samples=4000, seed=1)
    assert truth.of(found, "saidi") == pytest.approx(target, rel=0.02)
    assert truth.of(found, "loss") == pytest.approx(truth.least_loss(saidi=target), rel=0.03)
    assert_near(cell(found.caps, "saidi", "expected"), truth.of(found, "saidi"))


@pytest.mark.parametrize("count", [2, 30])
def test_caps_that_no_plan_meets_give_the_nearest(count):
    least = Truth(ASSETS[:count]).spend.min(axis=1).sum()
    found = mso.optimize(star_net(ASSETS[:count], 2, budget_per_year=least / 2), samples=2000, seed=1)
    assert Truth(ASSETS[:count]).of(found, "spend") == pytest.approx(least, rel=0.02)
    assert set(found.caps.verdict) == {"missed"}
    assert str(found).startswith("Nearest plan")
    assert any(note.startswith("No plan that was tried meets the caps") for note in found.notes)


def test_a_cap_that_is_met_only_within_error_says_so():
    truth = Truth(ASSETS[:1])
    net = star_net(ASSETS[:1], budget_per_year=truth.spend[0, 2])
    found = mso.optimize(net, pm=2, samples=500, seed=1)
    assert found.caps.verdict.tolist() == ["within error"]
    assert any("only within sampling error" in note for note in found.notes)


@pytest.mark.parametrize("caps", PAIR_CAPS)
def test_one_team_and_a_redundant_pair_agree_with_an_exhaustive_search(caps):
    net = pair_and_spur(**caps)
    exhaustive = mso.optimize(net, method="exhaustive", samples=500, seed=2)
    table = exhaustive.candidates
    assert len(table) == 54
    # A cap binds if a cheaper plan is over it.
    assert (table.behind[table.status == "over a cap"] < 0).any() == bool(caps)
    for method in ("race", "by-asset"):
        best = mso.optimize(net, method=method, samples=500, seed=1).best
        (status,) = table.status[(table.pm == best.pm) & (table.inspection == best.inspection)]
        assert status in ("best", "tied")


def test_a_team_is_let_go_where_its_wages_buy_more_as_maintenance():
    wage = 0.1 * BUDGET / YEAR
    net = star_net(ASSETS, 2, budget_per_year=1.1 * BUDGET)
    mso.create_group(net, "crew", teams=3, max_teams=4, wage_per_hour=wage)
    net.mso_component["group"] = "crew"
    found = mso.optimize(net, samples=1000, seed=1)
    assert found.best.teams == "1"
    assert TRUTH.of(found, "spend") == pytest.approx(BUDGET, rel=0.03)


def test_a_shared_choice_gets_its_work_list_on_request():
    net = star_net(ASSETS[:2], 3)
    mso.set_search(net, pm=[{"factors": [2], "optional": False}])
    found = mso.optimize(net, samples=2000, seed=1)
    assert "assets" not in found.tables()
    assert_near(cell(found.assets, "line 1", "loss_avoided"), 3 * (TRUTH.loss[1, -1] - TRUTH.loss[1, 2]))


def test_a_choice_of_inspection_goes_with_its_component():
    net = pair_and_spur(inspection=[{"components": ["line 2"], "each": True}])
    mso.set_search(net, pm=[])
    assert mso.simulate(net, inspection={"line 2": "off"}, samples=2).inspections.inspections.sum() == 0
    pp.toolbox.drop_lines(net, [2])
    with pytest.warns(mso.StudyWarning) as warned:
        assert mso.optimize(net, samples=2).best.inspection == ""
    assert any("inspection, since the components" in str(each.message) for each in warned)


def test_the_columns_of_the_work_list_spell_the_plan():
    net = pair_and_spur(pm=[{"components": ["line 0", "line 1"], "factors": [2], "optional": False}])
    found = mso.optimize(net, samples=20)
    again = mso.simulate(net, pm=found.assets.pm_factor, inspection=found.assets.inspection_factor, samples=2)
    assert (again.pm, again.inspection) == ("2", found.best.inspection)


def test_putting_work_off_until_just_after_the_mission_is_noted():
    def notes(years):
        net = lines_net([(0, 1)], {1: 1.0})
        keys = {
            "pm_interval": 40 * YEAR,
            "hours_since_pm": 29.5 * YEAR,
            "pm_duration": 1,
            "pm_cost_per_hour": 1e5,
        }
        mso.create_component(net, "line", 0, failures_per_year=0.01, repair=10, **keys)
        mso.set_options(net, hours=years * YEAR, discount_rate=0.04, lost_energy_per_mwh=1000)
        return [note for note in mso.simulate(net, samples=200).notes if "just after the mission" in note]

    assert "line 0" in notes(10)[0]
    assert notes(5) == notes(11) == []


def test_replacement_that_is_not_due_in_the_mission_is_off_and_noted():
    net = lines_net([(0, 1)], {1: 1.0})
    ages = {"initial_age": 45 * YEAR, "hours_since_pm": 45 * YEAR, "pm_interval": 50 * YEAR}
    mso.create_component(
        net, "line", 0, failure=f"Wb({90 * YEAR}, 4)", repair=10, pm_duration=1, pm_cost_per_hour=1e5, **ages
    )
    mso.create_strategy(net, "any time")
    mso.set_options(net, hours=10 * YEAR, lost_energy_per_mwh=1000)
    mso.set_search(net, pm=[{"factors": [1, 1.12, 2], "each": True}])
    found = mso.optimize(net, samples=200)
    assert found.candidates.pm.tolist() == ["off", "1"]
    assert any("just after the mission" in note for note in found.notes)


@pytest.mark.parametrize(
    ("search", "message"),
    [
        ({"budget_per_year": -1}, r"budget_per_year.*0 or more"),
        ({"targets": {"sadi": 1}}, r"targets.*sadi.*saidi"),
        ({"targets": {"saidi": 1}}, r"targets, saidi: no load has customers.*Give the loads"),
        ({"inspection": [{"components": ["line 0"]}]}, r"inspection, entry 1.*inspection_interval"),
        ({"pm": [{"each": True}, {"components": ["line 1"]}]}, r"pm, entry 2: an earlier entry.*line 1"),
    ],
)
def test_bad_searches_name_the_field_and_the_fix(search, message):
    for run in (mso.check, mso.optimize):
        with pytest.raises(mso.InputError, match=message):
            run(pair_and_spur(**search))
