"""The arrays that the compiled solver works on.

A bus is the net's own. A node is a set of buses fused by branches without reactance, numbered in
elimination order. Parts are buses, then branches, then sources.
"""

from typing import NamedTuple

import numpy as np

from mso_pandapower.compiling.decorators import Records, record_type

DEFER = -1
MAX_ROWS = 160
MAX_POINTS = 2000
# A constraint belongs to a branch (from 0), or balances all nodes, or island i (ALL_NODES - 1 - i).
ALL_NODES = -1

SETTINGS = record_type(
    floats="demand tolerance noise quantum unlimited lowest scale shed slope",
    integers="islands rows columns home_rows home_columns",
    flags="usable transport has_dclines has_followers has_shifts has_min_loads tracks_shutdown "
    "islands_known factor_known fused_is_open below_min_load min_loads warm",
)
BUS = record_type(
    floats="demand fixed_loss",
    integers="node island order low parent cursor",
    flags="supplied loaded running energised",
)
BRANCH = record_type(
    floats="susceptance shift rating limit flow circulating",
    integers="start end start_node end_node",
    flags="live fused is_dcline watched questioned",
)
SOURCE = record_type(floats="capacity min_load", integers="bus", flags="forming")
NODE = record_type(
    floats="usual_share nudge ground_weight demand capacity min_load generation injection",
    integers="island",
    flags="grounded",
)
ISLAND = record_type(
    floats="demand capacity min_load generation price", integers="node", flags="grounded balanced"
)
# A variable has a convex cost in three straight segments, between four breakpoints.
VARIABLE = record_type(
    floats="value price",
    integers="segment owner home_segment home_owner home_row home_column",
    breakpoints=("f8", (4,)),
    slopes=("f8", (3,)),
)
ELEMENT = record_type(integers="first last", flags="dead on_or_off")


class Screen(NamedTuple):
    settings: Records
    elements: Records
    element_parts: np.ndarray
    part_level: np.ndarray
    buses: Records
    branches: Records
    sources: Records
    nodes: Records
    islands: Records
    # The branches at bus b are incident[incident_start[b]:incident_start[b + 1]].
    incident_start: np.ndarray
    incident: np.ndarray
    visited: np.ndarray
    # L of B = L D L', by columns. Each value array holds D, then L: for all branches in, and for now.
    column_start: np.ndarray
    row_of: np.ndarray
    base_factor: np.ndarray
    factor: np.ndarray
    vector: np.ndarray
    variables: Records
    basic: np.ndarray
    nonbasic: np.ndarray
    tableau: np.ndarray
    home_tableau: np.ndarray
    # For each nonbasic variable: its price, the slopes above and below it, and its ratio in the ratio test.
    pricing: np.ndarray
    # The answer: (scale, shedding, slope) along the curve, and which elements are in Shutdown.
    points: np.ndarray
    stopped: np.ndarray
