import json
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from studies import hydro_search, pumps
from systems import chain, part, run

import mso_pandapower as mso
from mso_pandapower.io.results import archive

DATA = Path(__file__).parents[1] / "data"


def assert_same(read, made):
    assert read.to_dict() == made.to_dict()
    assert str(read) == str(made)
    for (name, table), other in zip(read.tables().items(), made.tables().values(), strict=True):
        pd.testing.assert_frame_equal(table, other, check_exact=True, obj=name)


@pytest.fixture
def stored(tmp_path):
    mso.save_results(run(pumps(), 20), tmp_path / "results.mso")
    return tmp_path / "results.mso"


@pytest.mark.parametrize("method", ["race", "two-stage", "local"])
def test_a_search_read_back_and_repriced_equals_the_run(tmp_path, method):
    made = hydro_search(method)
    mso.save_results(made, tmp_path / "a.mso")
    read, prices = mso.load_results(tmp_path / "a.mso"), {"electricity": 0.3, "wages": 4}
    assert_same(read, made)
    assert_same(read.best.reprice(prices), made.best.reprice(prices))
    assert read.candidates_at(prices).equals(made.candidates_at(prices))
    assert mso.sensitivity(tmp_path / "a.mso").to_dict() == mso.sensitivity(made).to_dict()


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


def test_format_1_opens_whole():
    read = mso.load_results(DATA / "results-format-1.mso")
    expected = json.loads((DATA / "results-format-1.json").read_text())
    assert (read.best.strategy, read.best.teams, read.best.stock) == tuple(expected["plan"])
    for name, columns in expected["tables"].items():
        table = read.tables()[name]
        for column, total in columns.items():
            assert table[column].sum() == pytest.approx(total, rel=1e-9), f"{name}.{column}"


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
        ("results.json", lambda data: data.replace(b'"format": 1', b'"format": 2'), "newer mso-pandapower"),
        ("results.json", lambda data: b"[" * 100_000, "damaged"),
        ("blocks/0/tally.npy", lambda data: data[:-8], "damaged"),
        ("blocks/0/quantities.npy", lambda data: data.replace(b"'<f8'", b"'|O' "), "damaged"),
    ],
)
def test_a_changed_file_is_refused(stored, name, change, message):
    with pytest.raises(mso.InputError, match=message):
        mso.load_results(rewritten(stored, name, change))


def test_a_failed_write_leaves_the_old_file(stored, monkeypatch):
    def full(block):
        raise OSError(28, "No space left on device")

    before = stored.read_bytes()
    monkeypatch.setattr(archive, "block_to_arrays", full)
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


@pytest.mark.parametrize(
    ("name", "eens", "samples"),
    [("steady", 279.04103013956046, 40), ("pv-island", 180, 20), ("guessed-voltage", 3423.833765112322, 20)],
)
def test_results_that_a_corrected_rule_would_change_keep_their_figures(tmp_path, name, eens, samples):
    """The first release started every age at 0, let PV hold up an island, and took a bus with no voltage."""
    read = mso.load_results(DATA / f"results-format-1-{name}.mso")
    assert read.to_dict()["eens"]["mean"] == pytest.approx(eens)
    assert len(read.tables()["histories"]) == samples
    assert read.eens.stderr == pytest.approx(read.histories.eens.sem(), abs=1e-9)
    for again in (lambda: read.loads, lambda: read.blame, read.event_log):
        with pytest.raises(mso.InputError, match="Simulate anew"):
            again()
    assert "Simulate anew" in mso.write_report(read, tmp_path / "a.html").read_text(encoding="utf-8")
