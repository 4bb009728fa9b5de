"""pandapower's awkward nets give sane states. tests/benchmarks/flow_agreement.py has them all."""

import pytest
from flow.agreement import assert_sane
from flow.cases import flow_of, named_net


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "create_cigre_network_hv",
        "ieee_european_lv_asymmetric",
        "iceland",
        "case300",
    ],
)
def test_failing_lines_and_sources(name):
    flow = flow_of(named_net(name))
    assert flow.intact.shed == 0
    assert_sane(flow, 3)
