import math

import numpy as np
import pytest
from scipy import integrate, stats
from studies import pumps
from systems import assert_near, cell, chain, crew, once, part, run, states

import mso_pandapower as mso
from mso_pandapower.analysis.start_notes import drift_notes

YEAR = 8760


def failures(result):
    return cell(result.components, "a", "failures")


@pytest.mark.parametrize(
    ("life", "mean"),
    [
        ("Wb(350400, 3)", 350400 * math.gamma(4 / 3)),
        ("LogN(90000, 30000)", 90000),
        ("U(50000, 70000)", 60000),
        ("Empirical(20000: 0.5, 80000: 0.5)", 50000),
        (40000, 40000),
    ],
)
def test_any_life_fails_at_its_renewal_rate(life, mean):
    result = run(chain(part("a", failure=life, repair=200), start="steady"), 60_000)
    assert_near(failures(result), YEAR / (mean + 200))


def test_age_replacement_is_barlow_and_proschans():
    life, interval = stats.weibull_min(3, scale=20 * YEAR), 10 * YEAR
    prices = {
        "cm_spare_probability": 1,
        "cm_spare_cost": 1e6,
        "pm_spare_probability": 1,
        "pm_spare_cost": 1e5,
    }
    a = part("a", failure=f"Wb({20 * YEAR}, 3)", repair=300, pm_interval=interval, pm_duration=20, **prices)
    result = run(chain(a, start="steady", lost_energy_per_mwh=100), 200_000)
    down = 300 * life.cdf(interval) + 20 * life.sf(interval)
    cycles = YEAR / (integrate.quad(life.sf, 0, interval)[0] + down)
    assert_near(result.lole, cycles * down)
    assert_near(result.pm_jobs, cycles * life.sf(interval))
    assert_near(
        result.loss.total, cycles * (1000 * down + 1e6 * life.cdf(interval) + 1e5 * life.sf(interval))
    )


def test_imperfect_pm_starts_at_its_long_run_age():
    # PM halves the age every 1,000 hours, so it runs from 1,000 to 2,000. Repairs are minimal and instant.
    keys = {"pm_interval": 1000, "pm_duration": 0, "pm_restoration": 0.5, "cm_restoration": 0}
    result = run(chain(part("a", failure="Wb(2000, 2)", repair=0, **keys), start="steady", hours=200), 60_000)
    assert_near(failures(result), 0.2 * (1 - 0.25))


def test_a_job_found_under_way_has_only_its_rest_to_go():
    a = part("a", failure="Exp(100)", repair=100, ages_in_shutdown=True)
    assert_near(run(chain(a, start="steady", hours=80), 20_000).lole, 40)


@pytest.mark.parametrize("warmup", [None, 0, 5000])
def test_given_clocks_hold_at_hour_0(warmup):
    a = part("a", failure=1000, repair=10, initial_age=900)
    b = part("b", pm_interval=500, pm_duration=5, hours_since_pm=450)
    result = once([a, b], start="steady", warmup_hours=warmup, hours=200)
    assert (states(result, "a"), states(result, "b")) == ("100 cm, 110 working", "50 pm, 55 working")


def test_hours_since_pm_in_a_new_start():
    result = once(part("a", pm_interval=500, pm_duration=5, hours_since_pm=450), hours=200)
    assert states(result, "a") == "50 pm, 55 working"


@pytest.mark.slow
def test_the_warm_up_is_as_long_as_the_queue_needs():
    keys = {"count": 20, "life": 20_000, "repair": 768, "start": "steady", "hours": YEAR}
    chances = np.cumprod([1, *((20 - down) * 768 / 20_000 for down in range(20))])
    result = run(pumps(**keys), 4000)
    assert_near(result.eens, YEAR * np.average(np.arange(21), weights=chances))
    assert result.notes == []
    assert "500 hours is too short" in run(pumps(warmup_hours=500, **keys), 50).notes[0]


@pytest.mark.slow
@pytest.mark.parametrize("stored", [False, True])
@pytest.mark.parametrize("change", [{"start": "new"}, {"teams": "1"}, {"warmup_hours": 7}])
def test_a_run_from_results_chooses_its_own_warm_up(tmp_path, stored, change):
    study = pumps(count=20, life=20_000, repair=768, start="steady", hours=168)
    first = mso.simulate(study, teams="10", samples=10, out=tmp_path / "first.mso")
    again, direct = (
        mso.simulate(source, samples=200, seed=1, **change)
        for source in (tmp_path / "first.mso" if stored else first.study, study)
    )
    assert first.study.options.warmup_hours != again.study.options.warmup_hours
    assert again.eens == direct.eens


def test_a_partial_failure_that_is_never_repaired_is_noted():
    fan = {"name": "fan", "level": 0.9, "failure": "Exp(300)", "repair": 2, "keeps_ageing": True}
    notes = {
        when: " ".join(run(chain(part("a", modes=[fan], cm_when=when), hours=YEAR), 100).notes)
        for when in ("secure", "any_time")
    }
    assert 'for good for its repair on a: under cm_when = "secure"' in notes["secure"]
    assert "for good" not in notes["any_time"]


def test_pm_that_falls_due_late_and_is_never_done_is_noted():
    a = part("a", pm_interval=8000, pm_duration=8, pm_when="secure")
    assert "never done on a" in " ".join(once(a, hours=YEAR).notes)


@pytest.mark.parametrize(
    ("keys", "start", "said"),
    [
        ({"failure": "Wb(350400, 3)"}, "new", "hardly wear out"),
        (
            {"failure": "Wb(9000, 3)", "pm_interval": 9000, "pm_duration": 8, "hours_since_pm": 8000},
            "new",
            "no initial_age, so they fail as if they were new: a",
        ),
        ({"pm_interval": 4 * YEAR, "pm_duration": 8}, "new", "PM hardly falls due"),
        ({"failure": "Wb(9000, 2)", "cm_restoration": 0}, "steady", "no steady age"),
        ({"pm_interval": 1000, "pm_duration": 8, "pm_when": "secure"}, "new", "never done on a: under"),
        ({"modes": [{"name": "fan", "level": 0.9, "failure": 50, "repair": 2}]}, "new", "keeps_ageing"),
    ],
)
def test_what_never_happens_is_noted(keys, start, said):
    assert said in " ".join(once(part("a", **keys), start=start).notes)


@pytest.mark.parametrize(
    ("pm", "expected"),
    [
        ({}, "50 partial, 300 failed"),
        ({"pm_interval": 280, "pm_duration": 5}, "50 partial, 280 pm, 285 working"),
    ],
)
def test_a_mode_may_keep_the_other_clocks_running(pm, expected):
    fan = {"name": "fan", "level": 0.9, "failure": 50, "repair": 2, "keeps_ageing": True}
    result = once(part("a", failure=300, modes=[fan], **pm), strategy={"cm": False}, hours=320)
    assert states(result, "a") == expected


@pytest.mark.parametrize(
    ("calendar", "expected"),
    [
        ({"working_hours": "Mon-Fri 08:00-16:00", "travel_time": 8}, "2 awaiting_pm, 32 pm, 33 working"),
        ({"pm_seasons": "Jan 1 - Jan 1", "travel_time": 30}, "2 awaiting_pm, 32 pm, 33 working"),
    ],
)
def test_a_team_that_arrives_too_late_does_not_travel_again(calendar, expected):
    a = part("a", pm_interval=2, pm_duration=1, pm_when="secure")
    assert states(once([a, part("b")], groups=[crew(**calendar)], hours=34), "a") == expected


def test_a_drift_is_measured_in_the_run():
    """Alone, a partial failure is repaired at once. Here it waits until the component fails wholly."""
    modes = [{"name": "leak", "level": 0.5, "failure": "Exp(3000)", "repair": 1, "keeps_ageing": True}]
    a = part("a", failure="Exp(3000)", modes=modes, cm_when="secure")
    cold = run(chain(a, start="steady", warmup_hours=0), 1000)
    assert any("still drift" in note for note in drift_notes(cold.study, cold._block.tally))
    settled = run(chain(a, start="steady"), 1000)
    assert not any("drift" in note for note in settled.notes)


def test_minimal_repairs_leave_the_pm_cycle_even():
    a = part("a", failure="Wb(1000, 3)", repair=50, pm_interval=600, pm_duration=20, cm_restoration=0)
    assert_near(run(chain(a, start="steady", hours=300), 400_000).pm_jobs, 300 / (620 + 50 * 0.6**3))


def test_a_partial_failure_that_waits_for_pm_is_warmed_up():
    worn = {"name": "worn", "level": 0.5, "failure": "Exp(500)", "repair": 10, "keeps_ageing": True}
    keys = {"pm_interval": 600, "pm_duration": 20, "cm_when": "shutdown", "modes": [worn]}
    result = run(
        chain(part("a", failure="Wb(1000, 3)", repair=50, **keys), start="steady", hours=300), 40_000
    )
    life = stats.weibull_min(3, scale=1000)
    cycle = integrate.quad(life.sf, 0, 600)[0] + 50 * life.cdf(600) + 20 * life.sf(600)
    assert_near(result.pm_jobs, 300 * life.sf(600) / cycle)


def test_a_component_that_no_job_brings_back_to_life_is_always_down():
    a = part("a", failure=20, repair=5, cm_restoration=0, pm_interval=40, pm_duration=1)
    assert run(chain(a, start="steady", hours=100), 20).lole.mean == pytest.approx(100)
