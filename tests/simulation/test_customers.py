"""Customer indices, their causes and damage costs, in histories that are worked out by hand."""

import pickle

import pandapower as pp
import pytest
from distribution_systems import four_loads
from pytest import approx
from systems import NEVER, lines_net, run

import mso_pandapower as mso

SHOPS = {1: 10, 4: 16}


def town(*outages, sector=None, **keys):
    """A load of 8 MW and 100 customers behind a line of 8 MW, and one of 2 MW and 300 that never fails."""
    net = lines_net([(0, 1)], {1: 8, 0: 2}, [8])
    net.load["customers"] = [100, 300]
    for number, (start, hours, level) in enumerate(outages):
        mode = {"name": "down", "level": level, "failure": start, "repair": NEVER if level else hours}
        mso.create_component(
            net, "line", 0, name=f"part {number}", modes=[mode], ages_in_shutdown=True, **keys
        )
    if sector:
        net.load["sector"] = ["Shops ", None]
        mso.create_sector(net, "shops", cost_per_kw=sector)
    return net


def history(net, hours=150, **options):
    return run(net, hours=hours, flow="transport", **options)


def indices(result):
    return {name: result.customer_indices[name].mean for name in ("saifi", "saidi", "maifi")}


def test_a_load_that_is_partly_shed_has_that_share_of_its_customers_out():
    net = town((100, None, 0.75), (120, 10, 0))
    mso.create_strategy(net, "total failures only", rules=[{"components": "part 0", "cm": False}])
    result = history(net)
    # A quarter from hour 100 on, and all from 120 to 130.
    assert indices(result) == approx({"saifi": 0.25 * 1, "saidi": 0.25 * (0.25 * 40 + 10), "maifi": 0})
    assert result.loads.loc["bus 1", ["outage_hours", "interruptions"]].tolist() == [50, 1]
    assert result.loads.loc["bus 1", ["saidi", "saifi"]].tolist() == approx([20, 1])


def test_the_share_rises_and_falls_with_the_load():
    net = town((100, None, 0.5))
    mso.create_strategy(net, "none", cm=False)
    result = history(net, hours=108, profile=[0.5, 1, 0.625, 0.8])
    # In each four hours the shares are 0, 0.5, 0.2 and 0.375.
    assert indices(result) == approx({"saifi": 0.25 * 2 * 0.675, "saidi": 0.25 * 2 * 1.075, "maifi": 0})
    assert result.loads.interruptions["bus 1"] == 2


@pytest.mark.parametrize(
    ("outages", "expected"),
    [
        ([(100, 5 / 60, 0)], (0, 0, 1)),
        ([(100, 0.1, 0)], (1, 0.1, 0)),
        # Two short outages that overlap are one long interruption.
        ([(100, 0.06, 0), (100.05, 0.06, 0)], (1, 0.11, 0)),
        ([(149.99, 5, 0)], (1, 0.01, 0)),
    ],
)
def test_five_minutes_or_less_count_to_maifi_alone(outages, expected):
    result = history(town(*outages))
    assert list(indices(result).values()) == approx([0.25 * each for each in expected])
    assert result.loads.interruptions["bus 1"] == 1


def test_the_indices_are_a_mapping_and_attributes():
    found = history(town((100, 2, 0))).customer_indices
    assert isinstance(found, dict)
    assert list(found) == ["saifi", "saidi", "caidi", "asai", "maifi"]
    assert found.caidi.mean == found["caidi"].mean == 2
    assert pickle.loads(pickle.dumps(found)).saidi.mean == 0.5
    with pytest.raises(AttributeError, match="no customer index 'sadi'"):
        found.sadi  # noqa: B018


def test_an_interruption_belongs_to_what_began_it():
    """A failure in the calm; one in a gale, which PM then prolongs; and PM, which a failure prolongs."""
    net = town((50, 1, 0), (105, 10, 0), (203, 7, 0))
    mso.create_component(net, "line", 0, failure=NEVER, repair=1, planned_outages="110 for 8; 200 for 5")
    mso.create_weather(net, "gale", interval=103, duration=4, failure_factor=1)
    result = history(net, hours=215)
    # The first component fails at 50, 101, 152 and 203.
    assert result.causes.saidi.to_dict() == approx(
        {"failure in calm weather": 0.25 * 3, "failure in gale": 0.25 * 13, "planned work": 0.25 * 10}
    )
    assert result.causes.saifi.tolist() == approx([0.75, 0.25, 0.25])
    assert result.causes.eens.sum() == approx(result.eens.mean)


def test_what_the_intact_system_sheds_has_no_outage_for_a_cause():
    net = town((NEVER, 1, 0))
    with pytest.warns(mso.StudyWarning, match="already sheds"):
        causes = history(net, hours=4, profile=[1, 2]).causes
    assert causes.loc["no outage", ["saifi", "saidi", "eens"]].tolist() == approx([0.25, 0.25, 16])


@pytest.mark.parametrize(("hours", "per_kw"), [(0.5, 5), (1, 10), (2.5, 13), (10, 28)])
def test_the_damage_function_runs_straight_through_its_points_and_on(hours, per_kw):
    result = history(town((100, hours, 0), sector=SHOPS), lost_energy_per_mwh=1e6)
    assert result.loss.lost_output.mean == result.loss.total.mean == approx(8000 * per_kw)
    assert result.loads.lost_output.tolist() == approx([8000 * per_kw, 0])


def test_an_interruption_costs_its_mean_power_at_its_length_within_the_mission():
    varying = history(town((100, 4, 0), sector=SHOPS), profile=[1, 0.5, 0.25, 0.25], lost_energy_per_mwh=0)
    assert varying.loss.lost_output.mean == approx(4000 * 16)
    for options in ({"hours": 101}, {"hours": 50, "warmup_hours": 103}):
        cut = history(town((100, 4, 0), sector=SHOPS), lost_energy_per_mwh=0, **options)
        assert cut.loss.lost_output.mean == approx(8000 * 10)
    assert indices(cut) == approx({"saifi": 0, "saidi": 0.25, "maifi": 0})


def test_other_loads_keep_the_price_of_energy_and_both_can_be_repriced(tmp_path):
    net = town(sector=SHOPS)
    mso.create_component(net, "ext_grid", 0, failure=100, repair=4)
    history(net, lost_energy_per_mwh=500, details=False, out=tmp_path / "town.mso")
    result = mso.load_results(tmp_path / "town.mso")
    assert result.sectors.lost_output.to_dict() == approx({"shops": 128_000, "(none)": 4000})
    assert result.sectors.eens.tolist() == approx([32, 8])
    assert result.reprice({"electricity": 2}).loss.total.mean == approx(2 * 132_000)
    assert result.reprice({"electricity:shops": 0.5}).loads.lost_output.tolist() == approx([64_000, 4000])


@pytest.mark.slow
def test_the_search_minimises_the_damage():
    """A second team makes two outages of 4 hours out of one of 4 and one of 8."""

    def best_teams(cost_per_kw):
        net = lines_net([(0, 1), (0, 2)], {1: 1, 2: 1})
        net.load["sector"] = "shops"
        mso.create_sector(net, "shops", cost_per_kw=cost_per_kw)
        mso.create_group(net, "crew", wage_per_hour=10)
        mso.create_components(net, "line", [0, 1], failure=100, repair=4, group="crew")
        mso.create_strategy(net, "repair")
        return mso.optimize(net, hours=150, samples=8, flow="transport", workers=1).best.teams

    assert (best_teams({4: 10, 8: 11}), best_teams({4: 10, 8: 12})) == ("1", "2")


def test_the_column_sector_is_ignored_while_the_study_has_no_sectors():
    net = town((100, 2, 0))
    net.load["sector"] = ["anything", 7]
    assert history(net, lost_energy_per_mwh=10).loss.total.mean == approx(160)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda net: pp.create_load(net, 0, 1, sector="shop"), {}, "row 2, sector: .*Did you mean 'shops'"),
        (lambda net: mso.set_profile(net, [1, 0.5], probability=[0.5, 0.5]), {}, "sectors: load levels"),
        (lambda net: None, {"demand": "peak"}, "sectors: .* peak .* Use chronological"),
    ],
)
def test_sectors_are_refused_where_they_cannot_be_priced(change, options, message):
    net = town((100, 2, 0), sector=SHOPS)
    change(net)
    with pytest.raises(mso.InputError, match=message):
        history(net, **options)


def test_a_load_with_no_price_gets_a_warning_and_stops_a_search():
    net = town((100, 2, 0), sector=SHOPS)
    with pytest.warns(mso.StudyWarning, match="loads without a sector cost nothing: bus 0"):
        history(net)
    with pytest.raises(mso.InputError, match=r"lost_energy_per_mwh: is missing.* bus 0"):
        mso.optimize(net)


@pytest.mark.parametrize("p_mw", [0, -0.2])
def test_customers_who_draw_no_power_get_a_note(p_mw):
    net = four_loads(1)
    net.load.loc[2, "p_mw"] = p_mw
    assert "net.load, row 2: SAIFI and SAIDI leave out their customers" in " ".join(mso.check(net).notes)


def test_a_column_in_capitals_gets_a_note():
    net = four_loads(1)
    net.load = net.load.rename(columns={"customers": "Customers"})
    assert "the column 'Customers' is not used" in " ".join(mso.check(net).notes)


def test_the_runner_up_has_its_indices_too(tmp_path):
    net = four_loads(3)
    mso.create_group(net, "field", teams=1, wage_per_hour=1, max_teams=2)
    net.mso_component["group"] = "field"
    mso.create_strategy(net, "repair")
    found = mso.optimize(net, samples=200, lost_energy_per_mwh=1000, out=tmp_path / "a.mso")
    stored = mso.load_results(tmp_path / "a.mso").runner_up.to_dict()
    assert stored["saidi"]["mean"] == found.runner_up.customer_indices.saidi.mean > 0
