"""What a run and a check say about protection, and about its absence."""

import json

import pandapower as pp
from click.testing import CliRunner
from distribution_systems import four_loads
from systems import lines_net

import mso_pandapower as mso
from mso_pandapower.cli import main

RADIAL, RING = [(0, 1), (1, 2), (2, 3)], [(0, 1), (1, 2), (2, 3), (3, 0)]


def failing(lines):
    net = lines_net(lines, {1: 1, 3: 2})
    net.bus["vn_kv"] = 20.0
    mso.create_components(net, "line", range(len(lines)), failures_per_year=1, repair_hours=5)
    return net


def said(net, **options):
    return " ".join(mso.simulate(net, samples=2, **options).notes)


def test_radial_feeders_and_breakers_without_protection_get_a_note():
    assert "has radial feeders, but the study has no protection" in said(failing(RADIAL))
    ring = failing(RING)
    assert "protection" not in said(ring)
    pp.create_switch(ring, 0, 0, "l", type="CB")
    assert "has breakers, but the study has no protection" in said(ring)
    assert "no protection" in " ".join(mso.check(ring).notes)
    assert "protection" not in said(ring, flow="copperplate")


def test_with_protection_the_note_counts_what_is_implied():
    net = failing(RADIAL)
    mso.set_protection(net)
    notes = said(net)
    assert "no protection" not in notes
    assert "Protection implies switches" in notes


def test_check_shows_the_largest_zone_and_section(tmp_path):
    """The breaker covers the four main lines, and the fuses a lateral each."""
    pp.to_json(four_loads(3), str(tmp_path / "net.json"))
    found = json.loads(CliRunner().invoke(main, ["check", str(tmp_path / "net.json"), "--json"]).stdout)
    zone, section = found["largest_zone"], found["largest_section"]
    assert (zone["count"], zone["elements"]["line"], zone["loads"]) == (6, [0, 2, 4, 6], 0)
    assert (section["count"], section["elements"]["line"], section["customers"]) == (9, [1], 1000)
    whole_feeder = "8 buses, 8 lines, 4 loads (14 MW, 3,000 customers)"
    assert f"Of 2 zones, the largest has {whole_feeder}" in mso.check(four_loads(1)).summary


def test_check_gives_the_names_that_say_more_than_the_index():
    net = four_loads(3)
    net.line["name"] = None
    net.line.loc[[0, 2, 4], "name"] = ["Mill Road", "Line 2", 4.0]
    assert "it holds line 0 (Mill Road), 2, 4, 6." in mso.check(net).summary
