"""Which loads are shed, by the rule of `flow.allocation`, where that can be proved without its LPs.

The loads rise together from nothing. When a limit binds, those behind it stop, and the rest rise on. Each
load ends at its `served_scale`. With one priority this does not depend on where the rise ends, so it serves
for every load scale. It is the rule's answer wherever it sheds the least in all.

Round a congested loop it may not, since some loads weigh more on the full branch than others. There each load
scale is taken alone, and the rise also stops where it would add to the total.

Each stop is found by Newton's method, since shedding is convex in the loads. The prices of its last step are
the proof, and tell which loads are held back.
"""

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.compiling.entry_points import entry_point
from mso_pandapower.compiling.records import Table
from mso_pandapower.flow.kernel.dispatch import least_shedding, prepare
from mso_pandapower.flow.kernel.forest import forest_shedding, serve_what_is_fed
from mso_pandapower.flow.kernel.layout import DEFER, PRICE_NOISE, LoadShare, Node, Screen
from mso_pandapower.flow.kernel.topology import apply_levels, is_radial, lack_of_capacity

# In place of a load scale: an answer for all of them.
ANY_SCALE = -1.0
# In place of a scale that was found.
UNPROVED = -1.0
# In place of a scale that must be served.
NOT_FIRM = -1.0
MOST_NEWTON_STEPS = 40
# Shedding within this share of the tolerance counts as reached.
NEWTON_NOISE = 0.1
# A scale at the very edge of what can be served is taken this much lower, lest rounding put it beyond.
MARGIN = 1e-9


@entry_point
def share_shedding(
    screen: Screen, levels: np.ndarray, scale: float, least_shed: float, is_same_state: bool
) -> bool:
    """Set each load's `served_scale`. False to defer. `least_shed` is at this scale, or for ANY_SCALE at 1.

    The answer for ANY_SCALE holds only at the scales at which it sheds the least in all, which the caller
    must check. Where nothing better is known, it has only the loads that are cut off.
    `is_same_state` says that the last call had these levels, and succeeded.
    """
    problem, loads = screen.problem[0], screen.loads
    if forest_shedding(screen, levels) != DEFER:
        serve_what_is_fed(screen.forest, loads, 1.0 if scale == ANY_SCALE else scale)
        return True
    if not problem.usable or problem.has_dclines or problem.has_min_loads:
        return False
    if problem.sheds_back_fed_first and not is_same_state and not mark_back_fed(screen, levels):
        return False
    apply_levels(screen, levels)
    if problem.fused_is_open:
        return False
    lack_of_capacity(screen)
    cut_off, has_back_fed = 0.0, False
    for index in range(len(loads)):
        load = loads[index]
        load.is_settled = load.is_cut_off = screen.islands[screen.nodes[load.node].island].capacity == 0
        load.served_scale = 0.0
        load.rank = 0 if scale == ANY_SCALE else 2 * load.own_rank + load.is_back_fed
        cut_off += load.demand if load.is_cut_off else 0.0
        has_back_fed |= load.is_back_fed
    if scale != ANY_SCALE:
        return prepare(screen, scale) and _share_at(screen, scale, least_shed)
    is_plain = problem.priorities > 1 or least_shed <= cut_off + problem.tolerance
    is_plain = is_plain or not (prepare(screen, 1.0) and _serve(screen, 0, 1.0, True))
    # What is left for back-fed loads changes with the scale, if they share a limit with others.
    if is_plain or (has_back_fed and _sheds_others(loads)):
        for index in range(len(loads)):
            loads[index].served_scale = 0.0 if loads[index].is_cut_off else 1.0
    return True


@inlined
def mark_back_fed(screen: Screen, levels: np.ndarray) -> bool:
    """The loads that are short of sources if the ties are opened. False to defer."""
    problem, any_closed = screen.problem[0], False
    for index in range(len(levels)):
        screen.trial_levels[index] = levels[index] if index < problem.first_tie else 0.0
        any_closed |= index >= problem.first_tie and levels[index] > 0
    if any_closed:
        apply_levels(screen, screen.trial_levels)
        lack_of_capacity(screen)
    for index in range(len(screen.loads)):
        load = screen.loads[index]
        island = screen.islands[screen.nodes[load.node].island]
        load.is_back_fed = any_closed and island.demand > island.capacity + problem.tolerance
    return not (any_closed and problem.fused_is_open)


@called
def _sheds_others(loads: Table[LoadShare]) -> bool:
    """Others than those that are back-fed or cut off."""
    found = False
    for index in range(len(loads)):
        load = loads[index]
        found |= load.served_scale < 1 and not (load.is_back_fed or load.is_cut_off)
    return found


@inlined
def _share_at(screen: Screen, scale: float, least_shed: float) -> bool:
    problem, loads = screen.problem[0], screen.loads
    if not least_shedding(screen, scale, False):
        return False
    # Wherever the least is shed in all, a load whose price is below 1 is served in full, and one whose price
    # is above 1 gets nothing.
    first_rank, last_rank = len(loads), -1
    for index in range(len(loads)):
        load, price = loads[index], screen.nodes[loads[index].node].price
        if not load.is_settled and abs(price - 1) > PRICE_NOISE:
            load.is_settled, load.served_scale = True, scale if price < 1 else 0.0
        elif not load.is_settled:
            first_rank, last_rank = min(first_rank, load.rank), max(last_rank, load.rank)
    has_loop = not (problem.transport or is_radial(screen))
    for rank in range(first_rank, last_rank + 1):
        if has_loop and first_rank // 2 == last_rank // 2:
            is_proved = _serve_within_total(screen, rank, last_rank, scale, least_shed)
        else:
            # Round a loop, the way in which one priority is served changes what is left for the next.
            is_proved = _serve(screen, rank, scale, not has_loop)
        if not is_proved:
            return False
    return abs(_shed_by(screen.loads, scale, False) - least_shed) <= problem.tolerance


@called
def _shed_by(loads: Table[LoadShare], top: float, settled_only: bool) -> float:
    shed = 0.0
    for index in range(len(loads)):
        load = loads[index]
        shed += (top - load.served_scale) * load.demand if load.is_settled or not settled_only else 0.0
    return shed


@called
def _rising_demand(loads: Table[LoadShare], rank: int) -> float:
    demand = 0.0
    for index in range(len(loads)):
        load = loads[index]
        demand += load.demand if load.rank == rank and not load.is_settled else 0.0
    return demand


@called
def _serve(screen: Screen, rank: int, top: float, allows_ratings: bool) -> bool:
    """Raise the loads of one rank as far as `top`, with those of lower ones at 0."""
    while _rising_demand(screen.loads, rank) > 0:
        scale = _most_served(screen, rank, top, allows_ratings)
        if scale == UNPROVED or not _settle_held_back(screen.loads, rank, scale == top):
            return False
    return True


@inlined
def _serve_within_total(screen: Screen, rank: int, last_rank: int, top: float, least_shed: float) -> bool:
    """As `_serve`, round a loop, for the last priority to be settled. No more than the least is shed."""
    problem, loads = screen.problem[0], screen.loads
    while _rising_demand(loads, rank) > 0:
        to_shed = least_shed - _shed_by(loads, top, True)
        even = min(max(top - to_shed / _rising_demand(loads, rank), 0.0), top) if rank == last_rank else top
        scale = _most_served(screen, rank, even, True)
        if scale == UNPROVED or (scale == even and rank == last_rank):
            return scale == even
        # The loads may now be served anything from this scale up, and the total is looked at.
        steps = 0
        while True:
            _set_demands(loads, screen.nodes, rank, top, scale * (1 - MARGIN))
            if steps > MOST_NEWTON_STEPS or not least_shedding(screen, 1.0, False):
                return False
            excess = problem.shed - to_shed
            if excess <= NEWTON_NOISE * problem.tolerance:
                break
            slope = _note_prices(loads, screen.nodes, rank, 1.0, np.inf)
            if slope <= 0:
                return False
            scale, steps = max(scale * (1 - MARGIN) - excess / slope, 0.0), steps + 1
        for index in range(len(loads)):
            load = loads[index]
            if not load.is_settled:
                load.is_settled = steps > 0 and abs(load.price - 1) > PRICE_NOISE
                is_full = load.is_settled and load.price < 1
                load.served_scale = top if is_full else scale if load.rank == rank else 0.0
        if steps == 0 and not _settle_held_back(loads, rank, scale == top):
            return False
    return True


@called
def _most_served(screen: Screen, rank: int, scale: float, allows_ratings: bool) -> float:
    """The highest scale, up to this one, at which the rising loads can all be served. Or UNPROVED."""
    problem = screen.problem[0]
    for _ in range(MOST_NEWTON_STEPS):
        _set_demands(screen.loads, screen.nodes, rank, scale, NOT_FIRM)
        if not least_shedding(screen, 1.0, False) or not (allows_ratings or problem.rows == 0):
            break
        if problem.shed <= NEWTON_NOISE * problem.tolerance:
            return scale
        slope = _note_prices(screen.loads, screen.nodes, rank, -np.inf, 1.0)
        if slope <= 0:
            break
        scale = max(scale - problem.shed / slope, 0.0)
    return UNPROVED


@called
def _set_demands(
    loads: Table[LoadShare], nodes: Table[Node], rank: int, scale: float, firm_scale: float
) -> None:
    """The rising loads ask for `scale`.

    With a `firm_scale` they must get that, and the settled ones their own. Lower ranks then ask for `scale`
    too, but may get anything.
    """
    for index in range(len(nodes)):
        nodes[index].demand = nodes[index].firm = 0.0
    for index in range(len(loads)):
        load, node = loads[index], nodes[loads[index].node]
        rises = load.rank == rank and not load.is_settled
        if rises:
            load.served_scale = scale
        is_free = firm_scale != NOT_FIRM and not (rises or load.is_settled)
        node.demand += (scale if is_free else load.served_scale) * load.demand
        if firm_scale != NOT_FIRM and not is_free:
            node.firm += (firm_scale if rises else load.served_scale * (1 - MARGIN)) * load.demand


@called
def _note_prices(
    loads: Table[LoadShare], nodes: Table[Node], rank: int, lowest: float, highest: float
) -> float:
    """Returns the slope of the shedding as the loads rise, with each price taken within these bounds.

    What a firm MW costs is its price less 1, since it would have been shed otherwise.
    """
    slope = 0.0
    for index in range(len(loads)):
        load = loads[index]
        load.price = nodes[load.node].price
        if load.rank == rank and not load.is_settled:
            slope += load.demand * (min(max(load.price, lowest), highest) - max(lowest, 0.0))
    return slope


@called
def _settle_held_back(loads: Table[LoadShare], rank: int, at_top: bool) -> bool:
    """After `_most_served`. False if more load somewhere would let the others have more too."""
    for index in range(len(loads)):
        load = loads[index]
        if not load.is_settled and not at_top and load.price < -PRICE_NOISE:
            return False
        load.is_settled |= load.rank == rank and (at_top or load.price > PRICE_NOISE)
    return True
