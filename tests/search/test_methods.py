import numpy as np
import pytest
from references import HYDRO
from studies import hydro_search, pumps
from systems import assert_near, chain, crew, part

import mso_pandapower as mso


def queue_loss(teams, wage, count=6, life=100, repair=20):
    """An hour's loss in the steady state of the machine repair queue."""
    steps = [(count - down) / life / (min(down + 1, teams) / repair) for down in range(count)]
    chances = np.cumprod([1, *steps])
    return 100 * np.average(np.arange(count + 1), weights=chances) + wage * teams


def kept(found):
    return {found.best.teams, *found.ties.teams}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("wage", "life"),
    [(2.2, 100), (14, 100), (0.08, 1500)],
    ids=["close call", "closer call", "rare queues"],
)
def test_the_race_keeps_the_exact_best_in_95_of_100_seeds(wage, life):
    study = pumps(groups=[crew(wage_per_hour=wage)], life=life, warmup_hours=300)
    best = str(min(range(1, 7), key=lambda teams: queue_loss(teams, wage, life=life)))
    hits = [best in kept(mso.optimize(study, samples=512, seed=seed, workers=1)) for seed in range(100)]
    assert sum(hits) >= 95


def test_the_winners_loss_and_lead_are_the_exact_ones_on_fresh_samples():
    study = pumps(groups=[crew(wage_per_hour=5)], search={"current": {"teams": 1}}, warmup_hours=300)
    found = mso.optimize(study, samples=4000, seed=1)
    assert sorted(range(1, 7), key=lambda teams: queue_loss(teams, 5))[:2] == [3, 4]
    assert (found.best.teams, found.runner_up.teams) == ("3", "4")
    assert_near(found.best.loss.total, 1000 * queue_loss(3, 5))
    assert_near(found.lead, 1000 * (queue_loss(4, 5) - queue_loss(3, 5)))
    assert_near(found.saving, 1000 * (queue_loss(1, 5) - queue_loss(3, 5)))
    searched = mso.simulate(study, teams=3, samples=4000, seed=1)
    assert not set(searched.histories.eens) & set(found.best.histories.eens)
    assert found.lead.stderr < found.best.loss.total.stderr / 2


@pytest.mark.slow
@pytest.mark.early
@pytest.mark.parametrize("method", ["race", "exhaustive", "two-stage", "local"])
def test_every_method_finds_the_hydro_plants_plan(method):
    found = hydro_search(method)
    assert (found.method, found.best.strategy) == (method, "3-4")
    assert "4" in kept(found)
    assert ("Not every plan was tried" in str(found)) == (method == "local")


@pytest.mark.slow
@pytest.mark.early
def test_the_first_stage_has_one_team_a_component_and_cannot_win():
    table = hydro_search("two-stage").candidates
    first = table[table.status == "first stage"]
    assert set(first.strategy) == set(HYDRO) - {"3-4"}
    assert set(first.teams) == {"12", "0"}
    assert sorted(table[table.strategy == "3-4"].total_teams) == list(range(1, 13))


@pytest.mark.slow
@pytest.mark.early
def test_the_race_is_cheap_and_its_gaps_are_those_of_the_exhaustive_search():
    race, full = hydro_search("race"), hydro_search("exhaustive")
    assert race.histories < full.histories / 5
    both = race.candidates.merge(full.candidates, on=["strategy", "teams"], suffixes=("", "_full"))
    assert len(both) == 97
    assert (both.behind[both.status == "worse"] > 0).all()
    errors = np.hypot(both.behind_stderr, both.behind_stderr_full)
    assert (abs(both.behind - both.behind_full) <= 4 * errors).all()


def test_a_space_too_large_to_list_is_searched_locally():
    groups = [crew(8, name, wage_per_hour=30, max_teams=8) for name in "abcd"]
    found = mso.optimize(pumps(8, groups), samples=256, seed=1)
    # A second team would save about 4 an hour.
    assert (found.method, found.best.teams) == ("local", "1,1,1,1")
    assert str(found).startswith("Best plan found")


def test_plans_that_lose_the_same_are_tied_and_the_smallest_wins():
    found = mso.optimize(pumps(2, [crew(min_teams=2, max_teams=4)]), samples=100)
    assert (found.best.teams, found.ties.teams.tolist()) == ("2", ["3", "4"])
    assert "could not tell these from it:\n  - 3 teams\n  - 4 teams\n" in str(found)


@pytest.mark.slow
def test_strategies_that_act_alike_are_simulated_once():
    net = mso.networks.rts79()
    found = mso.optimize(net, flow="copperplate", lost_energy_per_mwh=1, samples=30)
    assert (len(found.candidates), found.histories) == (6, 30)
    assert set(found.candidates.status[1:]) <= {"equivalent"}
    assert found.runner_up is None


def test_no_plan_is_dropped_before_an_outage_is_seen():
    study = chain([part("a"), part("b")], groups=[crew(wage_per_hour=1)], lost_energy_per_mwh=1)
    found = mso.optimize(study, samples=200)
    assert found.candidates.samples.tolist() == [200, 200]
    assert "No outage was seen" in found.notes[-1]


@pytest.mark.parametrize("most", [1, 2])
def test_a_winner_on_a_bound_is_pointed_out(most):
    found = mso.optimize(pumps(groups=[crew(wage_per_hour=1, max_teams=most)]), samples=100)
    assert "bound of the search: max_teams of crew" in found.notes[0]


def test_precision_ends_a_search_whose_rivals_are_as_good_as_equal():
    found = mso.optimize(pumps(groups=[crew(wage_per_hour=0.01)]), precision="1%", seed=1)
    assert found.candidates.samples.max() < 2000
    assert found.best.loss.total.interval()[1] <= 1.01 * found.best.loss.total.mean


def test_a_time_budget_that_runs_out_is_said():
    found = mso.optimize(pumps(groups=[crew(wage_per_hour=2.2)]), time_budget=1e-9)
    assert found.candidates.samples.max() == 32
    assert "time budget ended the search" in " ".join(found.notes)


def test_the_extra_cost_of_a_plan_dropped_early_allows_for_what_it_did_not_meet():
    """A fourth team is hardly ever needed, so a few histories show only its wage."""
    study = pumps(groups=[crew(3, min_teams=3, wage_per_hour=5)], life=1500, warmup_hours=300)
    dropped = mso.optimize(study, samples=2000, seed=1, workers=1).candidates.query("status == 'worse'")
    assert dropped.behind.tolist() == pytest.approx([5000, 10_000, 15_000])
    truth = [1000 * (queue_loss(teams, 5, life=1500) - queue_loss(3, 5, life=1500)) for teams in (4, 5, 6)]
    assert (abs(dropped.behind - truth) < 3 * dropped.behind_stderr).all()
