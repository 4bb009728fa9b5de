"""Zones, SAIDI and storms in the plots and on the page, against histories that follow from the rules."""

from functools import cache

import numpy as np
import pandapower as pp
import pytest
from report.samples import NAMES, Page, feeder
from report.test_plots import bars_of, labelled, legend, names_down, widths

import mso_pandapower as mso
from mso_pandapower import plots
from mso_pandapower.io.nets.reader import empty_net
from mso_pandapower.report import assumptions, summary
from mso_pandapower.report.page import render
from mso_pandapower.report.timeline import timeline_of
from mso_pandapower.report.zone_map import zone_map_of

GALE, SHOPS = NAMES["component"], NAMES["group"]
PLACES = [(0, 0), (10, 10), (20, 10), (10, -10), (20, -10), (10, 20)]


def run(net, **keys):
    return mso.simulate(net, **{"hours": 200, "samples": 2, "workers": 1, "sampling": "plain"} | keys)


@cache
def two_feeders():
    """Lines 0 and 1 are one feeder, with the fused lateral 4. Lines 2 and 3 are another, and 5 is their tie.

    Line 1 faults at hour 95, is isolated at 97, and its far end is fed by the tie from 98. Its repair of 10
    hours pauses for the gale, from 100 to 110. Line 4 faults at 104, and is repaired from 115 to 120.
    """
    net = empty_net()
    pp.create_buses(net, 6, 20.0, geodata=PLACES)
    pp.create_ext_grid(net, 0)
    pp.create_lines_from_parameters(net, [0, 1, 0, 3, 1, 2], [1, 2, 3, 4, 5, 4], 1.0, 0.1, 0.1, 0.0, 1.0)
    net.line.loc[5, "in_service"] = False
    pp.create_switches(net, [0, 0, 1, 1, 2], [0, 2, 4, 1, 1], "l", type=["CB", "CB old", "fuse", "DS", "DS"])
    pp.create_loads(net, [1, 2, 4, 5], 1.0, name=["near", "far", "other", "lateral"])
    net.load["customers"] = 10
    net.load["sector"] = [SHOPS, SHOPS, None, None]
    mso.set_protection(net, 2, remote=[4], remote_time=0.5, stuck_probability={"CB old": 0.25})
    mso.create_tie(net, 5, element="line", switching_time=3)
    mso.create_sector(net, SHOPS, {0.5: 2, 1: 4})
    mso.create_group(net, "crew", 1)
    mso.create_component(net, "line", 1, group="crew", failure=95, repair=10, fault=True)
    mso.create_component(net, "line", 4, group="crew", failure=104, repair=5)
    mso.create_weather(net, GALE, interval=100, duration=10, failure_factor=1, stops_work=True)
    return run(net, lost_energy_per_mwh=0)


def points_of(line):
    return {tuple(point) for point in line.get_xydata() if np.isfinite(point).all()}


def test_the_net_shows_its_zones_switchgear_and_saidi():
    figure = plots.grid(two_feeders())
    drawing, _, ranking = figure.axes
    zones = [labelled(drawing.lines, f"zone of line {head}")[0] for head in (0, 2)]
    assert [points_of(zone) for zone in zones] == [set(PLACES[:3]), {PLACES[0], *PLACES[3:5]}]
    assert zones[0].get_color() != zones[1].get_color()
    marks = {name: points_of(labelled(drawing.lines, name)[0]) for name in ("breaker", "fuse", "tie")}
    assert sorted(y / x for x, y in marks["breaker"]) == pytest.approx([-1, 1])
    assert [x == 10 and 10 < y < 15 for x, y in marks["fuse"]] == [True]
    assert marks["tie"] == {(20, 0)}
    assert "remote switch" in legend(figure)
    (discs,) = labelled(drawing.collections, "SAIDI")
    saidi = dict(zip(map(tuple, discs.get_offsets()), discs.get_array(), strict=True))
    assert saidi == pytest.approx({PLACES[1]: 2, PLACES[2]: 3, PLACES[4]: 0, PLACES[5]: 18})
    assert {text.get_position(): text.get_text() for text in drawing.texts}[PLACES[5]] == "18.0"
    assert names_down(ranking) == ["lateral", "far", "near"]
    assert widths(ranking) == pytest.approx([18, 3, 2])


def test_the_weak_points_are_still_on_offer_and_zones_need_protection():
    assert "causes lost energy" in legend(plots.grid(two_feeders(), show="weak_points"))
    with pytest.raises(mso.InputError, match="show: 'saidi' is not"):
        plots.grid(two_feeders(), show="saidi")
    net = feeder()
    mso.create_component(net, "line", 0, failure=50, repair=1)
    with pytest.raises(mso.InputError, match="show: there are no zones"):
        plots.grid(run(net), show="zones")


def test_rbts_bus_2_has_four_feeders_and_twenty_fuses():
    found = zone_map_of(mso.load_study("rbts-bus2"))
    assert {zone.name for zone in found.zones} == {"S1", "S12", "S16", "S26"}
    assert sorted(device.kind for device in found.devices) == ["breaker"] * 4 + ["fuse"] * 22


def count_at(axes, label, hour):
    tops, edges, bottoms = labelled(axes.patches, label)[0].get_data()
    return (tops - bottoms)[np.searchsorted(edges, hour) - 1]


def test_the_gantt_chart_shows_the_spell_the_trip_the_pause_and_the_queue():
    weather, _, jobs, components, teams = plots.gantt(two_feeders(), window=(90, 130)).axes
    assert bars_of(weather) == {(GALE, "Spell", 100, 110)}
    work = [
        ("line 1", "Repair (CM)", 95, 100),
        ("line 1", "Paused by the weather", 100, 110),
        ("line 1", "Repair (CM)", 110, 115),
        ("line 4", "Repair (CM)", 115, 120),
    ]
    assert bars_of(components) == {
        *work,
        ("line 1", "Zone tripped", 95, 97),
        ("line 4", "Waiting for the weather", 104, 110),
        ("line 4", "Failed, waiting", 110, 115),
        ("line 5", "Tie closed", 98, 115),
    }
    assert bars_of(teams) == {("team 1", *bar[1:]) for bar in work}
    assert [count_at(jobs, "Failed, waiting", hour) for hour in (105, 112, 117)] == [0, 1, 0]
    # The engine books the team's hours by its own account of the pause.
    assert two_feeders().groups.cm_hours.iloc[0] == 15


@pytest.mark.slow
def test_a_storm_on_hundreds_of_components_keeps_to_a_page_and_counts_them_all():
    net = feeder()
    mso.create_group(net, "crew", 2)
    names = [f"span {number}" for number in range(200)]
    mso.create_components(net, "line", [1] * 200, name=names, group="crew", failure="Exp(1e6)", repair=1)
    mso.create_weather(net, "gale", interval=1000, duration=10, failure_factor=1e5, stops_work=True)
    mso.create_weather(net, "mist", interval=30, duration=50, failure_factor=1)
    result = run(net, hours=1500, samples=1)
    failures = round(result.weather.added_failures["gale"])
    _, _, jobs, components, _ = plots.gantt(result).axes
    start, end = jobs.get_xlim()
    assert 980 < start < 1000 < 1010 + failures / 2 < end < 1030 + failures / 2
    assert count_at(jobs, "Waiting for the weather", 1009.9999) == failures > 100
    assert components.get_title("left") == f"Components ({failures - 24} more not shown)"
    starts = {name: first for name, label, first, _ in bars_of(components) if "weather" in label}
    in_order = [starts[name] for name in names_down(components)]
    assert in_order == sorted(in_order)
    assert in_order[-1] - in_order[0] > 9


@pytest.mark.slow
def test_a_rare_storm_is_found_among_the_histories():
    net = feeder()
    mso.create_components(net, "line", [0, 1], failure="Exp(500)", repair=5, ages_in_shutdown=True)
    mso.create_weather(net, "gale", interval="Exp(10000)", duration=20, failure_factor=500)
    timeline = timeline_of(run(net, samples=200))
    assert len(timeline.storm.failures) > 2
    assert timeline.window[0] <= timeline.storm.start < timeline.storm.end <= timeline.window[1]


def test_the_assumptions_give_protection_weather_and_damage():
    text = Page("".join(assumptions.section(two_feeders()))).text
    for fact in (
        *("After 2 h of switching", "Remote switch 4: opened after 0.5 h", "25% for CB old"),
        *("4 zones of up to 2 branches", "in 3 places", "Line 5: closed after 3 h", "trips its zone"),
        *("those of calm weather", "stops", "2 for 30 min; 4 for 1 h", "2 loads without a sector has no"),
    ):
        assert fact in text
    opening = Page("".join(summary.section(two_feeders()))).text
    assert "For planned work they are closed first" in opening
    assert f"During {GALE}, jobs" in opening
    for untrue in ("Lost output has no price", "Tie switches"):
        assert untrue not in text + opening


@pytest.mark.slow
def test_the_page_has_the_sections_of_a_distribution_grid_and_names_stay_text():
    page = Page(render(run(two_feeders().study, ac_check=True)))
    assert "are not checked" not in page.text
    assert page.sections[2:-2] == ["interruptions", "time", "zones", "network", "ac"]
    assert not page.tags & {"script", "img", "image", "b"}
    # The shops are out for 2 and 3 hours, at 4 for a kW and an hour.
    for fact in (f"{SHOPS} 5 20,000", f"failure in {GALE} 0.25 4 16", "only to MAIFI", "tie line 5 closed"):
        assert fact in page.text
    assert f"spell of weather: {GALE}, with 1 failure." in page.text
    assert not {"nan", "inf", "None"} & set(page.text.split())


def test_the_tiles_give_saidi_for_a_year_of_a_long_mission():
    net = feeder()
    net.load["customers"] = 10
    mso.set_protection(net, 1)
    mso.create_component(net, "line", 0, failure=8000, repair=12)
    text = Page("".join(summary.section(run(net, hours=3 * 8760)))).text
    assert "12 h a year" in text and "(3 years)" in text
