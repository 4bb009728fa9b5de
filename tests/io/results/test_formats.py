"""Every stored format opens whole, and a figure can be added without a new one.

Each `results-NAME.json` holds the tables as the version that wrote its oldest sample gave them.
"""

import io
import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mso_pandapower as mso
from mso_pandapower.io.results import archive, named_arrays

DATA = Path(__file__).parents[1] / "data"
SAMPLE = DATA / "results-format-2-every-counter.mso"


def assert_holds_the_tables(results, name):
    tables = results.tables()
    for title, columns in json.loads((DATA / f"results-{name}.json").read_text()).items():
        for column, values in columns.items():
            found, expected = tables[title][column], np.array(values, float)
            np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-12, err_msg=f"{title}.{column}")


def entries_of(path):
    with zipfile.ZipFile(path) as file:
        return {name: file.read(name) for name in file.namelist()}


def edited(path, without=(), adding=None, keep_listed=False, source=SAMPLE):
    """The sample as a version with fewer figures, or with more, would have written it."""
    entries = entries_of(source)
    index = json.loads(entries["results.json"])
    for name in without:
        del entries[f"{name}.npy"]
        if not keep_listed:
            index["arrays"].remove(name)
    if adding:
        index["arrays"].append(adding)
        entries[f"{adding}.npy"] = entries["tally/components/failures.npy"]
    entries["results.json"] = json.dumps(index, indent=1)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as file:
        for name, data in entries.items():
            file.writestr(name, data)
    return path


def test_format_1_opens_whole():
    read = mso.load_results(DATA / "results-format-1.mso")
    expected = json.loads((DATA / "results-format-1.json").read_text())
    assert (read.best.strategy, read.best.teams, read.best.stock) == tuple(expected["plan"])
    for name, columns in expected["tables"].items():
        table = read.tables()[name]
        for column, total in columns.items():
            assert table[column].sum() == pytest.approx(total, rel=1e-9), f"{name}.{column}"


@pytest.mark.parametrize("name", ["every-counter", "boosted"])
@pytest.mark.parametrize("version", range(1, archive.FORMAT + 1))
def test_each_format_gives_every_cell_of_every_table(version, name):
    path = DATA / f"results-format-{version}-{name}.mso"
    assert json.loads(entries_of(path)["results.json"])["format"] == version
    assert_holds_the_tables(mso.load_results(path), name)


def test_protection_weather_sectors_and_the_ac_check_open_whole():
    read = mso.load_results(DATA / "results-format-2-distribution.mso")
    assert {"causes", "weather", "sectors", "ac_check"} <= set(read.tables())
    assert_holds_the_tables(read, "distribution")


def test_time_series_and_storage_open_whole():
    read = mso.load_results(DATA / "results-format-2-steps.mso")
    assert (read.study.series.step_hours, len(read.study.storage_units)) == (1.5, 2)
    assert_holds_the_tables(read, "steps")


@pytest.mark.parametrize("old", sorted(DATA.glob("results-format-1*.mso")), ids=lambda path: path.stem)
def test_format_1_saved_again_is_the_same_in_the_current_format(tmp_path, old):
    before = mso.load_results(old)
    mso.save_results(before, shutil.copy(old, tmp_path / "a.mso"))
    after = mso.load_results(tmp_path / "a.mso")
    assert json.loads(entries_of(tmp_path / "a.mso")["results.json"])["format"] == archive.FORMAT
    assert after.to_dict() == before.to_dict()
    for name, table in before.tables().items():
        pd.testing.assert_frame_equal(after.tables()[name], table, check_exact=True, obj=name)


def test_numpy_alone_finds_a_figure_by_its_name():
    expected = json.loads((DATA / "results-every-counter.json").read_text())
    with np.load(SAMPLE) as arrays:
        assert arrays["tally/components/pm_hours"][0].tolist() == expected["components"]["pm_hours"]
        assert arrays["tally/stores/demands"][0].tolist() == expected["stores"]["demands"]
        assert arrays["details/eens"][0].tolist() == expected["loads"]["eens"]
        assert arrays["histories/eens"][:, 0].tolist() == expected["histories"]["eens"]


@pytest.mark.parametrize(
    "sample", [SAMPLE, *(DATA / f"results-format-2-{name}.mso" for name in ("distribution", "steps"))]
)
def test_no_stored_name_is_ever_dropped(tmp_path, sample):
    mso.save_results(mso.load_results(sample), tmp_path / "a.mso")
    assert set(entries_of(tmp_path / "a.mso")) == set(entries_of(sample))


@pytest.mark.parametrize("version", [1, 2])
def test_a_version_with_a_new_counter_reads_each_old_one_into_its_new_place(monkeypatch, version):
    path = DATA / f"results-format-{version}-every-counter.mso"
    old = mso.load_results(path)
    columns = named_arrays.figure_columns(old._context)
    components = len(old.study.components)
    moved = {name: own + components for name, own in columns["tally"].items()}
    columns["tally"] = {"components/new": np.arange(components)} | moved
    monkeypatch.setattr(named_arrays, "figure_columns", lambda context: columns)
    means = mso.load_results(path)._block.tally.mean
    assert np.isnan(means[:components]).all()
    np.testing.assert_array_equal(means[components:], old._block.tally.mean)


def test_a_counter_that_a_file_lacks_is_blank_and_stays_so(tmp_path):
    path = edited(tmp_path / "a.mso", without=["tally/components/pm_wait_hours"])
    mso.save_results(mso.load_results(path), path)
    table = mso.load_results(path).components
    blank = ["pm_wait_hours", "pm_wait_hours_stderr"]
    assert table[blank].isna().all(axis=None)
    assert table.drop(columns=blank).equals(mso.load_results(SAMPLE).components.drop(columns=blank))


def test_an_unpriced_quantity_that_a_file_lacks_spoils_no_cost(tmp_path):
    read = mso.load_results(edited(tmp_path / "a.mso", without=["histories/lolf"]))
    whole = mso.load_results(SAMPLE)
    assert np.isnan(read.lolf.mean)
    assert read.loss == whole.loss
    assert read.event_log().equals(whole.event_log())


def test_nor_does_it_spoil_a_search_or_its_sensitivity(tmp_path):
    whole = mso.load_results(DATA / "results-format-1.mso")
    mso.save_results(whole, tmp_path / "whole.mso")
    read = mso.load_results(edited(tmp_path / "a.mso", ["histories/lolf"], source=tmp_path / "whole.mso"))
    blank = ["lolf", "lolf_stderr"]
    assert read.candidates.lolf.isna().all()
    pd.testing.assert_frame_equal(read.candidates.drop(columns=blank), whole.candidates.drop(columns=blank))
    assert mso.sensitivity(read).to_dict() == mso.sensitivity(whole).to_dict()


def test_a_figure_from_a_later_version_is_passed_over(tmp_path):
    path = edited(tmp_path / "a.mso", adding="tally/components/inspections")
    assert_holds_the_tables(mso.load_results(path), "every-counter")


@pytest.mark.parametrize(
    ("name", "keep_listed"), [("tally/components/failures", True), ("histories/team_hours", False)]
)
def test_a_lost_array_or_a_missing_cost_is_damage(tmp_path, name, keep_listed):
    with pytest.raises(mso.InputError, match="damaged"):
        mso.load_results(edited(tmp_path / "a.mso", without=[name], keep_listed=keep_listed))


def test_a_damaged_file_of_format_1_is_refused(tmp_path):
    entries = entries_of(DATA / "results-format-1-every-counter.mso")
    narrower = io.BytesIO()
    np.save(narrower, np.load(io.BytesIO(entries["blocks/0/tally.npy"]))[:, :-1])
    with zipfile.ZipFile(tmp_path / "a.mso", "w") as file:
        for name, data in (entries | {"blocks/0/tally.npy": narrower.getvalue()}).items():
            file.writestr(name, data)
    with pytest.raises(mso.InputError, match="damaged"):
        mso.load_results(tmp_path / "a.mso")


@pytest.mark.slow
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
