"""Which loads are shed, by the rule of `flow.allocation`, where that can be proved without its LPs.

The loads rise together from nothing. When a limit binds, those behind it stop, and the rest rise on. Each
load ends at its `served_scale`. With one priority this does not depend on where the rise ends, so it serves
for every load scale. It is the rule's answer wherever it sheds the least in all.
"""

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.flow.kernel.dispatch import least_shedding, prepare
from mso_pandapower.flow.kernel.layout import PRICE_NOISE, Screen
from mso_pandapower.flow.kernel.share_groups import is_marginal, share_by_groups
from mso_pandapower.flow.kernel.topology import apply_levels, is_radial, lack_of_capacity

# In place of a load scale: an answer for all of them.
ANY_SCALE = -1.0
MOST_NEWTON_STEPS = 40


@called
def share_shedding(screen: Screen, levels: np.ndarray, scale: float, least_shed: float) -> bool:
    """Set each load's `served_scale`. False to defer. `least_shed` is at this scale, or for ANY_SCALE at 1.

    The answer for ANY_SCALE holds only at the scales at which it sheds the least in all, which the caller
    must check. Where nothing better is known, it has only the loads that are cut off.
    """
    problem, loads = screen.problem[0], screen.loads
    apply_levels(screen, levels)
    if not problem.usable or problem.has_dclines or problem.has_min_loads or problem.fused_is_open:
        return False
    lack_of_capacity(screen)
    cut_off = 0.0
    for index in range(len(loads)):
        load = loads[index]
        load.is_settled = load.is_cut_off = screen.islands[screen.nodes[load.node].island].capacity == 0
        load.served_scale = 0.0
        cut_off += load.demand if load.is_cut_off else 0.0
    if scale != ANY_SCALE:
        return prepare(screen) and _share_at(screen, scale, least_shed)
    is_plain = problem.priorities > 1 or least_shed <= cut_off + problem.tolerance
    if is_plain or not (prepare(screen) and _serve(screen, 0, 1.0, True)):
        for index in range(len(loads)):
            loads[index].served_scale = 0.0 if loads[index].is_cut_off else 1.0
    return True


@inlined
def _share_at(screen: Screen, scale: float, least_shed: float) -> bool:
    problem, loads = screen.problem[0], screen.loads
    if not least_shedding(screen, scale, False):
        return False
    # As `share_groups` explains, only the loads whose price is 1 are in question.
    for index in range(len(loads)):
        load, node = loads[index], screen.nodes[loads[index].node]
        if not load.is_settled and not is_marginal(node):
            load.is_settled, load.served_scale = True, scale if node.price < 1 else 0.0
    if not share_by_groups(screen):
        for index in range(len(loads)):
            loads[index].served_scale *= loads[index].is_settled
        # Round a loop, the way in which one priority is served changes what is left for the next.
        allows_ratings = problem.priorities == 1 or problem.transport or is_radial(screen)
        for rank in range(problem.priorities):
            if not _serve(screen, rank, scale, allows_ratings):
                return False
    shed = 0.0
    for index in range(len(loads)):
        shed += (scale - loads[index].served_scale) * loads[index].demand
    return abs(shed - least_shed) <= problem.tolerance


@called
def _serve(screen: Screen, rank: int, top: float, allows_ratings: bool) -> bool:
    """Raise the loads of one priority as far as `top`, with those of lower ones at 0."""
    problem, loads = screen.problem[0], screen.loads
    scale, steps = top, 0
    while _rise_to(screen, rank, scale):
        if not least_shedding(screen, 1.0, False) or not (allows_ratings or problem.rows == 0):
            return False
        if problem.shed > 0.1 * problem.tolerance:
            # Shedding is convex in the scale, so Newton's method comes down on where it begins.
            slope = _mark_held_back(screen, rank)
            steps += 1
            if slope <= 0 or steps > MOST_NEWTON_STEPS:
                return False
            scale = max(scale - problem.shed / slope, 0.0)
            continue
        for index in range(len(loads)):
            if loads[index].rank == rank and (steps == 0 or loads[index].is_held_back):
                loads[index].is_settled = True
        scale, steps = top, 0
    return True


@inlined
def _rise_to(screen: Screen, rank: int, scale: float) -> bool:
    """Make the nodes' demand what their loads are served. False if no load is left to rise."""
    for index in range(len(screen.nodes)):
        screen.nodes[index].demand = 0.0
    any_rises = False
    for index in range(len(screen.loads)):
        load = screen.loads[index]
        if load.rank == rank and not load.is_settled:
            load.served_scale = scale
            any_rises = True
        screen.nodes[load.node].demand += load.served_scale * load.demand
    return any_rises


@inlined
def _mark_held_back(screen: Screen, rank: int) -> float:
    """Returns the slope of the shedding as the loads rise; or 0 if more load somewhere would lower it."""
    slope = 0.0
    for index in range(len(screen.loads)):
        load = screen.loads[index]
        price = min(screen.nodes[load.node].price, 1.0)
        if not load.is_settled and price < -PRICE_NOISE:
            return 0.0
        load.is_held_back = load.rank == rank and not load.is_settled and price > PRICE_NOISE
        slope += price * load.demand if load.is_held_back else 0.0
    return slope
