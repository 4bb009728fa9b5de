import pickle
import shutil

import pytest

from mso_pandapower import InputError
from mso_pandapower.common.fingerprint import PACKAGE, package_digest
from mso_pandapower.simulation import cluster


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(PACKAGE, tmp_path / "copy", ignore=shutil.ignore_patterns("__pycache__"))


def test_line_ends_and_stray_files_are_no_other_source(copy):
    for path in copy.rglob("*.py"):
        path.write_bytes(b"\r\n".join(path.read_bytes().split(b"\n")))
    (copy / "plots - Copy.py").write_text("x = 1")
    assert package_digest(copy) == package_digest(PACKAGE)


@pytest.mark.parametrize("name", ["model/plans.py", "flow/solver.py", "simulation/rare/tables.py"])
def test_a_worker_with_other_source_refuses(copy, name):
    with (copy / name).open("a") as file:
        file.write("x = 1\n")
    with pytest.raises(InputError, match="another version"):
        cluster._run_blocks("run", pickle.dumps((package_digest(copy), b"not for this source")), [])
