"""`circuit` in tables, study files and results files."""

import pandapower as pp
import pandas as pd
import pytest
from systems import lines_net, run

import mso_pandapower as mso
from mso_pandapower.io.studies.plain_data import study_to_data
from mso_pandapower.io.study_files.reader import load_study
from mso_pandapower.io.study_files.writer import write_study

NET = '[network]\nfile = "net.json"\n'
ROWS = pd.DataFrame(
    {"element": "line", "index": [0, 0, 1], "circuit": [1, 2, None], "failure": 1e9, "repair": 1}
).assign(planned_outages=["10 for 5", None, None])


@pytest.fixture
def load(tmp_path):
    """Two circuits of 6 MW feed 10 MW, so 4 MW are shed while one is out."""
    net = lines_net([(0, 1), (1, 2)], {2: 10.0}, [6, 100])
    net.line.loc[0, "parallel"] = 2
    pp.to_json(net, str(tmp_path / "net.json"))

    def load(rows, form="csv"):
        if form == "toml":
            keys = (
                {key: value for key, value in row.items() if pd.notna(value)}
                for row in rows.to_dict("records")
            )
            text = NET + "".join(
                "[[components]]\n" + "".join(f"{key} = {value!r}\n" for key, value in row.items())
                for row in keys
            )
        else:
            (rows.to_csv if form == "csv" else rows.to_excel)(tmp_path / f"rows.{form}", index=False)
            text = f'components = "rows.{form}"\n{NET}'
        (tmp_path / "study.toml").write_text(text)
        return load_study(tmp_path / "study.toml")

    return load


def circuits(study):
    return [component.circuit for component in study.components]


@pytest.mark.slow
@pytest.mark.parametrize("form", ["csv", "xlsx", "toml"])
def test_one_circuit_is_out(load, form):
    study = load(ROWS, form)
    assert circuits(study) == [1, 2, None]
    assert run(study).eens.mean == pytest.approx(4 * 5)


def test_circuits_are_stored_only_where_set(load, tmp_path):
    study = load(ROWS)
    assert ["circuit" in keys for keys in study_to_data(study)["components"]] == [True, True, False]
    run(study, out=tmp_path / "results.mso")
    assert circuits(mso.load_results(tmp_path / "results.mso").study) == [1, 2, None]
    (copy := tmp_path / "copy").mkdir()
    write_study(study, copy, "net.json")
    assert circuits(load_study(copy)) == [1, 2, None]


@pytest.mark.parametrize("first", [True, False])
def test_a_mode_finds_its_circuit(load, first):
    mode = pd.DataFrame([ROWS.iloc[1].to_dict() | {"mode": "hot", "level": 0.5}])
    study = load(pd.concat([mode, ROWS] if first else [ROWS, mode]))
    assert [len(component.modes) for component in study.components] == [0, 1, 0]


def test_circuits_that_have_only_modes(load):
    assert circuits(load(ROWS.assign(mode="down", level=0))) == [1, 2, None]


@pytest.mark.slow
@pytest.mark.parametrize("circuit", [0, 3, 1.5])
def test_a_circuit_that_is_not_there(load, circuit):
    with pytest.raises(mso.InputError, match=r"row 3.*circuit"):
        load(ROWS.assign(circuit=[1, circuit, None]))
