"""Inner functions give the same answers whether `linking` applies or numba compiles in its own way."""

import numba
import numpy as np
import pytest

from mso_pandapower.compiling import linking
from mso_pandapower.compiling.decorators import called, inlined

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


@pytest.mark.parametrize("applies", [True, False])
def test_nested_functions_are_right_and_compiled_once(monkeypatch, applies):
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

    outer = numba.njit(lambda values: sum_of_powers(values))
    assert outer(np.arange(1.0, 11.0)) == 385 + 55**2
    (compiled,) = power.overloads.values()
    assert isinstance(compiled.library, linking._LinkedOnly) == applies
