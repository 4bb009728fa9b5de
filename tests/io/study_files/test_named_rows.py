"""A component that has only a name finds its element, as the rows of `mso fit` do."""

import pandapower as pp
import pytest

import mso_pandapower as mso

CABLE = "NA2XS2Y 1x95 RM/25 12/20 kV"


@pytest.fixture(scope="module")
def nets(tmp_path_factory):
    folder = tmp_path_factory.mktemp("nets")
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 20, name=["West", "East"])
    pp.create_ext_grid(net, 0)
    pp.create_load(net, 1, 1)
    pp.create_lines(net, [0] * 4, [1] * 4, 1, CABLE, name=["North", "East", "line 3", "South"], parallel=2)
    pp.to_json(net, str(folder / "bare.json"))
    mso.create_components(net, "line", [0, 3, 3], circuit=[None, 1, 2], failures_per_year=1, repair_hours=5)
    pp.to_json(net, str(folder / "study.json"))
    return folder


def components(nets, net, *rows):
    (nets / "rows.csv").write_text(
        "\n".join(["failure,repair,name,element", *(f"9000,7,{row}" for row in rows)])
    )
    (nets / "study.toml").write_text(f'components = "rows.csv"\n[network]\nfile = "{net}.json"')
    return mso.load_study(nets).components


def test_a_default_name_or_an_elements_own_name_is_enough(nets):
    found = components(nets, "bare", "north,", "line 1 circuit 2,", "West,", "East,bus")
    places = [(each.element, each.index, each.circuit) for each in found]
    assert places == [("line", 0, None), ("line", 1, 2), ("bus", 0, None), ("bus", 1, None)]


def test_it_changes_the_component_that_the_element_has_and_adds_no_second(nets):
    found = components(nets, "study", "North,", "West,", "line 3 circuit 1,")
    failures = {each.name: each.failure and str(each.failure) for each in found}
    assert failures == {
        "line 0": "9000",
        "line 3 circuit 1": "9000",
        "line 3 circuit 2": None,
        "West": "9000",
    }


@pytest.mark.parametrize(
    ("net", "rows", "message"),
    [
        ("bare", ["East,"], "could be the bus with index 1, the line with index 1"),
        ("bare", ["line 3,"], "line with index 2, the line with index 3, since the net gives.*the register"),
        ("bare", ["Nort,"], "row 2, name: no element is named 'Nort'.*Did you mean 'North'"),
        ("study", ["South,"], "that element has 'line 3 circuit 1', 'line 3 circuit 2'"),
        ("study", ["line 0,", "North,"], "row 3, name: another row also changes 'line 0'"),
        ("study", ["North,", "line 0,"], "row 3, name: another row also changes 'line 0'"),
    ],
)
def test_a_name_with_two_meanings_or_none_is_refused(nets, net, rows, message):
    with pytest.raises(mso.InputError, match=message):
        components(nets, net, *rows)
