"""`mso fit`, and the files that it writes."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from mso_pandapower.cli import main

LIVES = "Component;Kind;Age (years);Failed\n=A1;$x^$;12,5;no\nB;$x^$;7,5;yes\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("lives.csv").write_text(LIVES, "utf-8-sig")


def fit(*arguments):
    return CliRunner().invoke(main, ["fit", "lives.csv", *arguments], catch_exceptions=False)


def test_it_prints_the_laws_as_text_or_json():
    assert "0.05 (0.00127 to 0.279)  Exp(175200)" in fit().stdout
    for option in ("LogN(mean=10, std=4)", "$x^$=LogN(mean=10, std=4)"):
        (kind,) = json.loads(fit("--json", "--repair", option).stdout)["kinds"]
        assert (kind["failure"], kind["repair"], kind["shape"]) == ("Exp(175200)", "LogN(10, 4)", None)


@pytest.mark.slow
@pytest.mark.parametrize("plot", ["fit.png", "fit.svg"])
def test_it_replaces_its_own_files_and_no_others(plot):
    Path(plot).write_text("mine")
    refused = fit("--out", "rows.csv", "--plot", plot)
    assert (refused.exit_code, Path(plot).read_text(), Path("rows.csv").exists()) == (2, "mine", False)
    Path(plot).unlink()
    assert [fit("--out", "rows.csv", "--plot", plot).exit_code for _ in range(2)] == [0, 0]
    assert Path("rows.csv").read_text("utf-8-sig").splitlines()[1].startswith("'=A1,$x^$,Exp(175200),,109500")
