"""Whether a run boosts its rare outages, and which. The choice rests on the study, never on the seed.

To boost an outage is to make it likely in a share of the histories, which are then weighted (importance
sampling); the outage is their target. A short pilot run shows what the common outages cost, and a survey of
the net lists the rare ones.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from mso_pandapower.analysis.ledger import EENS, Ledger, priced
from mso_pandapower.analysis.thin_sampling import (
    MATERIAL,
    RARE,
    SamplingMonitor,
    least_costs,
    stakes_of,
    too_seldom,
)
from mso_pandapower.common.errors import warn
from mso_pandapower.common.progress import Progress
from mso_pandapower.common.turns import in_turn
from mso_pandapower.model.plans import Plan
from mso_pandapower.model.study import Study
from mso_pandapower.simulation.blocks import Task
from mso_pandapower.simulation.kernel.codes import PLAIN_SHARE
from mso_pandapower.simulation.rare.outages import Outage, Survey
from mso_pandapower.simulation.rare.targets import PLAIN, Boost, boost_for, can_be_boosted, events_to_follow
from mso_pandapower.simulation.simulator import Simulator
from mso_pandapower.simulation.workload import default_samples, time_in_events

# With fewer histories, weights are too uneven to give a fair error.
FEWEST_BOOSTED = 100
PILOT_SEED = 0
PILOT_HISTORY = 1 << 50
MOST_TARGETS = 256
# This share of the boosted histories is spread evenly over the targets, and the rest by their importance.
EVEN_SHARE = 0.2
# About this share of a target's own histories meet it.
HITS = 0.25
# A boosted history takes this much longer.
OVERHEAD = 1.3
# A target that would double the time of a history must make this share of some figure, and others pro rata.
LEAST_WORTH = 0.2
# Those that are left out for that make at most this share of any figure.
MOST_LEFT_OUT = 0.05
# An outage that is so many times rarer under another plan gets a second target, made for that plan.
ANOTHER_TARGET = 8
# A search must know what a team or a spare saves to within this share of its price.
RESOLUTION = 0.05


class PlanChoices(Protocol):
    """What is needed here of the plans that a search may choose from."""

    current: Plan | None

    def leanest(self) -> list[Plan]: ...

    def ladder(self, lean: Plan) -> list[Plan]: ...

    def cheapest_step(self) -> float: ...


class _Span(NamedTuple):
    """A few plans that stand for all those of a run."""

    # Each strategy with the fewest teams.
    leanest: list[Plan]
    # The best of those with more and more teams and spares. It is empty if there is no search.
    ladder: list[Plan]
    # The price of the cheapest team or spare that is searched.
    step_price: float


class _Aim(NamedTuple):
    """A figure to be got right: each outage's part in it, and what the common outages make of it."""

    parts: np.ndarray
    mean: float
    variance: float


class _Pilot(NamedTuple):
    plan: Plan
    eens: np.ndarray
    loss: np.ndarray


def choose_sampling(
    simulator: Simulator,
    ledger: Ledger,
    choices: Plan | PlanChoices,
    samples: int,
    progress: Progress,
    threads: int = 1,
) -> SamplingMonitor:
    """The monitor that is returned holds the chosen `boost`."""
    study = simulator.study
    usual_samples = default_samples(study)
    with in_turn():  # Another solver reads the net again, and may compile for its first state.
        pilots = simulator.varied(seed=PILOT_SEED, solver="highs")
        pilots.flow.intact  # noqa: B018
    pilot_samples = min(max(min(usual_samples // 32, 256), 8), samples // 4 + 1)
    span = _span(pilots, ledger, choices, pilot_samples)
    pilot_plan = _least_loss(pilots, ledger, span.ladder or span.leanest, pilot_samples)
    pilot = _pilot(pilots, ledger, pilot_plan, pilot_samples)

    # Where teams and spares are free, it is enough to know what one saves to 1% of the loss.
    step_price = span.step_price or 0.01 * float(pilot.loss.mean()) / RESOLUTION
    allowed_variance = (RESOLUTION * step_price) ** 2 * usual_samples
    _, eens_variance = _common(pilot.eens)
    negligible = 0.1 * min(eens_variance, allowed_variance / max(ledger.energy_price, 1e-100) ** 2)

    plans = [*span.leanest, *span.ladder]
    survey = Survey(pilots.flow, threads)
    survey.search(plans, negligible, min(_most_tried(pilots), 200 + 8 * samples), progress)
    found = {plan.spelling: survey.outages(plan) for plan in plans}
    rare = _distinct([outage for outages in found.values() for outage in outages if outage.expected < RARE])
    monitor = SamplingMonitor(survey, ledger, found, rare)

    if study.options.sampling == "auto" and samples >= FEWEST_BOOSTED:
        outages = list(filter(can_be_boosted, rare))
        aims = _aims_of_pilot(outages, found[pilot.plan.spelling], pilot, ledger)
        if len(span.ladder) > 1:
            savings = _savings(outages, [found[plan.spelling] for plan in span.ladder], ledger)
            aims.append(_Aim(np.minimum(savings, step_price), step_price, allowed_variance))
        monitor.boost = _boost(study, outages, aims, stakes_of(outages, monitor.least_costs, ledger))
    return monitor


def _span(pilots: Simulator, ledger: Ledger, choices: Plan | PlanChoices, pilot_samples: int) -> _Span:
    if isinstance(choices, Plan):
        return _Span([choices], [], math.inf)
    leanest = choices.leanest()
    ladder = choices.ladder(_least_loss(pilots, ledger, leanest, pilot_samples))
    if choices.current:  # It may lie outside the bounds, and win.
        ladder.append(choices.current)
    return _Span(leanest, ladder, choices.cheapest_step())


def _aims_of_pilot(outages: list[Outage], own: list[Outage], pilot: _Pilot, ledger: Ledger) -> list[_Aim]:
    """The EENS and the loss of the pilot's plan, whose outages are `own`."""
    energies = np.array([outage.energy for outage in own])
    return [
        _Aim(_parts(outages, own, energies), *_common(pilot.eens)),
        _Aim(_parts(outages, own, stakes_of(own, {}, ledger)), *_common(pilot.loss)),
    ]


def _savings(outages: list[Outage], rungs: list[list[Outage]], ledger: Ledger) -> np.ndarray:
    """The most that teams and spares can save of each outage's cost."""
    least = least_costs(rungs, ledger)
    return np.asarray(
        np.max([_parts(outages, rung, stakes_of(rung, least, ledger)) for rung in rungs], axis=0)
    )


def _boost(study: Study, outages: list[Outage], aims: list[_Aim], stakes: np.ndarray) -> Boost:
    expected = np.array([each.expected for each in outages])
    scores = [aim.parts for aim in aims if _gains_by_boost(aim, expected, default_samples(study))]
    if not scores:
        return PLAIN
    # Once half the histories are boosted anyway, the outages of a search's other plans get their part.
    added_time = np.array(list(map(events_to_follow, outages))) / time_in_events(study)
    shares = _shares([*scores, stakes], expected, LEAST_WORTH * added_time)
    chosen = [n for n in np.argsort(-shares, kind="stable").tolist() if shares[n] > 0]
    return boost_for([outages[n] for n in chosen], shares[chosen].tolist(), study)


def _pilot(simulator: Simulator, ledger: Ledger, plan: Plan, count: int) -> _Pilot:
    block = simulator.run(Task(plan, PILOT_HISTORY, count))
    # The run finds these states solved, and would never hear what there was to say of them.
    for caveat in block.caveats:
        warn(caveat)
    quantities = ledger.completed(plan, block.quantities)
    return _Pilot(plan, quantities[:, EENS], priced(quantities, ledger.rates))


def _least_loss(simulator: Simulator, ledger: Ledger, plans: Sequence[Plan], count: int) -> Plan:
    if len(plans) == 1:
        return plans[0]
    return min(plans, key=lambda plan: _pilot(simulator, ledger, plan, count // 16 + 1).loss.mean())


def _common(values: np.ndarray) -> tuple[float, float]:
    """The mean and variance, without any rare outage that the pilot happened to meet."""
    values = np.minimum(values, np.quantile(values, 0.97, method="lower"))
    return float(values.mean()), float(values.var())


def _most_tried(simulator: Simulator) -> int:
    """About a second or two of load flows."""
    flow = simulator.flow
    states = 20_000 if flow.is_compiled else 1500
    return int(states / max(1, len(flow.elements) / 200) / (1 + len(flow.ties)))


def _distinct(outages: list[Outage]) -> list[Outage]:
    """Of the copies of an outage that are about equally frequent under several plans, the largest."""
    kept: dict[str, list[Outage]] = {}
    for outage in sorted(outages, key=lambda each: -each.expected):
        alike = kept.setdefault(outage.key, [])
        if not alike or alike[-1].expected > ANOTHER_TARGET * outage.expected:
            alike.append(outage)
        elif outage.energy > alike[-1].energy:
            alike[-1] = outage
    return [outage for alike in kept.values() for outage in alike]


def _parts(outages: list[Outage], own: list[Outage], costs: np.ndarray) -> np.ndarray:
    """The costs of one plan's own outages, each at the target that was made for the nearest frequency."""
    parts = np.zeros(len(outages))
    places: dict[str, list[int]] = {}
    for place, outage in enumerate(outages):
        places.setdefault(outage.key, []).append(place)
    for outage, cost in zip(own, costs, strict=True):
        if outage.expected < RARE and outage.key in places:
            alike = places[outage.key]
            nearest = min(alike, key=lambda place: abs(math.log(outages[place].expected / outage.expected)))
            parts[nearest] = cost
    return parts


def _gains_by_boost(aim: _Aim, expected: np.ndarray, samples: int) -> bool:
    """Whether the boost gives less error for the time, or plain sampling would miss something material."""
    variances = 2 * aim.parts**2 / expected
    shares = _shares([aim.parts], expected)
    plain = aim.variance + variances.sum()
    boosted = aim.variance / PLAIN_SHARE + (variances / (PLAIN_SHARE + shares * HITS / expected)).sum()
    missed = aim.parts[too_seldom(aim.parts, expected * samples)].sum()
    is_material = missed > max(np.sqrt(aim.variance / samples), MATERIAL * aim.mean) / 2
    return bool(shares.any() and (OVERHEAD * boosted < plain or is_material))


def _shares(
    scores: list[np.ndarray], expected: np.ndarray, least_score: np.ndarray | float = 0.0
) -> np.ndarray:
    """Each outage's share of all histories. It gets none if nature shows it more often than that would."""
    score = sum((each / each.sum() for each in scores if each.any()), np.zeros(len(expected)))
    too_slow = np.flatnonzero(score < least_score)
    too_slow = too_slow[np.argsort(score[too_slow], kind="stable")]
    score[too_slow[np.cumsum(score[too_slow]) < MOST_LEFT_OUT]] = 0.0
    kept = np.argsort(-score, kind="stable")[: 4 * MOST_TARGETS]
    # The least, which together make a ten-thousandth, are not worth their time in the event loop.
    kept = kept[np.cumsum(score[kept][::-1])[::-1] > 1e-4]
    shares = np.zeros(len(expected))
    while len(kept):
        own = (1 - PLAIN_SHARE) * (
            (1 - EVEN_SHARE) * score[kept] / score[kept].sum() + EVEN_SHARE / len(kept)
        )
        is_useful = own * HITS > PLAIN_SHARE * expected[kept]
        if is_useful.all() and len(kept) <= MOST_TARGETS:
            shares[kept] = own
            break
        kept = kept[:MOST_TARGETS] if is_useful.all() else kept[is_useful]
    return shares
