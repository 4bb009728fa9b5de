"""The arrays in which the event loop books results by load, damage and blame."""

import numpy as np

from mso_pandapower.compiling.records import Table, new_table
from mso_pandapower.flow.load_flow import LoadFlow
from mso_pandapower.model.sectors import KW_A_MW
from mso_pandapower.model.spec import fold
from mso_pandapower.model.study import Study, positions
from mso_pandapower.simulation.arrays import row_ranges
from mso_pandapower.simulation.kernel.codes import NONE
from mso_pandapower.simulation.kernel.counters import DAMAGE, SECTOR_EENS
from mso_pandapower.simulation.kernel.layout import TOTALS_ROWS
from mso_pandapower.simulation.kernel.load_records import (
    Booking,
    CachedSplit,
    DamagePoint,
    LoadBooks,
    LoadState,
    SectorState,
    ShedLoad,
)
from mso_pandapower.simulation.tally import DetailSlots, Slots

# The bounds on a cache of splits. A split has a row for each load that it sheds.
MOST_SPLITS = 1 << 17
MOST_SPLIT_ROWS = 1 << 21
# It must hold a state's usual split and one more, whatever else is thrown out.
FEWEST_WHOLE_SPLITS = 8


def empty_books() -> LoadBooks:
    """For a run that wants neither details nor damage."""
    return LoadBooks(
        booking=new_table(Booking, 1),
        loads=new_table(LoadState, 0),
        sectors=new_table(SectorState, 0),
        damage_points=new_table(DamagePoint, 0),
        splits=new_table(CachedSplit, 0),
        shed_loads=new_table(ShedLoad, 0),
        served_scales=np.zeros(0),
        outages=np.zeros(0, np.int32),
        reliefs=np.zeros(0),
        figures=np.zeros(0),
        totals=np.zeros((TOTALS_ROWS, 0)),
    )


def new_books(flow: LoadFlow, prices: np.ndarray) -> LoadBooks:
    """For one thread, which keeps them from block to block for the sake of their splits."""
    study, loads = flow.study, flow.network.loads
    slots = DetailSlots(study, len(loads.demand))
    settings = {
        Booking.by_load: study.splits_loads,
        Booking.lowest_scale: flow.lowest,
        Booking.least_demand: loads.demand.min(),
        Booking.first_cause: slots.causes[0],
        Booking.first_load: slots.loads[0],
        Booking.first_blame: slots.components[0],
    }
    customers = np.nan_to_num(loads.customers)
    columns = {LoadState.demand: loads.demand, LoadState.weight: customers / (customers.sum() or 1.0)}
    columns[LoadState.sector] = _sector_of_loads(flow)
    sectors, damage_points = _sectors(study, prices)
    return LoadBooks(
        booking=new_table(Booking, 1, settings),
        loads=new_table(LoadState, len(customers), columns),
        sectors=sectors,
        damage_points=damage_points,
        splits=new_table(CachedSplit, 2 * MOST_SPLITS),
        shed_loads=new_table(ShedLoad, max(MOST_SPLIT_ROWS, FEWEST_WHOLE_SPLITS * len(customers))),
        served_scales=np.ones(len(customers)),
        outages=np.zeros(len(flow.elements), np.int32),
        reliefs=np.zeros(len(flow.elements)),
        figures=np.zeros(slots.count),
        totals=np.zeros((TOTALS_ROWS, slots.count)),
    )


def opened(books: LoadBooks, finds_causes: bool, first_component: int, has_assets: bool) -> LoadBooks:
    """The books for a new block. The last one may have been stopped anywhere."""
    booking = books.booking[0]
    booking.finds_causes, booking.first_component = finds_causes, first_component
    booking.keeps_harm = finds_causes and has_assets
    booking.harm[:] = 0.0
    booking.has_cause = booking.answered = False
    booking.booked = booking.cause = 0
    return books._replace(loads=books.loads.copy(), totals=np.zeros_like(books.totals))


def _sector_of_loads(flow: LoadFlow) -> np.ndarray:
    sectors = flow.study.sectors
    if not sectors:
        return np.array(NONE)
    known = positions(sectors)
    return np.array([known.get(fold(name), len(sectors)) for name in flow.network.loads.sector])


def _sectors(study: Study, prices: np.ndarray) -> tuple[Table[SectorState], Table[DamagePoint]]:
    functions = [((0.0, 0.0), *sector.cost_per_kw) for sector in study.sectors]
    hours, costs = np.array([point for function in functions for point in function]).reshape(-1, 2).T
    first_slots = Slots(study).sectors
    table = new_table(SectorState, len(first_slots), {SectorState.tally_start: first_slots})
    if len(prices):  # Only one of each sector's two counters has a price.
        table[SectorState.price] = prices[first_slots + DAMAGE] + prices[first_slots + SECTOR_EENS]
    first_points, end_points = row_ranges([len(function) for function in functions])
    table[SectorState.first_point][: len(functions)] = first_points
    table[SectorState.end_point][: len(functions)] = end_points
    return table, new_table(
        DamagePoint, len(hours), {DamagePoint.hours: hours, DamagePoint.cost: KW_A_MW * costs}
    )
