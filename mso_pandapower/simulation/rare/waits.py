"""What waiting for a spare or a team adds to the spells, by the plainest formulas of queueing."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from mso_pandapower.model.plans import Plan
from mso_pandapower.model.spec import fold
from mso_pandapower.model.study import Study
from mso_pandapower.simulation.kernel.codes import CM, NONE, PM
from mso_pandapower.simulation.rare.spells import (
    FAILURE,
    PLANNED,
    SELDOM,
    Queue,
    Spell,
    needing_spare,
    with_delay,
)

MOST_HOLDERS = 30


def with_waits(study: Study, plan: Plan, spells: list[Spell]) -> list[Spell]:
    spells = list(_waiting_for_teams(study, plan, spells))
    for store in range(len(study.stores)):
        spells = list(_waiting_for_spares(study, plan, store, spells))
    # From a new start, an outage is cut off by the end of the mission.
    longest = study.options.hours / 2 if study.options.start == "new" else np.inf
    longest += study.options.warmup_hours or 0.0
    return [each._replace(hours=min(each.hours, longest)) for each in spells if each.expected * each.hours]


def _heaviest(spells: Sequence[Spell], weights: np.ndarray) -> tuple[tuple[Spell, float], ...]:
    order = np.argsort(-weights, kind="stable")[:MOST_HOLDERS]
    return tuple((spells[n], float(weights[n] / weights[order].sum())) for n in order if weights[n] > 0)


def _waiting(spell: Spell, queue: Queue, chance: float, hours: float) -> Spell:
    return spell._replace(
        expected=spell.expected * chance, hours=hours, work=0.0, spares=0.0, price=0.0, queue=queue
    )


def _waiting_for_spares(study: Study, plan: Plan, s: int, spells: list[Spell]) -> Iterator[Spell]:
    """The orders under way are Poisson, whatever the law of the lead time (Palm's theorem)."""
    store, stock = study.stores[s], plan.stock[s]
    own = [
        each.spares > 0 and fold(study.components[each.component].store) == fold(store.name)
        for each in spells
    ]
    users = [needing_spare(each) for each, is_own in zip(spells, own, strict=True) if is_own]
    demands = np.array([each.expected for each in users])
    rate = float(demands.sum()) / study.options.hours
    if not (on_order := rate * store.lead_time.mean):
        yield from spells
        return
    empty = float(special.gammainc(stock, on_order)) if stock else 1.0
    backorders = on_order * empty - stock * float(special.gammainc(stock + 1, on_order))
    wait, label = max(backorders, 0.0) / rate, f"a spare from {store.name}, at a stock of {stock}"
    queue = Queue(label, s, stock, empty, store.lead_time.mean, _heaviest(users, demands), on_order)
    for spell, is_own in zip(spells, own, strict=True):
        if is_own and empty >= SELDOM:
            yield from with_delay(spell, wait)
            continue
        yield spell
        if is_own and empty > 0 and spell.cause == FAILURE:
            yield _waiting(needing_spare(spell), queue, empty, wait / empty)


def _waiting_for_teams(study: Study, plan: Plan, spells: list[Spell]) -> Iterator[Spell]:
    pools: dict[tuple[int, ...], list[Spell]] = {}
    for spell in spells:
        job = CM if spell.cause == FAILURE else PM
        crew = study.crews[spell.component][job]
        # Dedicated PM teams hold up no repair.
        is_apart = job == PM and all(plan.teams[g].dedicated for g in crew)
        if spell.cause == PLANNED or not spell.work or not crew or is_apart:
            yield spell
        else:
            pools.setdefault(crew, []).append(spell)
    for crew, jobs in pools.items():
        teams = sum(plan.teams[g].counts[CM] for g in crew)
        if teams == 0:
            yield from (job._replace(hours=study.options.hours) for job in jobs if job.cause == FAILURE)
        elif teams >= len({job.component for job in jobs}):
            yield from jobs
        else:
            label = (
                f"{'the one team' if teams == 1 else f'one of {teams} teams'} of {study.groups[crew[0]].name}"
            )
            yield from _sharing(jobs, teams, label, study.options.hours)


def _sharing(jobs: list[Spell], teams: int, label: str, mission: float) -> Iterator[Spell]:
    """Erlang's formula, for the load of the other components. Long jobs cause most of the waiting."""
    jobs = [job._replace(pool=(label, teams)) for job in jobs]
    work, owner = np.array([job.work for job in jobs]), np.array([job.component for job in jobs])
    loads = np.minimum(np.array([job.expected for job in jobs]) * work / mission, 1.0)
    load, second, third = (
        np.maximum(each.sum() - np.bincount(owner, each)[owner], 1e-300)
        for each in (loads, loads * work, loads * work**2)
    )
    load = np.minimum(load, 0.9 * teams)
    exactly = np.exp(teams * np.log(load) - load - special.gammaln(teams + 1)) / (1 - load / teams)
    all_busy = exactly / (special.gammaincc(teams, load) + exactly)
    waits, blocked = all_busy * second / load / (teams - load), third / second / teams
    chances, holders = waits / blocked, _heaviest(jobs, loads * work)
    for job, wait, hours, chance in zip(
        jobs, waits.tolist(), blocked.tolist(), chances.tolist(), strict=True
    ):
        is_held_up = job.cause == FAILURE and job.draw == NONE
        yield job._replace(hours=job.hours + wait) if is_held_up and chance >= SELDOM else job
        if is_held_up and chance < SELDOM:
            yield _waiting(job, Queue(label, NONE, teams, chance, hours * teams, holders), chance, hours)
