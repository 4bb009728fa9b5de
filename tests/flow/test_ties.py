"""The screens choose the ties that the LP does, also where switches have no impedance."""

import numpy as np
import pandapower as pp
import pytest
from flow.cases import add_gen, add_line, buses, element_keys, flow_of, random_states
from pytest import approx

from mso_pandapower.flow.kernel.layout import DEFER
from mso_pandapower.flow.kernel.state import WHOLE_STATE, run_screen


def feeders(seed, size=14):
    """Two random trees with tight ratings, some bus-bus switches in them, and five ties of both kinds."""
    rng = np.random.default_rng(seed)
    net = buses(size, 20.0)
    for bus in (0, 1):
        add_gen(net, bus, 40)
    for bus in range(2, size):
        parent = int(rng.integers(bus))
        if rng.random() < 0.25:
            pp.create_switch(net, parent, bus, "b")
        else:
            add_line(net, parent, bus, rng.choice([12, 40, 40]), rng.uniform(1, 5))
    loaded = rng.choice(np.arange(2, size), 8, replace=False)
    pp.create_loads(net, loaded, rng.integers(1, 6, len(loaded)))
    keys = element_keys(net, ("line", "switch", "gen"))
    ties = []
    for number in range(5):
        start, end = rng.choice(size, 2, replace=False)
        kind, target = ("b", end) if number < 2 else ("l", add_line(net, start, end, rng.choice([3, 8, 40])))
        ties.append(pp.create_switch(net, start, target, kind, closed=False))
    return net, keys, ties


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
