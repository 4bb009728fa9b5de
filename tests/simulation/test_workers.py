"""One seed gives one result, whoever runs the histories."""

import os
import signal
from functools import partial

import pytest
from asset_systems import Truth, pair_and_spur, random_assets, star_net
from benchmarks import large_feeder
from distributed import Client, LocalCluster
from distribution_systems import stormy_feeder
from exact_systems import drawn
from simulation.stops import interrupted
from step_systems import net_with_batteries
from studies import pumps
from systems import chain, part

import mso_pandapower as mso
from mso_pandapower.api.sources import study_of
from mso_pandapower.simulation.blocks import Sample

pytestmark = pytest.mark.early


def everything(results):
    return results.to_dict(), {name: table.to_csv() for name, table in results.tables().items()}


@pytest.fixture(scope="module")
def client():
    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster, Client(cluster) as client:
        yield client


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("hydro", {"samples": 1500, "details": True}),
        ("rts24", {"samples": 600, "strategy": "2b"}),
        ("rts79", {"samples": 500, "details": True}),
        ("rts79", {"samples": 2000, "flow": "copperplate"}),
    ],
)
def test_one_worker_two_and_dask_agree_to_the_last_bit(client, name, options):
    alone = everything(mso.simulate(name, seed=4, workers=1, **options))
    assert everything(mso.simulate(name, seed=4, workers=2, **options)) == alone
    assert everything(mso.simulate(name, seed=4, client=client, **options)) == alone


def starter(case, folder, **options):
    return study_of(mso.init_study(case, folder / "study"), **options)


def assets_under_a_budget(_):
    assets = random_assets(6, seed=2)
    net = star_net(assets, 2, budget_per_year=Truth(assets).binding_budget())
    mso.set_options(net, discount_rate=0.04)
    return net


def large_radial_net(_):
    return study_of(large_feeder.large_feeder(stations=2), large_feeder.hourly_load())


# For each: how to make the study, the run with its options, and a table that shows the feature to be in use.
FEATURES = {
    "protection, weather and damage": (lambda _: stormy_feeder(), mso.simulate, {"samples": 3000}, "weather"),
    "time series and storage": (
        lambda _: net_with_batteries(21)[0],
        mso.simulate,
        {"samples": 1100, "details": True},
        "by_month_and_hour",
    ),
    "a boost": (lambda _: drawn(5).study, mso.optimize, {"samples": 3000, "details": True}, "boosted"),
    "inspections": (lambda _: pair_and_spur(), mso.optimize, {"samples": 200}, "assets"),
    "a budget and discounting": (
        assets_under_a_budget,
        mso.optimize,
        {"samples": 300, "method": "by-asset"},
        "caps",
    ),
    "ratings that cannot bind": (partial(starter, "case118"), mso.simulate, {"samples": 400}, "components"),
    "states solved at the loads met": (
        partial(starter, "case300", hours=1000),
        mso.simulate,
        {"samples": 200, "details": True},
        "blame",
    ),
    "a large radial net": (large_radial_net, mso.simulate, {"samples": 24}, "loads"),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mso_pandapower.common.errors.StudyWarning")
@pytest.mark.parametrize("feature", FEATURES)
def test_with_each_feature_dask_and_a_resumed_run_agree_to_the_last_bit(client, tmp_path, feature):
    make, run, options, table = FEATURES[feature]
    study, kept = make(tmp_path), tmp_path / "kept"
    alone = everything(run(study, workers=1, **options))
    assert alone[1][table].count("\n") > 1
    assert everything(run(study, client=client, **options)) == alone
    interrupted(2, run, study, client=client, checkpoint=kept, **options)
    assert kept.stat().st_size
    assert everything(run(study, workers=2, checkpoint=kept, resume=True, **options)) == alone


def test_a_longer_run_starts_with_the_same_histories_and_another_seed_does_not():
    short, long, other = (
        mso.simulate(pumps(), samples=n, seed=s).histories for n, s in ((50, 1), (3000, 1), (50, 2))
    )
    assert short.equals(long[:50])
    assert not set(other.eens) & set(long.eens)


@pytest.mark.slow
def test_a_search_survives_a_worker_killed_midway(client, monkeypatch):
    options = {"source": "hydro-graph", "method": "exhaustive", "strategy": "3-4", "samples": 4000}
    unbroken = everything(mso.optimize(**options))
    victims, blocks, add = list(client.run(os.getpid).values())[:1], [], Sample.add

    def add_and_kill(sample, block):
        blocks.append(add(sample, block))
        if len(blocks) == 5:
            os.kill(victims.pop(), signal.SIGKILL)

    monkeypatch.setattr(Sample, "add", add_and_kill)
    assert everything(mso.optimize(**options, client=client.scheduler.address)) == unbroken
    assert not victims


def test_bad_input_on_a_worker_comes_back_as_it_is(client):
    endless = chain(part("pump", failure=5, repair=0, cm_restoration=0))
    with pytest.raises(mso.InputError, match="no time passes"):
        mso.simulate(endless, samples=1, client=client)


@pytest.mark.slow
def test_an_address_that_is_none_is_named():
    with pytest.raises(mso.InputError, match="scheduler: no Dask scheduler answers"):
        mso.simulate(pumps(), client="nonsense://")
