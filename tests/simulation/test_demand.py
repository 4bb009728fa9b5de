"""Lost energy under a profile, in total and for each load, against sums made step by step."""

import math
from itertools import product

import numpy as np
import pytest
from pytest import approx
from systems import assert_near, cell, chain, lines_net, once, part, run

import mso_pandapower as mso
from mso_pandapower.model.demand import Profile

DAY = np.array([0.3, 0.45, 0.9, 1.0, 0.6, 0.85, 0.5, 0.35])
RANDOM = np.random.default_rng(1).uniform(0.1, 1, 3000)
LOADS = {1: 40.0, 2: 30.0, 3: 5.0}
# A triangle, and a spur from bus 2.
LINES, RATINGS = [(0, 1), (0, 2), (1, 2), (2, 3)], [60, 55, 100, 100]
LIFE, REPAIR = 40.0, 10.0


def meshed_net():
    net = lines_net(LINES, LOADS, RATINGS)
    mso.create_components(
        net, "line", net.line.index, failure=f"Exp({LIFE})", repair=f"Exp({REPAIR})", ages_in_shutdown=True
    )
    return net


def shed_by_load(up, scale):
    """While the triangle is whole no rating binds. Any other state is radial, and sheds pro rata."""
    wanted = scale * np.array(list(LOADS.values()))
    served = wanted * [1, 1, up[3]]
    feeds = [RATINGS[0] * up[0], RATINGS[1] * up[1]]
    areas = [([0, 1, 2], sum(feeds))] if up[2] else [([0], feeds[0]), ([1, 2], feeds[1])]
    for loads, feed in areas:
        served[loads] *= min(1, feed / served[loads].sum())
    return wanted - served


def enumerated(shed_in):
    """EENS, hours and entries of one pass through the profile, for each column that `shed_in` gives."""
    energy = hours = entries = 0
    for up in product((0, 1), repeat=len(LINES)):
        chance = math.prod((LIFE if each else REPAIR) / (LIFE + REPAIR) for each in up)
        for before, scale in zip(np.roll(DAY, 1), DAY, strict=True):
            out = shed_in(up, scale) > 1e-9
            energy, hours = energy + chance * shed_in(up, scale), hours + chance * out
            entries += chance * (out & ~(shed_in(up, before) > 1e-9))
            for line, is_up in enumerate(up):
                other = (*up[:line], 1 - is_up, *up[line + 1 :])
                entries += chance / (LIFE if is_up else REPAIR) * (~out & (shed_in(other, scale) > 1e-9))
    return np.array([energy, hours, entries])


def in_steady_state(**options):
    return run(meshed_net(), 4000, hours=10 * len(DAY), start="steady", profile=DAY, **options)


def test_chronological_matches_an_enumeration_of_states_and_hours():
    result = in_steady_state(details=True)
    totals = enumerated(lambda up, scale: shed_by_load(up, scale).sum())
    for estimate, expected in zip((result.eens, result.lole, result.lolf), totals, strict=True):
        assert_near(estimate, 10 * expected)
    for column, row in zip(("eens", "outage_hours", "interruptions"), enumerated(shed_by_load), strict=True):
        for bus, expected in zip(LOADS, row, strict=True):
            assert_near(cell(result.loads, f"bus {bus}", column), 10 * expected)
    assert (result.loads.eens.sum(), result.blame.eens_share.sum()) == approx([result.eens.mean] * 2)


def test_peak_takes_the_shortfall_from_the_output_at_reference_demand():
    result = in_steady_state(demand="peak")
    totals = enumerated(lambda up, scale: max(0, shed_by_load(up, 1).sum() - 75 * (1 - scale)))
    for estimate, expected in zip((result.eens, result.lole, result.lolf), totals, strict=True):
        assert_near(estimate, 10 * expected)
    with pytest.raises(mso.InputError, match="chronological"):
        result.loads  # noqa: B018


def stepwise(scales, step, start, end, shed_at):
    """Energy, hours and entries of one outage."""
    steps = np.arange(math.floor(start / step + 1e-9), math.ceil(end / step - 1e-9))
    hours = np.minimum(end, (steps + 1) * step) - np.maximum(start, steps * step)
    shed = shed_at(scales[steps % len(scales)] / scales.max())
    return shed @ hours, hours[shed > 0].sum(), np.count_nonzero(np.diff(1 * (shed > 0), prepend=0) == 1)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["chronological", "peak"])
@pytest.mark.parametrize(
    ("scales", "step", "start", "length", "hours"),
    [
        (DAY, 1, 2.25, 0.5, 4),
        (DAY, 1, 3, 3, 7),
        (DAY, 1, 40_000.5, 30_000.25, 100_000),
        (DAY[:3], 0.1, 700.33, 600.2, 1500),
        (DAY, 1 / 3, 500, 400, 1000),
        (DAY, 24, 100, 90, 200),
        (RANDOM, 1, 1700.7, 1650.1, 3400),
        (RANDOM, 0.25, 90_000.1, 80_000, 200_000),
        (RANDOM[:2048], 1, 409_600, 400_000, 819_200),
        (RANDOM[:257], 1, 9000.5, 8000, 20_000),
    ],
    ids=lambda value: f"{len(value)} steps" if isinstance(value, np.ndarray) else f"{value:.6g}",
)
def test_one_outage_is_integrated_exactly(scales, step, start, length, hours, method):
    parts = [part("a", failure=start, repair=length), part("b", capacity=5.5)]
    result = once(parts, profile=Profile.of(scales / scales.max(), step), hours=hours, method=method)
    expected = stepwise(scales, step, start, start + length, lambda s: np.maximum(10 * s - 5.5, 0))
    assert (result.eens.mean, result.lole.mean, result.lolf.mean) == approx(expected)
    assert result.demand == approx(stepwise(scales, step, 0, hours, lambda s: 10 * s)[0])
    assert result.over_time.output.mean() * hours == approx(result.supplied.mean)
    assert result.blame.eens_share["a"] == approx(expected[0])
    if method == "chronological":
        assert result.loads.loc["town", ["eens", "outage_hours", "interruptions"]].tolist() == approx(
            expected
        )


def test_a_long_outage_on_a_curve_with_several_bends():
    # Each load has a strong line that fails, and a weak one beside it on a path of its own.
    net = lines_net([(0, 1), (1, 2), (1, 3), (0, 2), (0, 3)], {2: 10, 3: 20}, [100, 100, 100, 4, 15])
    net.line = net.line.drop([1, 2])
    for bus in (2, 3):
        net.line.loc[bus + 10] = net.line.loc[0]
        net.line.loc[bus + 10, "to_bus"] = bus
    mso.create_components(net, "line", [12, 13], failure=50_000.5, repair=40_000)
    scales = RANDOM / RANDOM.max()
    result = run(net, hours=100_000, profile=scales, flow="transport")
    expected = stepwise(
        scales, 1, 50_000.5, 90_000.5, lambda s: np.maximum(10 * s - 4, 0) + np.maximum(20 * s - 15, 0)
    )
    assert (result.eens.mean, result.lole.mean, result.lolf.mean) == approx(expected)


def test_the_reference_demand_is_the_peak_of_the_profile():
    parts = [part("a", failure=100, repair=10, capacity=30), part("b", capacity=12)]
    result = once(parts, profile=Profile.of([1, 2]), hours=200)
    assert (result.demand, result.eens.mean, result.lolf.mean) == approx((3000, 5 * 8, 5))


def test_a_load_equal_to_the_capacity_left_is_no_loss():
    parts = [part("a", failure=1000, repair=900), part("b", capacity=7)]
    result = once(parts, profile=Profile.of([0.7] * 99 + [1]), hours=2000)
    assert (result.eens.mean, result.lole.mean, result.lolf.mean) == approx((27, 9, 9))


@pytest.mark.parametrize(("scales", "entries"), [([1, 0.5, 1], 1), ([1, 0.5, 0.5], 1), ([0.5, 1, 1], 1)])
def test_shedding_that_goes_on_from_before_hour_0_is_no_entry(scales, entries):
    parts = [part("a", failure=10, repair=100), part("b", capacity=7)]
    result = once(parts, profile=Profile.of(scales), warmup_hours=20, hours=3)
    assert result.lolf.mean == result.loads.interruptions["town"] == entries


@pytest.mark.parametrize("method", ["chronological", "peak"])
def test_load_levels(method):
    levels = Profile.of([1, 0.8, 0.4], probability=[0.1, 0.3, 0.6])
    parts = [part("a", failure=100, repair=50), part("b", capacity=7, failure=120, repair=10)]
    result = run(chain(parts, profile=levels, hours=200, method=method))
    # For 40 hours 7 is left, and for 10 nothing. The chance of shedding rises by 0.4, then by 0.6.
    expected = (40 * (0.1 * 3 + 0.3 * 1) + 10 * 5.8, 40 * 0.4 + 10, 1)
    assert (result.eens.mean, result.lole.mean, result.lolf.mean) == approx(expected)
    assert result.demand == approx(200 * 5.8)
    assert result.blame.eens_share.to_dict() == approx({"a": 24 + 29, "b": 29})
    assert result.blame.eens_involved.to_dict() == approx({"a": 24 + 58, "b": 58})
    if method == "chronological":
        assert result.loads.loc["town", ["eens", "outage_hours", "interruptions"]].tolist() == approx(
            expected
        )


@pytest.mark.filterwarnings("ignore:The intact system already sheds")
def test_what_the_intact_system_sheds_is_lost_but_blamed_on_nobody():
    result = once(part("a", failure=100, repair=10, capacity=8), hours=200)
    assert (result.eens.mean, result.lole.mean, result.lolf.mean) == approx((480, 200, 0))
    assert (result.loads.eens["town"], result.blame.eens_share["a"]) == approx((480, 80))


@pytest.mark.parametrize("scales", [[1], [1, 0.5]])
def test_an_outage_that_begins_at_hour_0_is_an_entry(scales):
    result = once(part("a", planned_outages="0 for 5"), profile=Profile.of(scales), hours=10)
    assert result.lolf.mean == result.loads.interruptions["town"] == 1
