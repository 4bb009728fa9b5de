"""The records of a grid that is nearly radial, laid out as a tree from each of its main sources.

A twig is a bus with the branch above it, and a root's is its source. A link is any other branch: a tie, or
one that closes a loop. Outages cut the trees into pieces, each with one twig at its top.
"""

from typing import NamedTuple

from mso_pandapower.compiling.bundles import Integers
from mso_pandapower.compiling.records import Flag, Float, Indices, Int, Record, Table

# In place of a twig or a link.
NOTHING = -1
# In `Forest.effects`, link i is FIRST_LINK - i.
FIRST_LINK = -1


class ForestState(Record):
    """What there is only one of."""

    roots: Int  # They head `Forest.tops`. 0 if the grid is not laid out as a forest.
    watched: Int  # The twigs that the trees alone would overload. They head `Forest.touched`.
    tops: Int  # The places of `Forest.tops` in use.
    touched: Int  # Likewise of `Forest.touched`.


class Twig(Record):
    """They are numbered depth first, so those below one follow it."""

    below: Float  # The reference demand at it and below it, in MW. Sums of these are exact.
    change: Float  # What the present state adds to that, to give the flow from above, in MW.
    limit: Float  # Its rating, or the capacity of a root's source, in MW.
    reactance: Float  # As in `Grid`.
    parent: Int  # The twig above it, or NOTHING.
    end: Int  # The first twig that is not below it.
    first_load: Int  # Its places in `Forest.loads` begin here.
    end_load: Int  # And they end before this one.
    has_source: Flag  # It is a root with a source.
    is_top: Flag  # It is a root, or cut off from its parent.
    is_touched: Flag  # It is listed in `Forest.touched`.

    # Of a top.
    root: Int  # The root whose source feeds its piece, or NOTHING.
    feeder: Int  # The link through which that does so. NOTHING for the root's own piece.
    joined_to: Int  # Of a root: one that idle links join it to, or itself.


class Link(Record):
    flow: Float  # From `near` to `far`, in MW.
    limit: Float  # Its rating, in MW.
    reactance: Float  # As in `Grid`.
    start: Int  # The twig at one end.
    end: Int  # That at the other.
    near: Int  # One of those two. If it feeds a piece, the one outside that.
    far: Int  # The other.
    near_top: Int  # The top of the piece of `near`, while it is closed.
    far_top: Int  # Likewise of `far`.
    is_in_phase: Flag  # Its phase shift is that between its ends, so it drives no flow round a loop.
    is_open: Flag  # It is out, or a tie that is open.
    feeds: Flag  # It is the `feeder` of a piece.


class Forest(NamedTuple):
    state: Table[ForestState]  # One row.
    twigs: Table[Twig]  # One for each bus.
    links: Table[Link]  # In the grid's order.
    tops: Indices  # The twigs at the tops of the pieces.
    touched: Indices  # The twigs whose flows must be checked.
    # The others are fixed.
    effect_start: Indices  # Where each part's effects begin, and at the end their number.
    effects: Indices  # The twigs that are cut off and the links that open while a part is out.
    loads: Indices  # The loads of each twig in turn.
    other_sources: Integers  # The twigs with a grid-forming source that is no root's.
