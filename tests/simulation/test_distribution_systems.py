"""RBTS Bus 2 and a feeder of four loads, against their first-order analysis."""

import pytest
from distribution_systems import EXPECTED, four_loads

import mso_pandapower as mso

OVERLAPS = 0.01


@pytest.mark.slow
@pytest.mark.parametrize(("system", "case"), EXPECTED)
def test_the_indices_and_the_cost(system, case):
    net = mso.networks.rbts_bus2(case) if system == "rbts_bus2" else four_loads(case)
    result = mso.simulate(net, samples=20_000, seed=1, workers=1)
    found = (result.customer_indices.saifi, result.customer_indices.saidi, result.eens, result.loss.total)
    for estimate, expected in zip(found, EXPECTED[system, case], strict=True):
        if expected is not None:
            assert abs(estimate.mean - expected) <= 4 * estimate.stderr + OVERLAPS * expected
