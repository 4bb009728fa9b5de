"""The example of the manual that starts from a simulated log."""

import shutil

import pandas as pd
import pytest
from click.testing import CliRunner
from studies import ROOT

import mso_pandapower as mso
from mso_pandapower.cli import main

pytestmark = pytest.mark.slow
EXAMPLE = ROOT / "docs/examples/oberrhein-assets"


def test_the_stored_components_are_the_fit_of_the_log_and_the_study_takes_them(tmp_path):
    folder = shutil.copytree(EXAMPLE.parent, tmp_path / "examples") / EXAMPLE.name
    (folder / "fitted.csv").unlink()
    records = [folder / "simulated-outages.csv", "--assets", folder / "simulated-register.csv"]
    options = ["--begin", "2005-01-01", "--end", "2025-01-01", "--out", folder / "fitted.csv"]
    assert CliRunner().invoke(main, ["fit", *map(str, records + options)]).exit_code == 0
    ours, stored = (pd.read_csv(each / "fitted.csv") for each in (folder, EXAMPLE))
    pd.testing.assert_frame_equal(ours.drop(columns="failure"), stored.drop(columns="failure"), rtol=1e-3)
    laws = [table.failure.str.extractall(r"([\d.]+(?:e[+-]?\d+)?)").astype(float) for table in (ours, stored)]
    pd.testing.assert_frame_equal(*laws, rtol=1e-3)
    # Doing nothing misses the target, so the search has work to do.
    with pytest.warns(mso.StudyWarning, match="placeholders.*2 of 183"):  # The transformers' repairs.
        today = mso.simulate(folder / "study.toml", strategy="run to failure", samples=100)
    assert today.customer_indices.saidi.mean / 5 > 3.5
