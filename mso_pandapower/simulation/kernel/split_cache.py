"""The cache of splits. A state has one for all load scales, and more for the scales at which that fails."""

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.compiling.hashing import mix
from mso_pandapower.flow.kernel.shares import ANY_SCALE
from mso_pandapower.simulation.kernel.codes import NONE
from mso_pandapower.simulation.kernel.flow_records import CachedState
from mso_pandapower.simulation.kernel.load_records import LoadBooks


@inlined
def _key_at(state: CachedState, scale: float) -> np.uint64:
    return (
        state.key
        if scale == ANY_SCALE
        else state.key + mix(np.uint64(np.int64(scale * 2.0**62)) + np.uint64(1))
    )


@inlined
def _row_for(books: LoadBooks, key: np.uint64, second_key: np.uint64) -> int:
    """The row of the split with these keys, or the free one where it belongs."""
    splits = books.splits
    mask = len(splits) - 1
    row = np.int64(key >> np.uint64(20)) & mask
    while splits[row].used and (splits[row].key != key or splits[row].second_key != second_key):
        row = (row + 1) & mask
    return int(row)


@inlined
def find_split(books: LoadBooks, state: CachedState, scale: float) -> int:
    """The split's row. If that is NONE, it is wanted."""
    row = _row_for(books, _key_at(state, scale), state.second_key)
    if books.splits[row].used:
        return row
    books.booking[0].wanted_scale = scale
    return NONE


@called
def store_split(books: LoadBooks, state: CachedState) -> None:
    """Keep the wanted split, which is in `served_scales`. A full cache is emptied first."""
    booking = books.booking[0]
    if 2 * booking.splits >= len(books.splits) or booking.split_rows + len(books.loads) > len(
        books.shed_loads
    ):
        for row in range(len(books.splits)):
            books.splits[row].used = False
        booking.splits = booking.split_rows = 0
    key = _key_at(state, booking.wanted_scale)
    split = books.splits[_row_for(books, key, state.second_key)]
    split.used, split.key, split.second_key = True, key, state.second_key
    split.first_row, split.cut_off = booking.split_rows, 0.0
    highest = 1.0 if booking.wanted_scale == ANY_SCALE else booking.wanted_scale
    for index in range(len(books.loads)):
        if books.served_scales[index] < highest:
            shed = books.shed_loads[booking.split_rows]
            shed.load, shed.served_scale = index, books.served_scales[index]
            booking.split_rows += 1
            split.cut_off += books.loads[index].demand if shed.served_scale == 0 else 0.0
    split.end_row = booking.split_rows
    booking.splits += 1
