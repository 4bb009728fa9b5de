"""Advice on systems whose loss lies in rare outages."""

import json
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from exact_systems import KINDS, Section, System, drawn, verdicts
from scipy import stats
from systems import assert_near, chain, lines_net, part, run

import mso_pandapower as mso
from mso_pandapower.analysis.result import detail_figures
from mso_pandapower.analysis.sampling import _shares
from mso_pandapower.wording.one_plan import describe_details

FEEDER = Section(1, 1, 2, 4)


def city(**keys):
    """An N-1 pair beside a noisy feeder."""
    return System("city", [Section(200, 2, 0.02, 768, in_crew=True), FEEDER], wage=1e6, **keys)


@pytest.mark.slow
def test_the_benchmark_on_one_system_of_each_kind():
    runs = pd.DataFrame(
        verdicts(system, 10 * number + seed)
        for number in range(len(KINDS))
        for system in [drawn(number)]
        for seed in range(3)
    )
    most_misses = stats.binom.isf(0.001, len(runs), 0.05)
    assert (~runs.covers).sum() <= most_misses
    assert runs.drops.sum() <= most_misses
    assert runs.error.median() < 0.1


def test_a_spare_for_a_transformer_that_seldom_fails():
    sections = [Section(20, 1, 0.02, 72, in_store=True), FEEDER]
    system = System("spare", sections, "new", lead_time=768, holding=87_600)
    losses = system.losses()
    for seed in range(5):
        found = mso.optimize(system.study, seed=seed)
        assert (found.best.teams, found.best.stock, found.best.pm) == min(losses, key=losses.get)
        assert_near(found.best.loss.total, min(losses.values()))


def test_a_pair_takes_far_fewer_histories_than_plain_sampling():
    system = city(teams=2)
    result = run(system.study, 10_000)
    assert_near(result.eens, system.exact()[0])
    assert "(A0 with B0)" in str(result)
    assert result.notes == []
    # Double outages are Poisson, and each lasts Exp(384) hours.
    plain_variance = 2 * 200 * 384 * (system.exact()[0] - 8)
    assert result.eens.stderr**2 * result.samples < plain_variance / 200


@pytest.mark.slow
def test_many_unequal_pairs_of_a_net():
    """Forty loads on two lines each."""
    rng = np.random.default_rng(1)
    loads = {bus: float(rng.uniform(1, 50)) for bus in range(1, 41)}
    net, rates = lines_net([(0, bus) for bus in loads for _ in "ab"], loads), rng.uniform(0.005, 0.05, 40)
    for line, rate in enumerate(np.repeat(rates, 2)):
        mso.create_component(net, "line", line, failures_per_year=rate, repair_hours=200)
    down = 200 / (200 + 8760 / rates)
    result, exact = run(net, 10_000, start="steady"), 8760 * down**2 @ list(loads.values())
    assert_near(result.eens, exact)
    assert result.eens.stderr < 0.1 * exact


@pytest.mark.slow
def test_a_load_that_adds_little_to_the_total_is_marked_as_thin():
    net = lines_net([(0, 1), (0, 2), (0, 2)], {1: 100, 2: 1})
    mso.create_component(net, "line", 0, failures_per_year=2, repair_hours=10)
    mso.create_components(net, "line", [1, 2], failures_per_year=0.01, repair_hours=10)
    result = run(net, 2000, details=True)
    assert result.loads.thin.tolist() == [False, True]
    assert result.blame.thin.tolist() == [False, True, True]
    passages = describe_details(detail_figures(result))
    assert any(f"none were seen for {result.loads.index[1]}." in str(each) for each in passages)


@pytest.mark.slow
@pytest.mark.parametrize(("pairs", "stock", "start"), [(1, 1, "steady"), (3, 2, "steady"), (2, 2, "new")])
def test_pairs_that_wait_for_a_shared_store(pairs, stock, start):
    sections = [Section(30, 2, 0.02, 100, in_store=True) for _ in range(pairs)]
    system = System("store", sections, start, lead_time=6000, stock=stock)
    result, exact = run(system.study, 100_000), system.exact()[0]
    assert_near(result.eens, exact)
    assert result.eens.stderr < 0.06 * exact


@pytest.mark.slow
@pytest.mark.parametrize("teams", [1, 2])
def test_a_pair_that_waits_behind_several_long_jobs(teams):
    sections = [Section(30, 2, 0.1, 3, in_crew=True), Section(0.001, 3, 0.1, 2000, in_crew=True)]
    system = System("teams", sections, teams=teams)
    result, exact = run(system.study, 200_000), system.exact()[0]
    assert_near(result.eens, exact)
    assert result.eens.stderr < 0.06 * exact


@pytest.mark.slow
def test_a_pair_that_only_overloads_a_third_line():
    net = lines_net([(0, 1)] * 3, {1: 100}, [60] * 3)
    mso.create_components(net, "line", net.line.index, failures_per_year=0.02, repair_hours=100)
    down = 100 / (100 + 8760 / 0.02)
    result, exact = run(net, 10_000, start="steady"), 8760 * (3 * down**2 * (1 - down) * 40 + down**3 * 100)
    assert_near(result.eens, exact)
    assert result.eens.stderr < 0.1 * exact


@pytest.mark.slow
@pytest.mark.parametrize("name", ["hydro", "rts24"])
def test_common_outages_are_not_boosted(name):
    assert mso.simulate(name, samples=200).to_dict()["sampling"] == {
        "boosted": [],
        "thin": False,
        "untried": 0,
    }


def test_a_thinly_sampled_outage_is_named_and_no_precision_is_claimed():
    result = run(city().study, 3000, sampling="plain", precision="10%")
    assert result.samples == 3000
    assert "10% was not met" in result.notes[0]
    assert "thinly sampled: (A0 with B0)" in result.notes[1]
    assert run(city().study, 3000, precision="20%").notes == []


def test_a_search_that_is_thinly_sampled_claims_nothing_firm(tmp_path):
    sure = mso.optimize(city().study, method="exhaustive")
    assert "shown to be worse" in str(sure)
    assert "firm" in set(mso.sensitivity(sure).stretches.evidence)
    mso.optimize(city().study, sampling="plain", method="exhaustive", samples=2000, out=tmp_path / "thin.mso")
    thin = mso.load_results(tmp_path / "thin.mso")
    assert "shown to be worse" not in str(thin)
    evidence = set(mso.sensitivity(thin).stretches.evidence)
    assert "thin" in evidence
    assert "firm" not in evidence


def test_the_race_keeps_a_plan_whose_gain_it_has_not_seen():
    system = replace(city(), wage=20_000)
    losses = system.losses()
    assert min(losses, key=losses.get)[0] == "2"
    found = mso.optimize(system.study, sampling="plain", samples=500)
    assert found.candidates.set_index("teams").status["2"] != "worse"


def test_pm_that_overlaps_by_chance_is_named():
    pair = [part(name, pm_interval=80_000, pm_duration=20, ages_in_shutdown=True) for name in "ab"]
    notes = run(chain(pair, start="steady"), 1000).notes
    assert "thinly sampled: (a (PM) with b (PM))" in notes[0]


def test_one_history_that_decides_the_result_is_named():
    """The survey takes every diagnosis at its mean."""
    a = part("a", failure="Exp(2000)", diagnosis="Empirical(1: 0.9999, 8000: 0.0001)")
    results = [run(chain(a), 2000, seed) for seed in range(6)]
    for result in results:
        assert any("outage of a matters" in note for note in result.notes) == (
            result.histories.lole.max() > 1000
        )
    assert any(result.notes for result in results)


@pytest.mark.slow
def test_boosted_results_are_read_back_whole(tmp_path):
    made = mso.optimize(city().study, samples=1000, out=tmp_path / "a.mso")
    read = mso.load_results(tmp_path / "a.mso")
    assert len(read.best.boosted)
    assert (read.to_dict(), str(read)) == (made.to_dict(), str(made))
    for table in ("components", "over_time", "spread", "boosted", "loads", "blame"):
        pd.testing.assert_frame_equal(getattr(read.best, table), getattr(made.best, table), obj=table)
    assert read.best.reprice({"electricity": 2}).loss.lost_output.mean == pytest.approx(
        10_000 * made.best.eens.mean
    )
    mso.write_report(read, tmp_path / "a.html")
    assert "A0 with B0" in (tmp_path / "a.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "damage", [{"component": 99}, {"mode": 5}, {"scale": "x"}, {"cause": "planned outage"}]
)
def test_a_damaged_target_is_refused(tmp_path, damage):
    run(city().study, 200, out=tmp_path / "a.mso")
    with zipfile.ZipFile(tmp_path / "a.mso") as old, zipfile.ZipFile(tmp_path / "b.mso", "w") as new:
        index = json.loads(old.read("results.json"))
        index["sampling"]["targets"][0]["members"][0] |= damage
        for name in old.namelist():
            new.writestr(name, json.dumps(index) if name == "results.json" else old.read(name))
    with pytest.raises(mso.InputError, match="damaged"):
        mso.load_results(tmp_path / "b.mso")


@pytest.mark.parametrize("search", [{"widen": True}, {"current": {"stock": "2"}}])
def test_a_winner_from_below_the_bounds_is_well_sampled(search):
    sections = [Section(30, 1, 0.02, 24, in_store=True) for _ in range(4)]
    system = System("spares", sections, "new", lead_time=4000, stock=5, holding=17_520)
    losses, study = system.losses(), system.study
    store = study.stores[0].changed("", min_stock=5, max_stock=7)
    found = mso.optimize(replace(study, stores=(store,), search=study.search.changed("", **search)), seed=1)
    assert (found.best.teams, found.best.stock, found.best.pm) == min(losses, key=losses.get)
    assert_near(found.best.loss.total, min(losses.values()))
    assert not found.to_dict()["sampling"]["thin"]


def test_targets_that_would_slow_every_history_are_left_out_up_to_a_share_of_the_cost():
    costs, expected = np.r_[90.0, np.ones(10)], np.full(11, 1e-6)
    assert _shares([costs], expected).all()
    kept = _shares([costs], expected, least_score=0.02) > 0
    assert kept[0] and (~kept).sum() in (4, 5)
