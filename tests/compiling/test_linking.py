"""Inner functions give the same answers whether `linking` applies or numba compiles in its own way."""

import numba
import numpy as np
import pytest

from mso_pandapower.compiling import entry_points, linking
from mso_pandapower.compiling.decorators import called, inlined

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


@pytest.mark.parametrize("applies", [True, False])
def test_nested_functions_are_right_and_compiled_once(monkeypatch, tmp_path, applies):
    monkeypatch.setattr(entry_points, "ENTRY_POINTS", {})
    if not applies:
        monkeypatch.setattr(linking, "TESTED", set())
    elif numba.version_info.short not in linking.TESTED:
        pytest.skip("this numba compiles in its own way")

    @inlined
    def power(value, exponent):
        return value**exponent

    @called
    def sum_of_powers(values):
        total = 0.0
        for value in values:
            total += power(value, 2) + power(value, 3)
        return total

    def outer(values: np.ndarray) -> float:
        return sum_of_powers(values)

    monkeypatch.setenv("MSO_ENGINE_CACHE", str(tmp_path))
    assert entry_points.entry_point(outer)(np.arange(1.0, 11.0)) == 385 + 55**2
    (compiled,) = power.overloads.values()
    assert isinstance(compiled.library, linking._LinkedOnly) == applies
