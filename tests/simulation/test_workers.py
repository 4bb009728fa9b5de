"""One seed gives one result, whoever runs the histories."""

import os
import signal

import pytest
from distributed import Client, LocalCluster
from distribution_systems import stormy_feeder
from exact_systems import drawn
from step_systems import net_with_batteries
from studies import pumps
from systems import chain, part

import mso_pandapower as mso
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


@pytest.mark.slow
def test_protection_weather_and_damage_agree_to_the_last_bit_too(client):
    net, options = stormy_feeder(), {"samples": 3000, "seed": 4}
    alone = everything(mso.simulate(net, workers=1, **options))
    assert {"causes", "weather", "sectors"} <= set(alone[1])
    assert everything(mso.simulate(net, workers=2, **options)) == alone
    assert everything(mso.simulate(net, client=client, **options)) == alone


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The intact system")
def test_time_series_and_storage_agree_to_the_last_bit_too(client):
    net, options = net_with_batteries(21)[0], {"samples": 1100, "seed": 4, "details": True}
    alone = everything(mso.simulate(net, workers=1, **options))
    assert "by_month_and_hour" in alone[1]
    assert everything(mso.simulate(net, workers=2, **options)) == alone
    assert everything(mso.simulate(net, client=client, **options)) == alone


@pytest.mark.slow
def test_boosted_histories_agree_to_the_last_bit_too(client):
    study, options = drawn(5).study, {"samples": 3000, "details": True}
    alone = everything(mso.optimize(study, workers=1, **options))
    assert alone[0]["sampling"]["boosted"]
    assert everything(mso.optimize(study, workers=2, **options)) == alone
    assert everything(mso.optimize(study, client=client, **options)) == alone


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
