"""The process of the `mso` command leaves out what it does not use, and no other process does."""

import subprocess
import sys

import pytest

PROGRAM = """
import sys
from mso_pandapower.cli import main
sys.argv = [{name!r}, "check", "hydro"]
main(standalone_mode=False)
print(*(bool(sys.modules.get(each)) for each in ("matplotlib", "pandapower.estimation.state_estimation")))
from pandapower.estimation.state_estimation import estimate
"""


@pytest.mark.slow
@pytest.mark.parametrize(("name", "loaded"), [("/bin/mso", "False False"), ("planning.py", "True True")])
def test_unused_libraries_are_not_loaded(name, loaded):
    done = subprocess.run([sys.executable, "-c", PROGRAM.format(name=name)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("No problem found") and done.stdout.splitlines()[-1] == loaded
