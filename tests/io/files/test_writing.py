import csv
import os

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mso_pandapower.common.errors import InputError
from mso_pandapower.io.files.formula_guard import guard, unguard
from mso_pandapower.io.files.writing import atomic_write, check_writable, write_csv
from mso_pandapower.io.tables.reader import read_table


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def test_a_failed_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "out.txt"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_a_new_file_has_normal_permissions(tmp_path):
    (tmp_path / "plain").touch()
    with atomic_write(tmp_path / "out.txt") as temporary:
        assert (temporary.parent, temporary.suffix) == (tmp_path.resolve(), ".txt")
        temporary.write_text("new")
    assert (tmp_path / "out.txt").read_text() == "new"
    assert (tmp_path / "out.txt").stat().st_mode == (tmp_path / "plain").stat().st_mode


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_links_and_modes_are_kept(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    with atomic_write(link) as temporary:
        temporary.write_text("new")
    assert (link.is_symlink(), target.read_text(), target.stat().st_mode & 0o777) == (True, "new", 0o600)


def test_check_writable(tmp_path):
    check_writable(tmp_path / "out.json")
    assert list(tmp_path.iterdir()) == []
    with pytest.raises(InputError, match="does not exist"):
        check_writable(tmp_path / "missing" / "out.json")
    with pytest.raises(InputError, match="folder"):
        check_writable(tmp_path)


def test_formulas_are_guarded_and_numbers_are_not(tmp_path):
    path = tmp_path / "out.csv"
    write_csv(
        pd.DataFrame({"=A1": ["+1", "\t@x", "a;=1", -2, None], "n": [-1, 0.1 + 0.2, 1e-300, None, 1]}), path
    )
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")
    assert rows_of(path) == [
        ["'=A1", "n"],
        ["'+1", "-1.0"],
        ["\t'@x", "0.30000000000000004"],
        ["a;'=1", "1e-300"],
        ["-2", ""],
        ["", "1.0"],
    ]


def test_a_named_index_is_written(tmp_path):
    write_csv(pd.DataFrame({"n": [1]}, index=pd.Index(["-a"], name="name")), tmp_path / "out.csv")
    assert rows_of(tmp_path / "out.csv") == [["name", "n"], ["'-a", "1"]]


def test_tables_come_back_as_written(tmp_path):
    names = ["=1+1", "'=x", "'s-Hertogenbosch", "-", "001", "NA", 'a "b", c', "Süd;-1", '="x"']
    records = [{"name": name, "rate": 1.125, "failure": "Wb(1000, 1.125)"} for name in names]
    write_csv(pd.DataFrame(records), tmp_path / "out.csv")
    table = read_table(tmp_path / "out.csv", {"name": "text", "rate": "number", "failure": "time"})
    assert [row.cells for row in table.rows] == records


@settings(max_examples=200, deadline=None)
@given(st.text("'\"=-@;\t\n a", max_size=8))
def test_the_guard_can_be_undone(text):
    assert unguard(guard(text)) == text
    assert not guard(text).lstrip().startswith(("=", "-", "@"))
