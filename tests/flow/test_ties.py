"""The screens choose the ties that the LP does, also where switches have no impedance."""

from itertools import product

import numpy as np
import pandapower as pp
import pytest
from flow.cases import add_gen, add_line, buses, feeders, flow_of, random_states
from pytest import approx

from mso_pandapower.flow import screen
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


@pytest.mark.parametrize("kept", [1, 128])
def test_a_kept_choice_of_ties_serves_only_the_same_outages(monkeypatch, kept):
    """Two feeders of 1 MW. A tie is wanted only for a feeder whose line carries less than that."""
    monkeypatch.setattr(screen, "KEPT_TIE_CHOICES", kept)
    net = buses(3)
    add_gen(net, 0, 10)
    for bus in (1, 2):
        add_line(net, 0, bus, 4)
        pp.create_load(net, bus, 1)
    add_line(net, 1, 2, 4)
    tie = pp.create_switch(net, 1, 2, "l", closed=False)
    flow = flow_of(net, [("line", 0), ("line", 1)], ties=[tie], flow="transport")
    for first, second, closed in [*product((0, 0.1, 0.5, 1), (0, 0.1, 0.5, 1), (0, 1))] * 2:
        levels = np.array([first, second, closed], float)
        assert run_screen(flow.solver.screen, levels, WHOLE_STATE, 1.0) != DEFER
        assert flow.solver.screen.stopped[-1] == (min(first, second) < 0.25 < max(first, second))
