import zipfile

import pandas as pd
import pytest
from studies import hydro_search, pumps
from systems import chain, part, run

import mso_pandapower as mso
from mso_pandapower.io.results import archive


def assert_same(read, made):
    assert read.to_dict() == made.to_dict()
    assert str(read) == str(made)
    for (name, table), other in zip(read.tables().items(), made.tables().values(), strict=True):
        pd.testing.assert_frame_equal(table, other, check_exact=True, obj=name)


@pytest.fixture
def stored(tmp_path):
    mso.save_results(run(pumps(), 20), tmp_path / "results.mso")
    return tmp_path / "results.mso"


@pytest.mark.slow
@pytest.mark.early
@pytest.mark.parametrize("method", ["race", "two-stage", "local"])
def test_a_search_read_back_and_repriced_equals_the_run(tmp_path, method):
    made = hydro_search(method)
    mso.save_results(made, tmp_path / "a.mso")
    read, prices = mso.load_results(tmp_path / "a.mso"), {"electricity": 0.3, "wages": 4}
    assert_same(read, made)
    assert_same(read.best.reprice(prices), made.best.reprice(prices))
    assert read.candidates_at(prices).equals(made.candidates_at(prices))
    assert mso.sensitivity(tmp_path / "a.mso").to_dict() == mso.sensitivity(made).to_dict()


@pytest.mark.slow
def test_results_of_a_net_hold_their_input(tmp_path):
    path = tmp_path / "a.mso"
    made = mso.simulate(
        "rts24", samples=20, seed=3, demand="chronological", hours=900, details=True, out=path
    )
    assert_same(mso.load_results(path), made)
    assert_same(mso.simulate(path, samples=20, seed=3, details=True), made)
    assert mso.load_results(path).versions["pandapower"].startswith("3.")
    assert [each.name for each in tmp_path.iterdir()] == ["a.mso"]


def test_details_can_be_had_later_from_a_file(stored):
    assert mso.load_results(stored).blame.equals(run(pumps(), 20, details=True).blame)


def test_a_file_cut_short_anywhere_says_so(stored):
    whole = stored.read_bytes()
    for size in (0, 10, 60, len(whole) // 2, len(whole) - 1):
        stored.write_bytes(whole[:size])
        with pytest.raises(mso.InputError, match=r"results\.mso: .*(cut short|empty)"):
            mso.load_results(stored)


def rewritten(path, name, change):
    with zipfile.ZipFile(path) as file:
        entries = {each: file.read(each) for each in file.namelist()}
    with zipfile.ZipFile(path, "w") as file:
        for each, data in entries.items():
            file.writestr(each, change(data) if each == name else data)
    return path


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("results.json", lambda data: data.replace(b'"format": 2', b'"format": 3'), "newer mso-pandapower"),
        ("results.json", lambda data: data.replace(b'"histories": 20', b'"histories": 19'), "damaged"),
        ("results.json", lambda data: data.replace(b'"block": 0', b'"block": -1'), "damaged"),
        ("results.json", lambda data: data.replace(b"team_hours:", b"team_hours:other "), "damaged"),
        ("results.json", lambda data: b"[" * 100_000, "damaged"),
        ("tally/components/failures.npy", lambda data: data[:-8], "damaged"),
        ("histories/eens.npy", lambda data: data.replace(b"'<f8'", b"'|O' "), "damaged"),
    ],
)
def test_a_changed_file_is_refused(stored, name, change, message):
    with pytest.raises(mso.InputError, match=message):
        mso.load_results(rewritten(stored, name, change))


def test_a_failed_write_leaves_the_old_file(stored, monkeypatch):
    def full(matrix):
        raise OSError(28, "No space left on device")

    before = stored.read_bytes()
    monkeypatch.setattr(archive, "to_npy", full)
    with pytest.raises(mso.InputError, match=r"No space left.*Free some space"):
        mso.save_results(run(pumps(), 5), stored)
    assert stored.read_bytes() == before
    assert list(stored.parent.iterdir()) == [stored]


def test_an_input_file_is_never_taken_for_the_results(tmp_path):
    (study := tmp_path / "study.toml").write_text("name = 'mine'")
    with pytest.raises(mso.InputError, match="exists and is not a results file"):
        run(pumps(), out=study)
    with pytest.raises(mso.InputError, match="is not a results file"):
        study.write_text("name = 'mine'\n" * 9)
        mso.load_results(study)


def test_exported_tables_hold_the_figures_and_keep_names_as_text(tmp_path):
    result = run(chain(part("=HYPERLINK(1)", failure="Exp(100)")), 10, details=True)
    files = {path.name: path for path in mso.export_tables(result, tmp_path / "new")}
    table = pd.read_csv(files["mso_components.csv"], encoding="utf-8-sig")
    assert table.component.tolist() == ["'=HYPERLINK(1)"]
    assert table.cm_jobs[0] == pytest.approx(result.cm_jobs.mean)
    assert {"mso_loads.csv", "mso_blame.csv", "mso_histories.csv"} <= set(files)
