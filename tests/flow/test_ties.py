"""The screens choose the ties that the LP does, also where switches have no impedance."""

import pytest
from flow.cases import feeders, flow_of, random_states
from pytest import approx

from mso_pandapower.flow.kernel.layout import DEFER
from mso_pandapower.flow.kernel.state import WHOLE_STATE, run_screen


@pytest.mark.slow
@pytest.mark.parametrize("model", ["dc", "transport"])
@pytest.mark.parametrize("seed", range(4))
def test_the_screens_and_the_lp_close_the_same_ties(seed, model):
    net, keys, ties = feeders(seed)
    ours, theirs = (
        flow_of(net, keys, screened=screened, ties=ties, flow=model) for screened in (True, False)
    )
    settled = wanted = 0
    for levels in random_states(ours, 20, seed, 3):
        for _ in range(2):  # With the ties open, and then with the wanted ones closed.
            state, expected = ours.state(levels), theirs.state(levels)
            assert state.shed == approx(expected.shed, abs=ours.tolerance)
            assert state.flags.tolist() == expected.flags.tolist()
            settled += run_screen(ours.solver.screen, levels, WHOLE_STATE, 1.0) != DEFER
            wanted += state.flags[ours.ties].any()
            levels[ours.ties] = state.flags[ours.ties]
    assert wanted > 10
    assert settled > (39 if model == "transport" else 10)
