"""The shedding of a nearly radial grid, by work that grows with its outages and not with its size.

Whatever no source reaches must be shed. If the roots' sources can serve all the rest within the ratings, that
is the least, at the reference demand and below. Flows change only on the paths from outages and closed links
to the roots, so only those are gone through.
"""

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.compiling.entry_points import entry_point
from mso_pandapower.compiling.records import Table
from mso_pandapower.flow.kernel.forest_records import FIRST_LINK, NOTHING, Forest, Link, Twig
from mso_pandapower.flow.kernel.layout import DEFER, LoadShare, Screen
from mso_pandapower.flow.kernel.topology import next_out

# Loops that share much of their reactance settle slowly, and are left to the other screens.
MOST_SWEEPS = 40


@inlined
def forest_shedding(screen: Screen, levels: np.ndarray) -> float:
    """The MW that are cut off at reference demand, if it is proved that no more is shed. Else DEFER."""
    if screen.forest.state[0].roots == 0:
        return float(DEFER)
    cut_off, problem = cut_off_demand(screen, levels), screen.problem[0]
    is_proved = cut_off != DEFER and _flows_fit(screen.forest, problem.transport, problem.noise)
    return cut_off if is_proved else DEFER


@entry_point
def cut_off_demand(screen: Screen, levels: np.ndarray) -> float:
    """At reference demand, whatever the ratings, or DEFER. It also sets the problem's `is_tripped`."""
    forest, problem = screen.forest, screen.problem[0]
    state, twigs = forest.state[0], forest.twigs
    if state.roots == 0:
        return float(DEFER)
    _clear(forest)
    problem.is_tripped = False
    index = next_out(levels, 0)
    while index < len(levels):
        element = screen.elements[index]
        if levels[index] == 0:
            problem.is_tripped |= element.is_trip
            for first, end in (
                (element.first_slot, element.end_slot),
                (element.first_isolated, element.end_isolated),
            ):
                for slot in range(first, end):
                    _put_out(forest, screen.element_parts[slot])
        elif not element.on_or_off:
            return float(DEFER)
        index = next_out(levels, index + 1)
    for place in range(state.roots, state.tops):
        _push(forest, twigs[forest.tops[place]].parent, -twigs[forest.tops[place]].below)
    _feed_through_links(forest)
    for place in range(len(forest.other_sources)):
        if not is_fed(twigs, forest.other_sources[place]):  # It may hold up an island.
            return float(DEFER)
    cut_off = 0.0
    for place in range(state.tops):
        top = twigs[forest.tops[place]]
        cut_off += top.below + top.change if top.root == NOTHING else 0.0
    return cut_off


@inlined
def _clear(forest: Forest) -> None:
    state, twigs = forest.state[0], forest.twigs
    for place in range(state.touched):
        twig = twigs[forest.touched[place]]
        twig.change, twig.is_touched = 0.0, place < state.watched
    for place in range(state.tops):
        index = forest.tops[place]
        top = twigs[index]
        top.is_top, top.feeder, top.joined_to = place < state.roots, NOTHING, index
        top.root = index if top.has_source else NOTHING
    for index in range(len(forest.links)):
        link = forest.links[index]
        link.flow, link.is_open, link.feeds = 0.0, False, False
    state.tops, state.touched = state.roots, state.watched


@inlined
def _put_out(forest: Forest, part: int) -> None:
    state = forest.state[0]
    for slot in range(forest.effect_start[part], forest.effect_start[part + 1]):
        effect = forest.effects[slot]
        if effect <= FIRST_LINK:
            forest.links[FIRST_LINK - effect].is_open = True
            continue
        twig = forest.twigs[effect]
        twig.root = twig.feeder = NOTHING
        if not twig.is_top:
            twig.is_top = True
            forest.tops[state.tops] = effect
            state.tops += 1


@inlined
def _top_of(twigs: Table[Twig], index: int) -> int:
    while not twigs[index].is_top:
        index = twigs[index].parent
    return index


@inlined
def is_fed(twigs: Table[Twig], index: int) -> bool:
    return twigs[_top_of(twigs, index)].root != NOTHING


@called
def _push(forest: Forest, index: int, amount: float) -> tuple[int, float]:
    """Add to the flow from the top of its piece to this twig. Returns that top, and the angle between."""
    state, angle = forest.state[0], 0.0
    while True:
        twig = forest.twigs[index]
        twig.change += amount
        if not twig.is_touched:
            twig.is_touched = True
            forest.touched[state.touched] = index
            state.touched += 1
        if twig.is_top:
            return index, angle
        angle += twig.reactance * (twig.below + twig.change)
        index = twig.parent


@called
def _draw(forest: Forest, index: int, amount: float) -> float:
    """Add to the flow from its source to this twig. With an amount of 0 it returns the angle between."""
    angle = 0.0
    while True:
        top, within = _push(forest, index, amount)
        angle += within
        if forest.twigs[top].feeder == NOTHING:
            return angle
        link = forest.links[forest.twigs[top].feeder]
        link.flow += amount
        angle += link.reactance * link.flow - _push(forest, link.far, -amount)[1]
        index = link.near


@inlined
def _feed_through_links(forest: Forest) -> None:
    """Each piece without a source hangs on the first closed link that leads to one."""
    twigs, links = forest.twigs, forest.links
    for index in range(len(links)):
        link = links[index]
        if not link.is_open:
            link.near, link.far = link.start, link.end
            link.near_top, link.far_top = _top_of(twigs, link.near), _top_of(twigs, link.far)
    has_grown = True
    while has_grown:
        has_grown = False
        for index in range(len(links)):
            link = links[index]
            if link.is_open or (twigs[link.near_top].root == NOTHING) == (
                twigs[link.far_top].root == NOTHING
            ):
                continue
            if twigs[link.near_top].root == NOTHING:
                link.near, link.far = link.far, link.near
                link.near_top, link.far_top = link.far_top, link.near_top
            top = twigs[link.far_top]
            top.root, top.feeder = twigs[link.near_top].root, index
            link.feeds = has_grown = True
            _draw(forest, link.far_top, top.below + top.change)


@called
def _flows_fit(forest: Forest, transport: bool, noise: float) -> bool:
    """After `cut_off_demand`: whether all that is fed is served within the limits."""
    if not (transport or _settle_loops(forest, noise)):
        return False
    fits = True
    for place in range(forest.state[0].touched):
        twig = forest.twigs[forest.touched[place]]
        is_cut = twig.is_top and twig.root != forest.touched[place]
        fits &= is_cut or abs(twig.below + twig.change) <= twig.limit
    for index in range(len(forest.links)):
        fits &= abs(forest.links[index].flow) <= forest.links[index].limit
    return fits


@inlined
def _settle_loops(forest: Forest, noise: float) -> bool:
    """Give each link that closes a loop the flow that the angles call for, in turn, until none changes."""
    twigs, links = forest.twigs, forest.links
    is_in_phase, has_spare_links = True, False
    for index in range(len(links)):
        link = links[index]
        is_in_phase &= link.is_open or link.is_in_phase
        if link.is_open or link.feeds:
            continue
        has_spare_links = True
        near, far = twigs[link.near_top].root, twigs[link.far_top].root
        if near != far:  # Sources fix no angle, so it may idle, unless such links form a loop themselves.
            while twigs[near].joined_to != near or twigs[far].joined_to != far:
                near, far = twigs[near].joined_to, twigs[far].joined_to
            if near == far:
                return False
            twigs[near].joined_to = far
    if not has_spare_links:
        return True
    for _ in range(MOST_SWEEPS if is_in_phase else 0):
        is_settled = True
        for index in range(len(links)):
            link = links[index]
            root = twigs[link.near_top].root
            if link.is_open or link.feeds or root == NOTHING or root != twigs[link.far_top].root:
                continue
            before = _send(forest, link, 0.0)
            loop_reactance = before - _send(forest, link, 1.0)
            if not loop_reactance > 0:
                return False
            _send(forest, link, before / loop_reactance - 1.0)
            is_settled &= abs(before) <= noise * loop_reactance
        if is_settled:
            return True
    return False


@called
def _send(forest: Forest, link: Link, amount: float) -> float:
    """Send so much more round the link's loop. Returns the angle across it that its flow does not explain."""
    link.flow += amount
    if amount != 0:
        _draw(forest, link.near, amount)
    return _draw(forest, link.far, -amount) - _draw(forest, link.near, 0.0) - link.reactance * link.flow


@inlined
def serve_what_is_fed(forest: Forest, loads: Table[LoadShare], scale: float) -> None:
    """After `forest_shedding`: each load's `served_scale` is this one, or 0 if it is cut off."""
    twigs = forest.twigs
    for index in range(len(loads)):
        loads[index].served_scale = scale
    for place in range(forest.state[0].tops):
        top = at = int(forest.tops[place])
        while twigs[top].root == NOTHING and at < twigs[top].end:
            if at != top and twigs[at].is_top:
                at = twigs[at].end
                continue
            for slot in range(twigs[at].first_load, twigs[at].end_load):
                loads[forest.loads[slot]].served_scale = 0.0
            at += 1
