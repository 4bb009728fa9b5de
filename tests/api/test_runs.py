import copy

import pandapower as pp
import pandapower.networks as pn
import pandas as pd
import pytest
from distribution_systems import four_loads
from excel_nets import to_excel
from studies import pumps
from systems import chain, lines_net, part, run

import mso_pandapower as mso
from mso_pandapower.analysis.result import detail_figures
from mso_pandapower.wording.layout import as_text
from mso_pandapower.wording.one_plan import describe_details


@pytest.fixture(scope="module")
def rts():
    net = pn.case24_ieee_rts()
    mso.create_group(net, "lines", teams=2, wage_per_hour=5)
    mso.create_components(
        net, "line", net.line.index, group="lines", failure="Exp(20000)", repair="LogN(10, 4)"
    )
    mso.create_components(net, "gen", net.gen.index, failures_per_year=6, repair_hours=50)
    return net


def feeder(load=1.0, rating=100):
    net = lines_net([(0, 1), (1, 2)], {1: load, 2: load}, [rating, rating])
    mso.create_components(net, "line", net.line.index, failures_per_year=2, repair_hours=5)
    return net


@pytest.mark.slow
def test_a_net_gives_the_same_numbers_after_json_and_is_not_changed(rts):
    before = copy.deepcopy(rts)
    first = mso.simulate(rts, hours=8736, samples=200, seed=1)
    again = mso.simulate(pp.from_json_string(pp.to_json(rts)), hours=8736, samples=200, seed=1)
    assert first.eens.mean > 0
    assert (again.eens.mean, again.lolf.mean) == pytest.approx((first.eens.mean, first.lolf.mean), rel=1e-9)
    assert set(rts) == set(before)
    assert all(table.equals(before[key]) for key, table in rts.items() if isinstance(table, pd.DataFrame))


def test_apply_state_gives_a_net_that_rundcopp_solves(rts):
    outage = mso.apply_state(rts, {"line 3": 0.0, "gen 7": 0.5, "Gen 8": 0, "ext_grid 0": 0, "sgen 21": 0})
    pp.rundcopp(outage)
    lost = rts.gen.max_p_mw[7] / 2 + rts.gen.max_p_mw[8] + 197 + rts.sgen.max_p_mw[21]
    assert not outage.line.in_service[3]
    assert rts.line.in_service[3]
    assert outage.load.p_mw.sum() - outage.res_load.p_mw.sum() == pytest.approx(lost - 555, abs=0.01)


@pytest.mark.parametrize(
    ("levels", "message"),
    [({"lyne 3": 0}, "Did you mean 'line 3'"), ({"line 99": 0}, "no line 99"), ({"line 3": 2}, "0 to 1")],
)
def test_apply_state_names_what_is_wrong(rts, levels, message):
    with pytest.raises(mso.InputError, match=message):
        mso.apply_state(rts, levels)


@pytest.mark.slow
def test_both_solvers_give_the_same_results_for_each_load():
    net = feeder()
    highs, theirs = (
        mso.simulate(net, samples=30, solver=name, details=True) for name in ("highs", "pandapower")
    )
    assert theirs.loads.eens.tolist() == pytest.approx(highs.loads.eens.tolist())
    assert "rundcopp checked" in str(highs)
    assert "Every state went through rundcopp" in str(theirs)


def test_a_disagreement_with_rundcopp_gives_no_result(monkeypatch, tmp_path):
    monkeypatch.setattr("mso_pandapower.adapter.outage_net.OutageNets.shedding", lambda *state: 0.0)
    with pytest.raises(mso.SolverError, match="line 1 out"):
        mso.simulate(feeder(), samples=30, out=tmp_path / "a.mso")
    assert not (tmp_path / "a.mso").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda net: net.ext_grid.insert(0, "max_p_mw", 1.5), "the sources fall short by 0.5 MW"),
        (
            lambda net: net.line.update({"max_loading_percent": [1.25, 100]}),
            "ratings of branches hold back 0.75",
        ),
        (lambda net: pp.create_load(net, pp.create_bus(net, 20), 3, name="farm"), "no source reaches farm"),
    ],
)
def test_intact_shedding_is_said_before_the_run_with_its_cause(spoil, cause):
    spoil(net := feeder())
    with pytest.warns(mso.StudyWarning, match=cause):
        result = mso.simulate(net, samples=5)
    assert cause in result.notes[0]
    assert cause in str(mso.check(net))


@pytest.mark.slow
def test_results_go_on_the_net_on_request_and_travel_with_it(tmp_path):
    net = feeder()
    result = mso.simulate(net, samples=30, details=True)
    assert not [key for key in net if key.startswith("res_mso")]
    mso.write_to_net(result, net)
    pp.runpp(net)
    to_excel(net, tmp_path / "net.xlsx")
    for read in (pp.from_json_string(pp.to_json(net)), pp.from_excel(tmp_path / "net.xlsx")):
        assert read.res_mso_loads.eens.tolist() == pytest.approx(result.loads.eens.tolist())
        assert read.res_mso_components.element_index.tolist() == [0, 1]
        assert mso.simulate(read, samples=30).eens.mean == pytest.approx(result.eens.mean)


def test_peak_demand_has_no_results_for_each_load():
    result = mso.simulate(feeder(), samples=5, profile=[0.5, 1], demand="peak")
    with pytest.raises(mso.InputError, match="totals only"):
        _ = result.loads


def test_names_stay_text_in_a_notebook_and_a_terminal():
    result = run(chain(part("pump"), groups=[{"name": "<b>\x1b[31m"}]))
    assert "&lt;b&gt;" in result._repr_html_()
    assert "<b>" not in result._repr_html_()
    assert "\x1b" not in str(result)


def test_every_public_name_is_there_and_documented():
    for name in mso.__all__:
        assert getattr(mso, name).__doc__, name
    with pytest.raises(AttributeError):
        _ = mso.simulation_of


@pytest.mark.slow
def test_loads_without_names_are_told_apart_in_words():
    net = feeder()
    pp.create_load(net, net.load.bus.iloc[0], 0.5)
    net.load["name"] = None
    result = mso.simulate(net, samples=20, seed=1, details=True)
    assert "load 1 " in as_text(describe_details(detail_figures(result)))


def test_details_are_kept_unasked_where_they_are_sure_to_be_wanted(tmp_path):
    def has_details(source, **options):
        return "blame" in mso.simulate(source, samples=20, **options).tables()

    assert has_details(four_loads(1)) and not has_details(four_loads(1), details=False)
    assert has_details(pumps(1), out=tmp_path / "a.mso") and not has_details(pumps(1))
