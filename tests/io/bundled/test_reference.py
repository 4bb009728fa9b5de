"""The bundled systems against an independent implementation of the model, and against exact values."""

import math

import pytest
from references import HYDRO, RTS24, RTS79
from studies import ROOT
from systems import assert_near

import mso_pandapower as mso


def assert_agrees(estimate, unit, expected):
    assert_near((estimate.mean / unit, math.hypot(estimate.stderr / unit, expected[1])), expected[0])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["hydro", "hydro-graph"])
@pytest.mark.parametrize("strategy", HYDRO)
def test_hydro(name, strategy):
    result, row = mso.simulate(name, strategy=strategy, samples=20_000, seed=1), HYDRO[strategy]
    assert_agrees(result.supplied, 1e3, row.output)
    assert_agrees(result.loss.total, 1e6, row.loss)


@pytest.mark.slow
@pytest.mark.parametrize("strategy", RTS24)
def test_rts24(strategy):
    row = RTS24[strategy]
    result = mso.simulate("rts24", strategy=strategy, teams=row.teams, samples=2000, seed=1)
    assert_agrees(result.eens, result.demand / 100, row.eens)
    # The reference leaves out the spares that line teams carry. It gives three digits, and no error.
    upkeep = result.reprice({"electricity": 0, "cm_spares:corridor": 0}).loss.total
    assert_agrees(upkeep, 1e6, (row.upkeep, upkeep.stderr / 1e6))
    assert result.to_dict()["check"]["states"] == 4


@pytest.mark.slow
def test_rts79_on_a_copper_plate():
    result = mso.simulate("rts79", flow="copperplate", samples=100_000, seed=1)
    for name, exact in RTS79.items():
        assert_near(getattr(result, name), exact)


@pytest.mark.slow
def test_rts79_at_constant_peak_load():
    result = mso.simulate("rts79", flow="copperplate", profile=[1], samples=4000, seed=1)
    assert_near(result.lole, 0.084578 * 8736)
    assert_near(result.eens, 14.6937 * 8736)


@pytest.mark.slow
def test_each_flow_model_loses_at_least_as_much_as_a_simpler_one():
    plate, transport, dc = (
        mso.simulate("rts79", flow=flow, samples=1000, seed=1).histories.eens
        for flow in ("copperplate", "transport", "dc")
    )
    assert (plate <= transport + 1e-3).all()
    assert (transport <= dc + 1e-3).all()
    assert plate.sum() < dc.sum()


@pytest.mark.slow
def test_the_search_picks_the_papers_strategies():
    assert mso.optimize("hydro", samples=1000).best.strategy == "3-4"
    found = mso.optimize("rts24", samples=500)
    assert found.best.strategy == "4b"
    assert found.candidates.groupby("strategy").size().tolist() == [50] * 8
    assert found.histories <= 400 * 500 / 5


@pytest.mark.slow
def test_the_search_drops_pm_where_failures_do_not_depend_on_age():
    found = mso.optimize(ROOT / "docs/examples/hydro-optional-pm.toml", strategy="1-4", teams=3, samples=1000)
    assert found.best.pm.split(",")[3:] == ["off"] * 3


@pytest.mark.slow
@pytest.mark.parametrize("name", ["hydro-beyond", "rts24-beyond"])
def test_the_examples_beat_the_papers_plan(name):
    teams = 4 if name.startswith("hydro") else "1,1,3"
    found = mso.optimize(ROOT / f"docs/examples/{name}.toml", teams=teams, samples=64)
    assert found.saving.interval()[0] > 0
    assert found.best.loss.holding.mean > 0
