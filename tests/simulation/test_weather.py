"""Weather: histories worked out from the rules, and feeders against their Markov chain."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pandapower as pp
import pytest
from pytest import approx
from scipy import integrate
from studies import pumps
from systems import NEVER, assert_near, cell, chain, crew, hours_of, lines_net, part, run, states

import mso_pandapower as mso
from mso_pandapower.model.weather import Weather

GALE = {"name": "gale", "interval": 100, "duration": 20, "failure_factor": 1}


def under(study, *weather):
    return replace(study, weather=tuple(Weather.read(GALE | keys, "weather") for keys in weather))


def stopped(*stages, weather=({},), hours=200, **keys):
    return run(under(chain(*stages, hours=hours, **keys), *({"stops_work": True} | each for each in weather)))


def test_calm_and_weather_take_turns_and_a_spell_out_of_season_is_skipped():
    always = run(under(chain(part("a"), hours=350), {}))
    assert hours_of(always, "weather", "gale") == [100, 120, 220, 240, 340]
    assert always.weather.loc["gale", ["spells", "hours"]].tolist() == [3, 50]
    # 9 to 11 January are the hours 192 to 264.
    seasonal = run(under(chain(part("a"), hours=1000), {"seasons": "Jan 9 - Jan 11"}))
    assert hours_of(seasonal, "weather", "gale") == [200, 220]


@pytest.mark.parametrize(
    ("failure", "expected"),
    [(95, "95 cm, 125 working"), (105, "105 failed, 120 cm, 130 working"), (90, "90 cm, 100 working")],
)
def test_jobs_pause_and_do_not_start(failure, expected):
    result = stopped(part("a", failure=failure, repair=10), groups=[crew(wage_per_hour=1)], hours=150)
    assert states(result, "a") == expected
    assert result.components.cm_hours["a"] == result.groups.cm_hours["crew"] == 10
    assert result.loss.wages.mean == 150


def test_a_paused_job_keeps_its_team_from_components_that_the_weather_spares():
    parts = [part("a", failure=95, repair=10), part("b", failure=105, repair=3)]
    for teams, expected in ((1, "105 failed, 125 cm, 128 working"), (2, "105 cm, 108 working")):
        result = stopped(parts, groups=[crew(teams)], weather=[{"components": "a"}], hours=150)
        assert states(result, "b") == expected


def test_work_waits_for_the_last_of_two_kinds_and_then_for_working_hours():
    snow = {"name": "snow", "interval": 110, "duration": 30}
    assert states(stopped(part("a", failure=95, repair=10), weather=[{}, snow]), "a") == "95 cm, 145 working"
    # Hour 100 is 04:00 on Friday, and hour 120 is midnight.
    days = [crew(working_hours="daily 00:00-08:00")]
    assert states(stopped(part("a", failure=98, repair=11), groups=days), "a") == "98 cm, 145 working"


def test_travel_diagnosis_and_pm_pause_too():
    travels = stopped(part("a", failure=98, repair=1), groups=[crew(travel_time=5)])
    assert states(travels, "a") == "98 failed, 123 cm, 124 working"
    diagnosed = stopped(part("a", failure=95, diagnosis=5, repair=1))
    assert states(diagnosed, "a") == "95 diagnosis, 100 cm, 121 working"
    due = stopped(part("a", pm_interval=100, pm_duration=5))
    assert states(due, "a") == "100 awaiting_pm, 120 pm, 125 working"


def test_a_paused_pm_that_is_preempted_keeps_its_progress():
    parts = [part("a", pm_interval=96, pm_duration=10), part("b", failure=105, repair=3)]
    keys = {"groups": [crew()], "strategy": {"preempt": True}, "weather": [{"components": "a"}]}
    assert states(stopped(parts, **keys), "a") == "96 pm, 105 idle, 120 pm, 126 working"


def test_the_extra_hazard_is_constant_and_acts_in_shutdown_too():
    """`b` stands behind `a`, which is out all the time. Its own clock stands still."""
    parts = part("a", planned_outages="0 for 1000"), part("b", failure="Wb(1000, 3)", repair=NEVER)
    study = under(chain(*parts, hours=130, sampling="plain"), {"failure_factor": 31, "components": "b"})
    mean_life = 1000 * 0.8929795
    assert_near(cell(run(study, 4000).components, "b", "failures"), 1 - np.exp(-30 / mean_life * 20))


def test_a_steady_start_has_the_long_run_share_of_weather_and_of_ages():
    """Storms renew the component, so it wears out less often than its own data say."""
    gale = {"interval": "U(50, 130)", "duration": "Wb(11.28379, 2)", "failure_factor": 21}
    study = chain(part("a", failure="Wb(1e5, 4)", repair=0.01), hours=2e4, start="steady", sampling="plain")
    result = run(under(study, gale), 3000)
    assert_near(cell(result.weather, "gale", "hours"), 0.1 * 2e4)
    extra = 0.1 * 20 / (1e5 * 0.9064025)
    mean_cycle = integrate.quad(lambda t: np.exp(-((t / 1e5) ** 4) - extra * t), 0, 4e5)[0]
    assert_near(cell(result.components, "a", "failures"), 2e4 / mean_cycle)


RATES, REPAIRS, CUSTOMERS = np.array([2, 3, 4]) / 8760, np.array([6.0, 10, 14]), np.array([50, 30, 20])
CALM, SPELL, FACTOR = 600.0, 24.0, 60.0


def markov_chain(teams, stops_work):
    """A feeder of three lines in a row. A state is the weather, and the failed lines in order of arrival.

    Returns SAIDI, and SAIFI in calm weather and in the gale, for a year.
    """
    queues = [queue for size in range(4) for queue in permutations(range(3), size)]
    number = {state: n for n, state in enumerate((gale, queue) for gale in (0, 1) for queue in queues)}
    rates = np.zeros((len(number), len(number)))

    def out(queue):
        return CUSTOMERS[min(queue, default=3) :].sum() / CUSTOMERS.sum()

    interruptions = np.zeros((2, len(number)))
    for (gale, queue), n in number.items():
        rates[n, number[1 - gale, queue]] = 1 / (SPELL if gale else CALM)
        for line in set(range(3)) - set(queue):
            rate = RATES[line] * (FACTOR if gale else 1)
            rates[n, number[gale, (*queue, line)]] = rate
            interruptions[gale, n] += rate * (out((*queue, line)) - out(queue))
        for line in () if gale and stops_work else queue[:teams]:
            rates[n, number[gale, tuple(each for each in queue if each != line)]] = 1 / REPAIRS[line]
    balance = np.r_[(rates - np.diag(rates.sum(axis=1))).T, np.ones((1, len(number)))]
    chances = np.linalg.lstsq(balance, np.r_[np.zeros(len(number)), 1], rcond=None)[0]
    return 8760 * chances @ [out(queue) for _, queue in number], 8760 * interruptions @ chances


@pytest.mark.slow
@pytest.mark.parametrize(("teams", "stops_work"), [(1, False), (2, False), (1, True), (2, True)])
def test_a_feeder_with_few_teams_in_two_state_weather(teams, stops_work):
    net = lines_net([(0, 1), (1, 2), (2, 3)], {1: 1, 2: 1, 3: 1})
    net.load["customers"] = CUSTOMERS
    for line in range(3):
        pp.create_switch(net, line, line, "l", type="CB")
    mso.set_protection(net)
    mso.create_group(net, "crew", teams)
    mso.create_components(
        net, "line", range(3), failures_per_year=8760 * RATES, repair_hours=REPAIRS, group="crew"
    )
    times = {"interval": f"Exp({CALM})", "duration": f"Exp({SPELL})"}
    mso.create_weather(net, "gale", **times, failure_factor=FACTOR, stops_work=stops_work)
    result = run(net, 10_000, start="steady", flow="transport")
    saidi, saifi = markov_chain(teams, stops_work)
    assert_near(result.customer_indices.saidi, saidi)
    # The chain counts the few interruptions that are repaired within five minutes too.
    for cause, expected in zip(("failure in calm weather", "failure in gale"), saifi, strict=True):
        (sustained, error), (momentary, _) = (cell(result.causes, cause, each) for each in ("saifi", "maifi"))
        assert_near((sustained + momentary, error), expected)
    assert result.causes.saidi.sum() == approx(result.customer_indices.saidi.mean)


def test_a_boost_leaves_the_mean_under_weather_as_it_is():
    """Two lines side by side fail together in calm weather and in storms, by the chain of their count."""
    parts = [part(name, failure="Exp(2e5)", repair="Exp(200)", ages_in_shutdown=True) for name in "ab"]
    gale = {"interval": "Exp(4000)", "duration": "Exp(40)", "failure_factor": 50}
    result = run(under(chain(parts, demand=1, start="steady"), gale), 40_000)
    rates = np.kron([[0, 1 / 4000], [1 / 40, 0]], np.eye(3)) + np.kron(np.eye(2), np.diag([1, 2], -1) / 200)
    rates += np.kron(np.diag([1, 50]), np.diag([2, 1], 1) / 2e5)
    balance = np.r_[(rates - np.diag(rates.sum(axis=1))).T, np.ones((1, 6))]
    chances = np.linalg.lstsq(balance, np.r_[np.zeros(6), 1], rcond=None)[0]
    assert len(result.boosted)
    assert_near(result.eens, 8760 * chances[[2, 5]].sum())


def test_notes_give_the_all_weather_rate_and_tell_of_weather_that_was_seldom_seen():
    study = chain(part("a", kind="overhead", failure="Exp(8760)"), part("b", kind="cable"), hours=130)
    notes = " ".join(run(under(study, {"failure_factor": 13, "kinds": "overhead"})).notes)
    assert "overhead, 1 in calm weather and 3 in all weather." in notes
    assert "The weather 'gale' came only 1 time" in notes


def with_a_rare_storm():
    """In calm weather a second team is idle. One mission in 200 has a storm, in which it saves a fortune."""
    study = pumps(8, [crew(wage_per_hour=0.01, max_teams=2)], life=10_000, repair=5)
    return under(
        study, {"interval": "Exp(200000)", "duration": 10, "failure_factor": 5000, "stops_work": True}
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_race_drops_no_plan_before_it_has_met_the_storms(seed):
    found = mso.optimize(with_a_rare_storm(), samples=50_000, seed=seed, workers=1)
    assert found.best.teams == "2"
    assert found.candidates.samples.min() > 50 * 100


def test_with_too_few_storms_nothing_is_shown_to_be_worse_and_no_precision_is_met():
    found = mso.optimize(with_a_rare_storm(), samples=300, workers=1)
    assert len(found.ties) == 1 and found.to_dict()["sampling"]["thin"]
    result = mso.simulate(with_a_rare_storm(), samples=2000, precision="30%", workers=1)
    assert result.samples == 2000 and "was not met" in " ".join(result.notes)


def test_weather_that_is_out_of_season_holds_up_no_search():
    study = under(pumps(groups=[crew(wage_per_hour=1, max_teams=2)]), {"seasons": "Jul", "stops_work": True})
    found = mso.optimize(study, samples=500, workers=1)
    assert found.candidates.samples.min() == 32 and not found.to_dict()["sampling"]["thin"]
