"""The records and arrays that the compiled solver works on.

A bus is the net's own. A node is a set of buses fused by branches without reactance, numbered in
elimination order. A part is a bus, a branch or a source, numbered in that order. A level is the share of its
capacity that an element or a part has left. The load scale is the demand as a share of the reference demand.
"""

from typing import Annotated, NamedTuple

import numpy as np

from mso_pandapower.compiling.bundles import Flags, Matrix, UnsignedIndices, bundle
from mso_pandapower.compiling.records import Array, Flag, Float, Indices, Int, Record, Table
from mso_pandapower.flow.kernel.forest_records import Forest

# In place of an answer: the state is left to the LP.
DEFER = -1
# The most constraints in the tableau, and the most points on a shedding curve.
MAX_ROWS = 160
MAX_CURVE_POINTS = 2000
# In place of the node at the far end of a susceptance.
GROUND = -1
# The owner of a constraint that is no branch's rating. Island i has FIRST_ISLAND - i.
ALL_NODES = -1
FIRST_ISLAND = -2
# A smaller price than this counts as 0.
PRICE_NOISE = 1e-7


class Problem(Record):
    """What there is only one of."""

    # Fixed for the grid.
    tolerance: Float  # Less shedding than this counts as none, in MW.
    noise: Float  # An overload or a mismatch below this is rounding, in MW. Far below the tolerance.
    quantum: Float  # Capacities are rounded to multiples of this power of two, in MW.
    unlimited: Float  # The capacity of a source without a limit, in MW.
    lowest_scale: Float  # The load scale down to which a shedding curve must be exact.
    usable: Flag  # The grid has a factor, and fusing its buses hides no rating or phase shift.
    transport: Flag  # Flows need only keep within the ratings, whatever the reactances.
    has_dclines: Flag  # Some branch is a dcline.
    has_followers: Flag  # Some source is not grid-forming.
    has_shifts: Flag  # Some branch on a loop shifts the phase.
    has_min_loads: Flag  # Some source has a minimum load.
    has_stand_ins: Flag  # Some branch has a `stand_in` reactance.
    sheds_back_fed_first: Flag  # As in `Grid`.
    first_tie: Int  # The elements from this one on are ties.
    priorities: Int  # How many different ones the loads have.
    tracks_shutdown: Flag  # Settling a state includes its Shutdown set.

    # Of the present state.
    island_count: Int  # The rows of `Screen.islands` in use.
    islands_known: Flag  # `Bus.island` is up to date, and was found without crossing dclines.
    factor_known: Flag  # `Screen.factor` is up to date.
    fused_is_open: Flag  # A branch inside a node is out, so the node may have fallen apart.
    is_tripped: Flag  # An element that `is_trip` is out.
    below_min_load: Flag  # A running source is derated to less than its minimum load.
    warm: Flag  # The tableau stems from a saved basis, and is still sound.

    # Of the present solve.
    scale: Float  # The load scale.
    enforces_min_loads: Flag  # Each running source must give at least its minimum load.
    rows: Int  # The constraints in the tableau, which has one basic variable for each.
    columns: Int  # The nonbasic variables: as many as there are nodes with a demand or a source.
    shed: Float  # The least shedding, in MW.
    slope: Float  # Its derivative by the load scale, in MW.


class Bus(Record):
    demand: Float  # Of its loads at reference demand, in MW.
    fixed_loss: Float  # Of the dclines that end here, in MW.
    node: Int  # The node that it is fused into.
    island: Int  # The island that it lies in.
    supplied: Flag  # A source runs here.
    loaded: Flag  # It has a demand, and is not out.
    energised: Flag  # A running grid-forming source reaches it. Always set if all sources are grid-forming.
    running: Flag  # It lies on a path from a source to a load.

    # For the depth-first search in `topology`.
    order: Int  # When the search reached it, from 2. 0 until then.
    low: Int  # The lowest order that it or a bus below it in the search tree has a link to.
    parent: Int  # The bus from which the search reached it, or -1 for the first of an island.
    next_slot: Int  # The place in `Screen.incident` of its next branch to follow.

    joined_to: Int  # In the search for a loop in `topology`: a bus nearer the root of its set, or itself.

    # For the breadth-first search in `transport`.
    reached_by: Int  # The branch over which a surplus can reach it, or else ROOT or UNREACHED.


class Branch(Record):
    susceptance: Float  # In per unit. 0 for a dcline, and for a branch inside a node.
    shift: Float  # Its phase shift, in radians times the base power in MVA.
    rating: Float  # In MW. Infinite if it has none.
    limit: Float  # The rating times the present level, in MW. Infinite while it is out.
    flow: Float  # From start to end, in MW.
    circulating: Float  # The flow that phase shifts alone drive through it, in MW.
    start: Int  # The bus at which a positive flow enters.
    end: Int  # The bus at which it leaves.
    start_node: Int  # The node of `start`.
    end_node: Int  # The node of `end`.
    live: Flag  # Neither it nor one of its buses is out.
    fused: Flag  # It has no reactance, so its buses share a node.
    stand_in: Flag  # It has no reactance, but is given one. That is exact while it lies on no live loop.
    is_dcline: Flag  # It carries nothing here, but joins its buses for Shutdown and for energising.
    constrained: Flag  # Its limit is a constraint in the tableau.
    # Its rating may be a mere per-unit base. A state that sheds with it full is deferred, to be warned of.
    doubtful_rating: Flag


class Source(Record):
    capacity: Float  # At level 1, in MW. It may be infinite.
    min_load: Float  # The least that it gives while it runs, in MW.
    bus: Int  # The bus that it feeds.
    forming: Flag  # It is grid-forming: it can hold up an island.


class Node(Record):
    usual_share: Float  # The share of its capacity that it gives in the usual dispatch, at reference demand.
    perturbation: Float  # A tiny cost of leaving the first dispatch, in MW shed per MW moved.
    ground_weight: Float  # The susceptance that joins it to ground if it is a reference, in per unit.
    demand: Float  # At reference demand, with the fixed losses of dclines, in MW.
    firm: Float  # The part of that which may not be shed, in MW. Only `shares` sets any, for the dc flow.
    capacity: Float  # Of its running sources at their present levels, in MW.
    min_load: Float  # Of its running sources, in MW.
    generation: Float  # In the first dispatch, which ignores the ratings, in MW.
    injection: Float  # Generation less the demand that is served, in MW.
    price: Float  # The MW shed for one more MW that it draws, by the proof of the last solve.
    island: Int  # The island that it lies in.
    grounded: Flag  # It is an angle reference in the base factor.


class LoadShare(Record):
    """A load, for `shares`."""

    demand: Float  # At reference demand, in MW.
    served_scale: Float  # What it is served, as a share of that.
    node: Int  # The node of its bus.
    own_rank: Int  # The place of its priority, from 0 for the highest.
    is_back_fed: Flag  # It needs a closed tie, and is shed before others of its priority.
    rank: Int  # Its place in the order of serving: twice `own_rank`, and one more if it is back-fed.
    is_cut_off: Flag  # No source reaches it.
    is_settled: Flag  # Its `served_scale` is final.
    price: Float  # That of its node, at the last step of Newton's method.


class Island(Record):
    demand: Float  # At the present load scale, in MW.
    firm: Float  # The part of that which may not be shed, in MW.
    capacity: Float  # Of its running sources, in MW.
    min_load: Float  # Of its running sources, in MW. 0 unless minimum loads are enforced.
    generation: Float  # In the usual dispatch, before that is fitted to the demand, in MW.
    price: Float  # The MW shed for one more MW of demand, apart from the effect of ratings.
    node: Int  # One of its nodes, to ground if it has no angle reference.
    grounded: Flag  # It holds one of the base factor's angle references.
    energised: Flag  # A grid-forming source runs in it. It is set only if some source is not grid-forming.
    balanced: Flag  # Its power balance is a constraint in the tableau.


class Variable(Record):
    """Of the simplex: a node's injection, or the left-hand side of a constraint.

    Its cost is the shedding that it causes, and is convex in three straight segments.
    """

    value: Float  # In MW.
    price: Float  # Its marginal cost, in MW shed per MW. While it is nonbasic, `Screen.pricing` holds that.
    breakpoints: Annotated[Array, np.float64, 4]  # The ends of the segments, rising, in MW.
    slopes: Annotated[Array, np.float64, 3]  # The cost along each segment, in MW shed per MW.
    segment: Int  # The segment that it belongs in while it is basic.
    # The node of an injection. For a constraint, the branch that it limits or the nodes that it balances.
    owner: Int


class SavedBasis(Record):
    """That of the intact grid at one load scale, for warm starts."""

    scale: Float  # The load scale.
    rows: Int  # Its constraints. With 0, solves near this scale start cold.
    columns: Int  # Its nonbasic variables.
    first_row: Int  # Where its rows begin in `Screen.saved_tableau`.
    first_variable: Int  # Likewise in `Screen.saved_variables`.


class SavedVariable(Record):
    segment: Int  # As in `Variable`.
    owner: Int  # Likewise.
    row: Int  # Its row, if it is basic.
    column: Int  # Its column, or -1 if it is basic.


class ElementParts(Record):
    """What an element's level acts on."""

    first_slot: Int  # The place of its first part in `Screen.element_parts`.
    end_slot: Int  # The place after its last part.
    first_isolated: Int  # Likewise for the parts that are out while it is at level 0.
    end_isolated: Int  # The place after the last of those.
    dead: Flag  # It is of no use in the net as given, and so always in Shutdown.
    on_or_off: Flag  # Any level above 0 counts as 1.
    is_trip: Flag  # It is an area that protection has put out for a while.
    may_help: Flag  # For a tie: closing it might restore some load.
    closed_as: Int  # For a tie: its place among those chosen so far, from 1; or 0.


@bundle
class Screen(NamedTuple):
    """A grid laid out for the compiled solver, with room for all its work. Each thread needs its own."""

    problem: Table[Problem]  # One row.
    elements: Table[ElementParts]  # In the order of the levels.
    element_parts: Indices  # The parts of each element, one element after another.
    part_level: np.ndarray  # For each part, the lowest level of the elements that act on it.
    buses: Table[Bus]  # In the grid's order.
    branches: Table[Branch]  # In the grid's order.
    sources: Table[Source]  # In the grid's order.
    loads: Table[LoadShare]  # In the grid's order.
    trial_levels: np.ndarray  # For each element, to try ties in.
    tie_choices: Matrix  # Rows of levels with their chosen ties closed, by a hash. An unused row is NaN.
    nodes: Table[Node]  # In elimination order.
    islands: Table[Island]  # With room for one at each bus.

    incident_start: Indices  # Where each bus's branches begin in `incident`, and at the end its length.
    incident: Indices  # The branches at each bus, one bus after another.
    visited: Indices  # The buses in the order in which the last search reached them.

    # The nodes' susceptance matrix is L D L'. The entries of L below its diagonal are stored by columns.
    column_start: UnsignedIndices  # Where each column's entries begin, and at the end their number.
    row_of: UnsignedIndices  # The row of each entry.
    base_factor: np.ndarray  # D and then the entries of L, with every branch in.
    factor: np.ndarray  # The same for the present state.
    vector: np.ndarray  # A number for each node, to work in: injections, angles or coefficients.

    variables: Table[Variable]  # The injections, then the constraints.
    basic: Indices  # The variable of each row of the tableau.
    nonbasic: Indices  # The variable of each column.
    tableau: Matrix  # The MW by which a row's variable moves for each MW that a column's does.
    bases: Table[SavedBasis]  # By falling load scale. Empty unless the intact grid is congested. Fixed.
    saved_variables: Table[SavedVariable]  # Of each basis in turn. Fixed.
    saved_tableau: Matrix  # Likewise the rows of their tableaus. Fixed.
    pricing: Matrix  # For each column, the four numbers that `simplex` names, in MW shed per MW.

    forest: Forest  # Empty unless the grid is large and nearly radial.

    points: Matrix  # The answer's shedding curve, in rows of load scale, shedding in MW, and slope.
    stopped: Flags  # For each element of the answer: it is in Shutdown; or, for a tie, to be closed.
