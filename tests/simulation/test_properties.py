"""What must hold in every history, on random small systems with all features mixed."""

import os
from collections import Counter, defaultdict

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx
from systems import chain, crew, once, part, run

import mso_pandapower as mso
from mso_pandapower.model.demand import CONSTANT, Profile

pytestmark = pytest.mark.filterwarnings("ignore::mso_pandapower.StudyWarning")
HOURS = 300
EXAMPLES = int(os.environ.get("MSO_EXAMPLES", 20))
quickly = settings(
    max_examples=EXAMPLES,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
COLUMNS = {"diagnosis": "in_diagnosis", "cm": "in_repair", "pm": "in_pm"}
STATES = ("working", "awaiting_pm", "partial", "failed", "diagnosis", "cm", "pm", "idle")


def random_system(rng):
    """Constant times are common, so that events coincide."""

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def some(chance=0.4, **choices):
        return {key: pick(*values) for key, values in choices.items() if rng.random() < chance}

    long, short = (20, 40, "Exp(40)", "Wb(50, 2)", "U(10, 60)"), (0, 2, 10, "Exp(5)", "G(2, 4)")
    shares, whens = (0, 0.5, 1), ("any_time", "nominal", "shutdown", "secure")
    crews = ([], ["crew"], ["other"], ["crew", "other"], ["other", "crew"])

    def component(name):
        keys = some(1, failure=long, repair=short[1:], capacity=(4, 6, 10), cm_spare_probability=shares)
        keys |= some(diagnosis=short, group=crews, pm_group=crews, priority=(1, 2), ages_in_shutdown=[True])
        keys |= some(0.2, cm_restoration=shares, pm_restoration=shares, initial_age=[15], min_load=[3])
        keys |= some(
            0.2, pm_when=whens, cm_when=whens, planned_outages=["0 for 5; 40 for 20", "Jan 3 for 70"]
        )
        keys |= pick({}, {"store": "shelf"}, {"spare_delay": pick(*short)})
        if rng.random() < 0.7:
            keys |= some(1, pm_interval=long, pm_duration=short, pm_spare_probability=shares)
            keys |= some(pm_fraction_before_spare=shares)
        if rng.random() < 0.5:
            mode = some(1, failure=long, repair=short[1:]) | some(
                diagnosis=short, worsens_to=[{"total": pick(*short)}]
            )
            keys["modes"] = [{"name": "worn", "level": 0.5} | mode]
        return part(name, **keys)

    def group(name):
        keys = some(0.7, ranking=("priority", "cm_first", "capacity_lost"))
        keys |= some(0.3, working_hours=("Mon-Fri 08:00-16:00", "20:00-06:00"), callout_cost_per_hour=[9])
        keys |= some(0.3, travel_time=short, pm_seasons=["Jan 3 - Jan 9"])
        return crew(pick(0, 1, 1, 1, 2, 2, "1+1", "1+0"), name, **keys)

    stages = [[component(f"p{s}{n}") for n in range(pick(1, 2, 3))] for s in range(pick(1, 2))]
    stages[0] += [component("twin") | {"on": "p00"}] * pick(0, 1)
    levels = Profile.of([0.3, 0.7, 1], probability=[0.2, 0.5, 0.3])
    return stages, {
        "groups": [group("crew"), group("other")],
        "stores": [{"name": "shelf", "stock": pick(0, 1, 2), "lead_time": pick(*short, *long)}],
        "strategy": some(0.5, pm_when=whens, cm_when=whens, on_suspension=["return"], preempt=[True])
        | some(opportunistic_pm=shares)
        | some(0.1, cm=[False], pm=[False], pm_interval_factor=[0.5]),
        "profile": pick(CONSTANT, CONSTANT, levels, Profile.of([0.3, 0.3, 0.5, 1, 0.8], pick(0.5, 6))),
        "hours": HOURS,
    } | some(0.3, warmup_hours=[40], start=["steady"], method=["peak"])


systems = st.integers(0, 2**32).map(lambda seed: random_system(np.random.default_rng(seed)))


def spans(rows, first):
    """Each row with the hours of the mission for which it holds. `first` stands for the row before any."""
    edges = np.clip([0, *rows.hour, HOURS], 0, HOURS)
    return zip([first, *rows.itertuples()], np.diff(edges), strict=True)


def hours_by_event(rows, first):
    hours = defaultdict(float)
    for row, length in spans(rows, None):
        hours[row.event if row else first] += length
    return hours


@pytest.mark.slow
@quickly
@given(systems)
def test_the_accounts_add_up(system):
    result = run(chain(*system[0], **system[1]), 5, details=True)
    components, groups = result.components, result.groups
    hours = components[[f"{COLUMNS.get(state, state)}_hours" for state in STATES]]
    assert (hours >= 0).all(axis=None)
    assert hours.sum(axis=1).to_numpy() == approx(HOURS)
    assert (components.shutdown_hours.fillna(0) <= components.availability * HOURS + 1e-9).all()
    assert (components.cm_hours <= components.in_diagnosis_hours + components.in_repair_hours + 1e-6).all()
    assert (components.pm_hours <= components.in_pm_hours + 1e-6).all()
    assert (components.cm_jobs.sum(), components.pm_jobs.sum()) == approx(
        (result.cm_jobs.mean, result.pm_jobs.mean)
    )
    assert groups.utilisation.fillna(0).between(-1e-9, 1 + 1e-9).all()
    assert 0 <= result.stores.on_shelf["shelf"] <= int(result.stock) + 1e-9
    stored = [each.store is not None for each in result.study.components]
    assert result.stores.demands["shelf"] == approx(
        (components.cm_spares + components.pm_spares)[stored].sum()
    )
    assert result.over_time.output.mean() * HOURS + result.eens.mean == approx(result.demand)
    assert result.over_time.output.min() >= -1e-9
    assert result.over_time.reliability.is_monotonic_decreasing


@pytest.mark.slow
@quickly
@given(systems)
def test_loads_and_blame_add_up_to_the_total(system):
    stages, keys = system
    result = run(chain(*stages, **keys), 5, details=True)
    kept = ("name", "capacity", "on", "min_load")
    sound = [[part(**{key: each[key] for key in kept if key in each}) for each in stage] for stage in stages]
    intact = once(*sound, **keys | {"start": "new"})
    assert result.blame.eens_share.sum() == approx(result.eens.mean - intact.eens.mean, abs=1e-6)
    assert (result.blame.eens_involved >= result.blame.eens_share - 1e-9).all()
    if keys.get("method") != "peak":
        own = result.loads.loc["town", ["eens", "outage_hours", "interruptions"]].tolist()
        assert own == approx([result.eens.mean, result.lole.mean, result.lolf.mean])


@pytest.mark.slow
@quickly
@given(systems)
def test_the_event_log_agrees_with_the_tables(system):
    result = run(chain(*system[0], **system[1]))
    log = result.event_log()
    assert log.hour.is_monotonic_increasing
    for name, row in result.components.iterrows():
        own = log[log.component == name]
        hours = hours_by_event(own[own.kind == "state"], "working")
        assert [hours[s] for s in STATES] == approx(
            [row[f"{COLUMNS.get(s, s)}_hours"] for s in STATES], abs=1e-6
        )
        stopped = hours_by_event(own[own.kind == "shutdown"], "ends")["begins"]
        assert stopped == approx(np.nan_to_num(row.shutdown_hours), abs=1e-6)
        renewals = own[(own.event == "working") & (own.hour > 0)]
        assert len(renewals) <= row.cm_jobs + row.pm_jobs <= (own.event == "working").sum()
    if system[1]["profile"] is CONSTANT:
        rows = spans(log[log.kind == "output"], None)
        assert sum(row.value * hours for row, hours in rows if row) + result.eens.mean == approx(
            result.demand
        )


def pools_of(groups):
    """The teams of each group, and which of them do each kind of job."""
    teams, pools = {}, {}
    for group in groups:
        counts = [int(count) for count in str(group["teams"]).split("+")]
        teams |= {(group["name"], pool): count for pool, count in enumerate(counts)}
        pools |= {
            (group["name"], "cm"): (group["name"], 0),
            (group["name"], "pm"): (group["name"], len(counts) - 1),
        }
    return teams, pools


@pytest.mark.slow
@quickly
@given(systems)
def test_teams_are_never_overbooked_nor_idle_while_a_component_is_down(system):
    stages, keys = system
    log = run(chain(*stages, **keys)).event_log()
    (teams, pools), jobs, states = pools_of(keys["groups"]), {}, {}
    parts = {each["name"]: each for stage in stages for each in stage}
    on_duty = {group["name"] for group in keys["groups"] if "working_hours" not in group}
    for row, lasts in zip(log.itertuples(), np.diff([*log.hour, HOURS]), strict=True):
        if row.kind in ("job", "state"):
            (jobs if row.kind == "job" else states)[row.component] = row
        working = [job for job in jobs.values() if job.event in ("active", "travelling") and job.group]
        busy = Counter(pools[job.group, job.job] for job in working)
        assert all(busy[pool] <= count for pool, count in teams.items())
        for name, job in jobs.items() if lasts else ():
            state = states[name].event if name in states else "working"
            assert (job.event == "active") == (state in COLUMNS)
            if job.event == "queued" and state in ("failed", "idle"):
                groups = (job.job == "pm" and parts[name].get("pm_group")) or parts[name].get(
                    "group", ["crew"]
                )
                assert groups
                assert all(
                    busy[pools[g, job.job]] == teams[pools[g, job.job]] for g in on_duty.intersection(groups)
                )


@pytest.mark.slow
@quickly
@given(systems)
def test_features_that_are_switched_off_change_nothing(system):
    stages, keys = system
    neutral = {"cm_restoration": 1, "pm_restoration": 1, "planned_outages": "9000 for 5"}
    open_all_year = {"working_hours": "00:00-24:00", "pm_seasons": "Jan-Dec"}
    spelt_out = keys | {
        "groups": [*(open_all_year | group for group in keys["groups"]), crew(1, "unused", travel_time=5)],
        "stores": [{"name": "unused", "stock": 1, "lead_time": 5}, *keys["stores"]],
        "strategy": {"preempt": False, "pm_interval_factor": 1, "switching": False} | keys["strategy"],
    }
    plain = run(chain(*stages, **keys), 5)
    result = run(chain(*([neutral | each for each in stage] for stage in stages), **spelt_out), 5)
    pd.testing.assert_frame_equal(result.summary, plain.summary, check_exact=True)
    pd.testing.assert_frame_equal(result.components, plain.components, check_exact=True)


@pytest.mark.parametrize(
    "keys",
    [
        {"failure": 0, "repair": 0},
        {"pm_interval": 0, "pm_duration": 0},
        {"failure": 1e-12, "repair": 1e-12},
        {"failure": 10, "repair": 0, "cm_restoration": 0},
        {"failure": "U(5, 10)", "repair": 0, "cm_restoration": 0},
        {"failure": 0, "repair": 5, "modes": [{"name": "other", "failure": 0, "repair": 0}]},
        {"failure": "Empirical(0: 1)", "repair": "U(0, 0)"},
    ],
    ids=str,
)
def test_what_would_loop_for_ever_is_refused_by_name(keys):
    with pytest.raises(mso.InputError, match="pump"):
        once([part("valve", failure=3), part("pump", **keys)], hours=100)
