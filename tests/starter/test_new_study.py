import math
from pathlib import Path

import pandapower as pp
import pytest

from mso_pandapower.common.errors import InputError
from mso_pandapower.io.bundled.catalogue import BUNDLED
from mso_pandapower.io.nets.reader import load_case
from mso_pandapower.io.studies.plain_data import study_to_data
from mso_pandapower.io.study_files import writer
from mso_pandapower.io.study_files.reader import load_study
from mso_pandapower.model.checks import caveats_in
from mso_pandapower.starter.new_study import init_study

DATA = Path(__file__).parents[1] / "io" / "data"
RING = DATA / "format1" / "grid.json"


def contents(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.slow
@pytest.mark.parametrize("source", [*BUNDLED, DATA / "format1" / "net_with_study.json"])
def test_a_study_written_out_is_the_same_study(source, tmp_path):
    written, original = load_study(init_study(source, tmp_path / "new" / "study")), load_study(source)
    assert study_to_data(written) == study_to_data(original)


def check_is_ready_to_optimise(study, count):
    assert len(study.components) == count
    assert all(each.is_placeholder and each.group for each in study.components)
    assert study.options.lost_energy_per_mwh > 0 and not list(caveats_in(study))
    sizes = [range(group.min_teams, group.max_teams + 1) for group in study.groups]
    assert all(group.teams.total in size for group, size in zip(study.groups, sizes, strict=True))
    assert 1 < math.prod(map(len, sizes)) * len(study.strategies) <= 49


# case118 has 186 branches and 54 machines.
@pytest.mark.slow
@pytest.mark.parametrize(("source", "count"), [("case118", 240), (DATA / "case5_mixed.m", 8)])
def test_a_case_gets_placeholders(source, count, tmp_path):
    check_is_ready_to_optimise(load_study(init_study(source, tmp_path)), count)


@pytest.mark.slow
def test_a_saved_net_is_left_alone_and_its_open_switches_are_offered_as_ties(tmp_path):
    net = load_case("case9")
    pp.create_switch(net, 0, 0, "l", closed=False)
    pp.to_json(net, str(tmp_path / "grid.json"))
    saved = (tmp_path / "grid.json").read_bytes()
    path = init_study(tmp_path / "grid.json", tmp_path)
    assert (tmp_path / "grid.json").read_bytes() == saved
    check_is_ready_to_optimise(load_study(path), 12)
    assert not load_study(path).protection and not (tmp_path / "loads.csv").exists()
    text, _, ties = path.read_text(encoding="utf-8").partition("# [[ties]]")
    path.write_text(f"{text}[[ties]]{ties.replace('# ', '')}", encoding="utf-8")
    assert [tie.index for tie in load_study(path).ties] == list(net.switch.index[~net.switch.closed])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["study.toml", "components.csv", "load.csv", "grid.json"])
def test_nothing_is_overwritten(name, tmp_path):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"already holds {name}"):
        init_study(RING, tmp_path)
    assert contents(tmp_path) == {Path(name): b"mine"}


@pytest.mark.parametrize("folder", [".", "new/study"])
def test_a_full_disk_leaves_nothing_behind(folder, tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(writer, "_write_net", fail)
    with pytest.raises(InputError, match="No space left"):
        init_study(RING, tmp_path / folder)
    assert not contents(tmp_path)


@pytest.mark.parametrize(
    ("source", "words"), [("case1188", "Did you mean 'case118'"), ("no.json", "no such file")]
)
def test_an_unknown_source_writes_nothing(source, words, tmp_path):
    with pytest.raises(InputError, match=words):
        init_study(source, tmp_path / "study")
    assert not contents(tmp_path)
