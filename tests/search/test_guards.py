"""Each safeguard of the statistics, on losses that are laid down so that it alone decides."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from studies import pumps

from mso_pandapower.analysis.ledger import EENS, Ledger
from mso_pandapower.analysis.stopping import Stopping, precision_of
from mso_pandapower.analysis.thin_sampling import Stake
from mso_pandapower.model.plans import make_plan
from mso_pandapower.search.race import Candidates, Entry
from mso_pandapower.simulation.blocks import Block

STUDY = pumps()
LEDGER = Ledger(STUDY)


def sample(eens):
    quantities = np.zeros((len(eens), len(LEDGER.columns)))
    quantities[:, EENS] = eens
    return SimpleNamespace(plan=make_plan(STUDY), count=0, whole=Block(quantities, None, None, None, ()))


def survivors(*rows):
    runner = SimpleNamespace(histories=0, extend=lambda *_: None)
    return len(
        Candidates(runner, LEDGER, Stopping()).race([Entry(sample(row)) for row in rows], len(rows[0]))
    )


def behind(tail, count):
    """Losses that a one-sided t test finds above 100 with exactly this p-value."""
    return 100 + np.resize([1, -1], count) + stats.t.isf(tail, count - 1) / np.sqrt(count - 1)


@pytest.mark.parametrize(
    ("rivals", "count", "risk"), [(1, 32, 0.05 / 2), (10, 32, 0.05 / 20), (1, 64, 0.05 / 6)]
)
def test_the_risk_is_divided_among_rivals_and_looks(rivals, count, risk):
    leader = np.full(count, 100.0)
    assert survivors(leader, *[behind(1.2 * risk, count)] * rivals) == 1 + rivals
    assert survivors(leader, *[behind(0.8 * risk, count)] * rivals) == 1


def test_a_leader_must_stay_ahead_with_one_more_history_like_its_worst():
    leader = np.r_[np.ones(31), 321.0]
    allowance = (321 - leader.mean()) / 32
    assert survivors(leader, leader + 0.9 * allowance) == 2
    assert survivors(leader, leader + 1.1 * allowance) == 1


def test_a_plan_does_not_hide_behind_the_error_of_its_own_disasters():
    leader = np.full(32, 100.0)
    rival = leader + np.r_[np.resize([40, 60], 31), 1e6]
    assert stats.ttest_rel(rival, leader).pvalue > 0.3
    assert survivors(leader, rival) == 1


def test_nor_is_it_dropped_for_them_where_it_is_otherwise_cheaper():
    leader = np.full(32, 100.0)
    assert survivors(leader, leader + np.r_[np.full(31, -10), 1e6]) == 2


@pytest.mark.parametrize(("at_stake", "left"), [(40, 2), (60, 3)])
def test_unseen_outages_count_by_what_they_may_cost_beyond_the_rival(at_stake, left):
    """Only the second plan can beat the third, which shares its noise, by 50 beyond its allowance."""
    second = 1001 + np.resize([300, -300], 32)
    entries = [Entry(sample(row / LEDGER.energy_price)) for row in (np.full(32, 1000), second, second + 59.4)]
    monitor = SimpleNamespace(
        at_stake=lambda plan, block, count, rival=None: Stake(at_stake if rival else 1e9, 0.0)
    )
    runner = SimpleNamespace(histories=0, extend=lambda *_: None, study=STUDY)
    assert len(Candidates(runner, LEDGER, Stopping(), monitor).race(entries, 32)) == left


def test_no_precision_is_claimed_on_fewer_than_20_outages():
    assert precision_of(LEDGER, sample(np.r_[np.ones(19), np.zeros(100)])) == np.inf
    assert precision_of(LEDGER, sample(np.r_[np.ones(20), np.zeros(100)])) < 0.5
