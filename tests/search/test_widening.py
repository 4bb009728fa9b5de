from dataclasses import replace

import pytest
from studies import pumps
from systems import crew

import mso_pandapower as mso

# In this machine repair queue, 3 teams lose the least.
QUEUE = {"warmup_hours": 300}


@pytest.mark.parametrize("method", ["race", "exhaustive", "two-stage", "local"])
@pytest.mark.parametrize("bounds", [{"max_teams": 2}, {"min_teams": 5, "max_teams": 6}])
def test_a_winner_on_a_bound_widens_it(method, bounds):
    study = pumps(groups=[crew(wage_per_hour=5, **bounds)], search={"widen": True}, **QUEUE)
    found = mso.optimize(study, method=method, samples=1000, seed=1)
    assert found.best.teams == "3"
    assert "bounds were widened" in found.notes[0]


def test_a_better_current_practice_wins_unless_the_call_rules_it_out(tmp_path):
    study = pumps(groups=[crew(wage_per_hour=5, max_teams=2)], search={"current": {"teams": 3}}, **QUEUE)
    mso.optimize(study, samples=500, out=tmp_path / "a.mso")
    found = mso.load_results(tmp_path / "a.mso")
    assert (found.best.teams, found.runner_up.teams, found.candidates.teams[0]) == ("3", "2", "3")
    assert found.lead.interval()[0] > 0
    assert mso.optimize(study, teams=1, samples=500).best.teams == "1"


def test_a_report_leaves_out_histories_that_cannot_be_repeated(tmp_path):
    result = mso.simulate(pumps(), samples=20)
    result._block.quantities[:, 0] += 1
    assert "Simulate anew" in mso.write_report(result, tmp_path / "a.html").read_text()


def test_what_was_tied_with_a_refuted_winner_is_judged_again():
    study = pumps(groups=[crew(wage_per_hour=5, max_teams=1)], search={"current": {"teams": 3}}, **QUEUE)
    first = study.strategies[0]
    # With no PM to interrupt, pre-emption loses exactly the same.
    study = replace(study, strategies=(first, first.changed("", name="other", preempt=True)))
    found = mso.optimize(study, samples=500)
    assert (found.best.teams, len(found.candidates), len(found.ties)) == ("3", 3, 0)
