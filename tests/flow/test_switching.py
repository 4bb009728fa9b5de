"""Shutdown in a net, and ties."""

from itertools import product

import numpy as np
import pandapower as pp
import pytest
from flow.cases import (
    EVERY_KIND,
    add_gen,
    add_line,
    buses,
    element_keys,
    flagged,
    flow_of,
    levels_with,
    named_net,
    shed,
    triangle,
)
from pytest import approx

from mso_pandapower.common.errors import InputError


def station(units, outlet, demand):
    """Units of (capacity, minimum load), each behind a breaker; then a line to the load."""
    net = buses(len(units) + 2)
    add_line(net, 0, 1, outlet)
    pp.create_load(net, 1, demand)
    for bus, (capacity, _) in enumerate(units, 2):
        add_gen(net, bus, capacity)
        pp.create_switch(net, bus, 0, "b")
    min_loads = {("gen", row): least for row, (_, least) in enumerate(units)}
    return flow_of(net, element_keys(net, ("gen", "switch", "line")), min_loads=min_loads)


def test_the_breaker_of_a_stopped_unit_is_in_shutdown():
    flow = station([(25, 0), (25, 0)], 50, 50)
    assert flagged(flow) == set()
    assert flagged(flow, "gen 1") == flagged(flow, "switch 1") == {"gen 1", "switch 1"}
    assert flagged(flow, "line 0") == set(map(str, flow.elements))


def test_of_two_turbines_behind_too_small_an_outlet_the_first_declared_runs():
    flow = station([(25, 12.52), (25, 12.52)], 50, 50)
    assert flagged(flow, ("line 0", 0.51)) == set()
    assert (shed(flow, ("line 0", 0.5)), flagged(flow, ("line 0", 0.5))) == (
        approx(25),
        {"gen 1", "switch 1"},
    )
    assert (shed(flow, ("gen 0", 0.5)), flagged(flow, ("gen 0", 0.5))) == (approx(25), {"gen 0", "switch 0"})


@pytest.mark.parametrize("seed", range(4))
def test_the_units_left_running_give_the_most_output_of_any_choice(seed):
    rng = np.random.default_rng(seed)
    capacity = rng.integers(10, 40, 5)
    least = capacity - rng.integers(0, 6, 5)
    flow = station(list(zip(capacity, least.tolist(), strict=True)), 200, 200)
    for outlet in range(5, 140, 15):
        choices = [np.array(on, bool) for on in product((1, 0), repeat=5) if least @ on <= outlet]
        best = max(choices, key=lambda on: min(capacity @ on, outlet))
        state = flow.state(levels_with(flow, ("line 0", outlet / 200)))
        assert state.shed == approx(200 - min(capacity @ best, outlet))
        assert np.array_equal(~state.flags[:5], best)


def test_no_output_is_reported_that_needs_a_unit_below_its_minimum():
    """Line 2 takes 2/3 of gen 0's output and 1/3 of gen 1's, so gen 0 at its minimum costs output."""
    net = triangle(100)
    net.line.loc[[0, 1], "max_i_ka"] *= 10
    add_gen(net, 1, 80)
    flow = flow_of(net, min_loads={("gen", 0): 6.0})
    assert (shed(flow), flagged(flow)) == (approx(20), {"gen 0"})
    assert shed(flow_of(net, min_loads={("gen", 0): 5.0})) == approx(15)


def test_a_minimum_load_on_a_branch_is_refused():
    with pytest.raises(InputError, match="component 'line 1', min_load"):
        flow_of(triangle(), min_loads={("line", 1): 5.0})


def ring(tie_rating, tie_kind="l"):
    """Two feeders from bus 0, 0-1-2 and 0-3-4, with 10 MW at each bus and a tie from 2 to 4."""
    net = buses(6)
    pp.create_ext_grid(net, 0)
    for start, end in ((0, 1), (1, 2), (0, 3), (3, 4)):
        add_line(net, start, end, 100)
        pp.create_load(net, end, 10)
    line = add_line(net, 5, 4, tie_rating)
    pp.create_switch(net, 2, 5, "b", closed=tie_kind == "l")
    pp.create_switch(net, 4, line, "l", closed=tie_kind == "b")
    return net


def restored(flow, *out):
    """The ties that close, and the shedding then."""
    levels = levels_with(flow, *out)
    closed = [tie for tie in flow.ties if flow.state(levels).flags[tie]]
    levels[closed] = 1.0
    return [flow.elements[tie].row for tie in closed], flow.state(levels).shed


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "tie"), [("b", 0), ("l", 1)])
@pytest.mark.parametrize("solver", ["highs", "pandapower"])
def test_a_tie_closes_only_where_it_restores_load_and_within_its_rating(kind, tie, solver):
    flow = flow_of(ring(15, kind), solver=solver, ties=[tie])
    assert restored(flow) == ([], 0)
    assert shed(flow, "line 0") == approx(20)
    assert restored(flow, "line 0") == ([tie], approx(5))
    assert restored(flow, "line 1") == ([tie], 0)
    assert restored(flow, "line 0", "line 2") == ([], approx(40))
    assert restored(flow, "line 0", "line 4") == ([], approx(20))


def test_ties_in_series_close_together_unless_one_has_failed():
    net = ring(100)
    net.switch["closed"] = False
    flow = flow_of(net, element_keys(net, EVERY_KIND), ties=[0, 1])
    assert restored(flow, "line 0") == ([0, 1], 0)
    assert restored(flow, "line 0", "switch 1") == ([], approx(20))


def test_a_closed_switch_is_no_tie():
    with pytest.raises(InputError, match="switch, row 0: a tie is normally open"):
        flow_of(ring(100), ties=[0])


@pytest.mark.slow
def test_mv_oberrhein_with_its_open_switches_as_ties():
    net = named_net("mv_oberrhein")
    flow = flow_of(net, ties=net.switch.index[~net.switch.closed])
    assert len(flow.ties) == 6 and restored(flow) == ([], 0)
    helped = []
    for line in net.line.index[::4]:
        before, (closed, after) = shed(flow, f"line {line}"), restored(flow, f"line {line}")
        every_tie = levels_with(flow, f"line {line}")
        every_tie[flow.ties] = 1.0
        assert after <= flow.shedding(every_tie) + flow.tolerance
        assert bool(closed) == (after < before - flow.tolerance)
        helped += [(line, closed, after)] if closed else []
    assert len(helped) > 20
    line, closed, after = helped[0]
    levels = levels_with(flow, f"line {line}", *((f"switch {row}", 1.0) for row in closed))
    assert flow.pandapower_shedding(levels) == approx(after, abs=1e-3)
