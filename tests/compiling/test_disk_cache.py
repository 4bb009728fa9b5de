import runpy

import numba
import pytest

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
SOURCE = """
from mso_pandapower.compiling.decorators import entry_point

@entry_point
def triple(x):
    return 3 * x
"""
DAMAGE = {
    "empty": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "garbage": lambda data: bytes(range(256)) * 9,
    "a hole": lambda data: data[: len(data) // 8] + b"\xff" * 40 + data[len(data) // 8 + 40 :],
}


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_is_rebuilt(tmp_path, monkeypatch, suffix, damage):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    (tmp_path / "small.py").write_text(SOURCE)

    def is_from_cache():
        triple = runpy.run_path(str(tmp_path / "small.py"), run_name="runpy")["triple"]
        assert triple(14) == 42
        return bool(triple.stats.cache_hits)

    assert [is_from_cache(), is_from_cache()] == [False, True]
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [is_from_cache(), is_from_cache()] == [False, True]
