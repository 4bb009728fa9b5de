"""A load's interruptions: what they add to its own figures, to the customer indices and to its damage."""

import numpy as np

from mso_pandapower.compiling.decorators import called, inlined
from mso_pandapower.compiling.records import Table
from mso_pandapower.simulation.kernel.codes import NONE
from mso_pandapower.simulation.kernel.counters import (
    CAUSE_EENS,
    CAUSE_SLOTS,
    DAMAGE,
    INTERRUPTIONS,
    LOAD_DAMAGE,
    LOAD_EENS,
    LOAD_SAIDI,
    LOAD_SAIFI,
    LOAD_SLOTS,
    LOST_OUTPUT_HARM,
    MAIFI,
    OUTAGE_HOURS,
    SAIDI,
    SAIDI_HARM,
    SAIDI_PLUS_SAIFI,
    SAIFI,
    SAIFI_HARM,
    SECTOR_EENS,
)
from mso_pandapower.simulation.kernel.layout import Run
from mso_pandapower.simulation.kernel.load_records import DamagePoint, LoadBooks, LoadState, SectorState
from mso_pandapower.simulation.kernel.money import book_lost_output, mean_discount

# An interruption of five minutes or less is momentary (IEEE 1366). The rest allows for rounding.
MOMENTARY_HOURS = 5 / 60 + 1e-6


@inlined
def shed_load(
    run: Run,
    tally: np.ndarray,
    books: LoadBooks,
    index: int,
    start: float,
    end: float,
    shed: float,
    share: float,
    chance: float,
) -> None:
    """Book a stretch in which a load sheds so many MW. Stretches must come in order of time."""
    load, booking = books.loads[index], books.booking[0]
    if load.is_out and load.out_until != start:
        _end_interruption(run, tally, books, index)
    if not load.is_out:
        load.is_out, load.began_before, load.cause, load.out_since = True, end == 0, booking.cause, start
        load.energy = load.share_hours = load.rises = load.blamed_rises = load.blamed_cost = 0.0
        # As for LOLF, shedding that goes on from before hour 0 is no interruption.
        load.share, load.chance = (share, chance) if end == 0 else (0.0, 0.0)
    own = booking.first_load + LOAD_SLOTS * index
    books.figures[own + OUTAGE_HOURS] += chance * (end - start)
    books.figures[own + INTERRUPTIONS] += max(chance - load.chance, 0.0)
    load.energy += shed * (end - start)
    load.share_hours += share * (end - start)
    load.rises += max(share - load.share, 0.0)
    load.share, load.chance, load.out_until = share, chance, end
    if booking.keeps_harm:
        _add_harm(run, books, load, start)


@called
def _add_harm(run: Run, books: LoadBooks, load: LoadState, start: float) -> None:
    """What the stretch from `start` has added to the interruption's figures, were it to end now."""
    harm, hours = books.booking[0].harm, load.out_until - load.out_since
    if hours > MOMENTARY_HOURS:
        harm[SAIDI_HARM] += load.weight * load.share * (load.out_until - start)
        harm[SAIFI_HARM] += load.weight * (load.rises - load.blamed_rises)
        load.blamed_rises = load.rises
    if load.sector != NONE and hours > 0:
        sector = books.sectors[load.sector]
        cost = sector.price * load.energy
        if sector.first_point < sector.end_point:
            cost *= _cost_at(books.damage_points, sector, hours) / hours
        harm[LOST_OUTPUT_HARM] += (cost - load.blamed_cost) * mean_discount(run, start, load.out_until)
        load.blamed_cost = cost


@inlined
def end_interruptions(run: Run, tally: np.ndarray, books: LoadBooks) -> None:
    """At the end of the mission."""
    for index in range(len(books.loads)):
        if books.loads[index].is_out:
            _end_interruption(run, tally, books, index)
    books.figures[SAIDI_PLUS_SAIFI] = books.figures[SAIDI] + books.figures[SAIFI]


@called
def _end_interruption(run: Run, tally: np.ndarray, books: LoadBooks, index: int) -> None:
    load, booking, figures = books.loads[index], books.booking[0], books.figures
    own = booking.first_load + LOAD_SLOTS * index
    of_cause = booking.first_cause + CAUSE_SLOTS * load.cause
    hours = load.out_until - load.out_since
    load.is_out = False
    figures[own + LOAD_EENS] += load.energy
    figures[of_cause + CAUSE_EENS] += load.energy
    # The length of one that the mission cuts off is not known, and most are sustained.
    is_cut = load.began_before or load.out_until == run.mission_hours
    if hours <= MOMENTARY_HOURS and not is_cut:
        for first in (0, of_cause):
            figures[first + MAIFI] += load.weight * load.rises
    else:
        figures[own + LOAD_SAIFI] += load.rises
        figures[own + LOAD_SAIDI] += load.share_hours
        for first in (0, of_cause):
            figures[first + SAIFI] += load.weight * load.rises
            figures[first + SAIDI] += load.weight * load.share_hours
    if load.sector != NONE and hours > 0:
        sector = books.sectors[load.sector]
        damage = load.energy / hours * _cost_at(books.damage_points, sector, hours)
        tally[sector.tally_start + SECTOR_EENS] += load.energy
        tally[sector.tally_start + DAMAGE] += damage
        if run.years > 0:
            by_energy = sector.first_point == sector.end_point  # As for the loads that name no sector.
            slot = sector.tally_start + (SECTOR_EENS if by_energy else DAMAGE)
            amount = load.energy if by_energy else damage
            book_lost_output(run, tally, sector.price, slot, amount, load.out_since, load.out_until)
            damage = amount * mean_discount(run, load.out_since, load.out_until)
        figures[own + LOAD_DAMAGE] += damage


@inlined
def _cost_at(points: Table[DamagePoint], sector: SectorState, hours: float) -> float:
    """Of a MW: straight between the points, and on at the last slope."""
    if sector.first_point == sector.end_point:
        return 0.0
    row = sector.first_point + 1
    while row < sector.end_point - 1 and points[row].hours < hours:
        row += 1
    low, high = points[row - 1], points[row]
    return low.cost + (hours - low.hours) * (high.cost - low.cost) / (high.hours - low.hours)
