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
    TeamPool,
    needing_spare,
    with_delay,
)

MOST_HOLDERS = 30
# Erlang's formula holds only below full use, so a busier pool of teams counts as this busy.
MOST_UTILISATION = 0.9


def with_waits(study: Study, plan: Plan, spells: list[Spell]) -> list[Spell]:
    spells = list(_waiting_for_teams(study, plan, spells))
    for store in range(len(study.stores)):
        spells = list(_waiting_for_spares(study, plan, store, spells))
    # From a new start, an outage is cut off by the end of the mission.
    longest = study.options.hours / 2 if study.options.start == "new" else np.inf
    longest += study.options.warmup_hours or 0.0
    occurring = [each for each in spells if each.expected * each.hours != 0]
    return [each._replace(hours=min(each.hours, longest)) for each in occurring]


def _heaviest(spells: Sequence[Spell], weights: np.ndarray) -> tuple[tuple[Spell, float], ...]:
    """The main ones, each with its share of their weight."""
    order = np.argsort(-weights, kind="stable")[:MOST_HOLDERS]
    return tuple((spells[n], float(weights[n] / weights[order].sum())) for n in order if weights[n] > 0)


def _waiting(spell: Spell, queue: Queue, hours: float) -> Spell:
    """The wait of those of its occurrences that find the queue run out."""
    return spell.as_wait(hours)._replace(expected=spell.expected * queue.chance, queue=queue)


def _waiting_for_spares(study: Study, plan: Plan, number: int, spells: list[Spell]) -> Iterator[Spell]:
    """The orders under way are Poisson, whatever the law of the lead time (Palm's theorem)."""
    store, stock = study.stores[number], plan.stock[number]

    def uses_store(spell: Spell) -> bool:
        return spell.spare_chance > 0 and fold(study.components[spell.component].store) == fold(store.name)

    users = [needing_spare(each) for each in spells if uses_store(each)]
    demands = np.array([each.expected for each in users])
    rate = float(demands.sum()) / study.options.hours
    on_order = rate * store.lead_time.mean
    if not on_order:
        yield from spells
        return
    empty_chance = float(special.gammainc(stock, on_order)) if stock else 1.0
    backorders = on_order * empty_chance - stock * float(special.gammainc(stock + 1, on_order))
    mean_wait = max(backorders, 0.0) / rate
    queue = Queue(
        label=f"a spare from {store.name}, at a stock of {stock}",
        store=number,
        depth=stock,
        chance=empty_chance,
        hours=store.lead_time.mean,
        holders=_heaviest(users, demands),
        on_order=on_order,
    )
    for spell in spells:
        if not uses_store(spell):
            yield spell
        elif empty_chance >= SELDOM:
            yield from with_delay(spell, mean_wait)
        else:
            yield spell
            if empty_chance > 0 and spell.cause == FAILURE:
                yield _waiting(needing_spare(spell), queue, mean_wait / empty_chance)


def _waiting_for_teams(study: Study, plan: Plan, spells: list[Spell]) -> Iterator[Spell]:
    by_crew: dict[tuple[int, ...], list[Spell]] = {}
    for spell in spells:
        job = CM if spell.cause == FAILURE else PM
        crew = study.crews[spell.component][job]
        # Dedicated PM teams hold up no repair.
        is_apart = job == PM and all(plan.teams[group].dedicated for group in crew)
        if spell.cause == PLANNED or not spell.team_hours or not crew or is_apart:
            yield spell
        else:
            by_crew.setdefault(crew, []).append(spell)
    for crew, jobs in by_crew.items():
        teams = sum(plan.teams[group].counts[CM] for group in crew)
        if teams == 0:
            yield from (job._replace(hours=study.options.hours) for job in jobs if job.cause == FAILURE)
        elif teams >= len({job.component for job in jobs}):
            yield from jobs
        else:
            which = "the one team" if teams == 1 else f"one of {teams} teams"
            pool = TeamPool(f"{which} of {study.groups[crew[0]].name}", teams)
            yield from _sharing(jobs, pool, study.options.hours)


def _sharing(jobs: list[Spell], pool: TeamPool, mission: float) -> Iterator[Spell]:
    """Erlang's formula, for the load of the other components. Long jobs cause most of the waiting."""
    teams = pool.teams
    jobs = [job._replace(pool=pool) for job in jobs]
    work = np.array([job.team_hours for job in jobs])
    component = np.array([job.component for job in jobs])
    loads = np.minimum(np.array([job.expected for job in jobs]) * work / mission, 1.0)

    def of_the_others(values: np.ndarray) -> np.ndarray:
        """For each job, the sum over the jobs of all other components."""
        return np.maximum(values.sum() - np.bincount(component, values)[component], 1e-300)

    load = np.minimum(of_the_others(loads), MOST_UTILISATION * teams)
    second_moment = of_the_others(loads * work)
    third_moment = of_the_others(loads * work**2)
    busy_weight = np.exp(teams * np.log(load) - load - special.gammaln(teams + 1)) / (1 - load / teams)
    all_busy = busy_weight / (special.gammaincc(teams, load) + busy_weight)
    mean_waits = all_busy * second_moment / load / (teams - load)
    # The length of the waits that matter, and the chance of one.
    long_waits = third_moment / second_moment / teams
    chances = mean_waits / long_waits
    holders = _heaviest(jobs, loads * work)
    for job, mean_wait, long_wait, chance in zip(
        jobs, mean_waits.tolist(), long_waits.tolist(), chances.tolist(), strict=True
    ):
        is_held_up = job.cause == FAILURE and job.draw == NONE
        yield job._replace(hours=job.hours + mean_wait) if is_held_up and chance >= SELDOM else job
        if is_held_up and chance < SELDOM:
            queue = Queue(
                pool.label, NONE, depth=teams, chance=chance, hours=long_wait * teams, holders=holders
            )
            yield _waiting(job, queue, long_wait)
