"""Whether a run boosts its rare outages, and which. The choice rests on the study, never on the seed."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mso_pandapower.analysis.ledger import EENS, Ledger, priced
from mso_pandapower.analysis.thin import MATERIAL, RARE, Watch, least_costs, stakes_of, too_seldom
from mso_pandapower.common.errors import warn
from mso_pandapower.common.progress import Progress
from mso_pandapower.common.turns import in_turn
from mso_pandapower.model.plans import Plan
from mso_pandapower.model.study import Study
from mso_pandapower.search.space import Space
from mso_pandapower.simulation.blocks import Task
from mso_pandapower.simulation.kernel.codes import PLAIN_SHARE
from mso_pandapower.simulation.rare.outages import Outage, Survey
from mso_pandapower.simulation.rare.targets import PLAIN, Boost, boost_for, can_be_boosted
from mso_pandapower.simulation.simulator import Simulator
from mso_pandapower.simulation.workload import default_samples

# With fewer histories, weights are too uneven to give a fair error.
FEWEST_BOOSTED = 100
PILOT_SEED, PILOT_HISTORY = 0, 1 << 50
MOST_TARGETS, EVEN_SHARE = 256, 0.2
# About this share of a target's own histories meet it, and a boosted history takes this much longer.
HITS, OVERHEAD = 0.25, 1.3
# An outage that is so many times rarer under another plan gets a second target, made for that plan.
ANOTHER_TARGET = 8
# A search must know what a team or a spare saves to within this share of its price.
RESOLUTION = 0.05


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
    simulator: Simulator, ledger: Ledger, choices: Plan | Space, samples: int, progress: Progress
) -> Watch:
    study, usual = simulator.study, default_samples(simulator.study)
    with in_turn():  # Another solver reads the net again, and may compile for its first state.
        pilots = simulator.varied(seed=PILOT_SEED, solver="highs")
        pilots.flow.intact  # noqa: B018
    count = min(max(min(usual // 32, 256), 8), samples // 4 + 1)
    if isinstance(choices, Plan):
        regimes, ladder, step = [choices], [], math.inf
    else:
        regimes, step = choices.leanest(), choices.cheapest_step()
        ladder = choices.ladder(_least_loss(pilots, ledger, regimes, count))
        # It may lie outside the bounds, and win.
        ladder += [choices.current] if choices.current else []
    pilot = _pilot(pilots, ledger, _least_loss(pilots, ledger, ladder or regimes, count), count)
    # Where teams and spares are free, it is enough to know what one saves to 1% of the loss.
    step = step or 0.01 * float(pilot.loss.mean()) / RESOLUTION
    allowed_variance = (RESOLUTION * step) ** 2 * usual
    negligible = 0.1 * min(_common(pilot.eens)[1], allowed_variance / max(ledger.rates[EENS], 1e-100) ** 2)
    survey, plans = Survey(pilots.flow), [*regimes, *ladder]
    survey.search(plans, negligible, min(_most_tried(pilots), 200 + 8 * samples), progress)
    found = {str(plan): survey.outages(plan) for plan in plans}
    rare = _distinct([each for own in found.values() for each in own if each.expected < RARE])
    watch = Watch(survey, ledger, found, rare)
    if study.options.sampling == "auto" and samples >= FEWEST_BOOSTED:
        outages, own = list(filter(can_be_boosted, rare)), found[str(pilot.plan)]
        aims = [
            _Aim(_parts(outages, own, np.array([each.energy for each in own])), *_common(pilot.eens)),
            _Aim(_parts(outages, own, stakes_of(own, {}, ledger)), *_common(pilot.loss)),
        ]
        if len(ladder) > 1:
            savings = _savings(outages, [found[str(plan)] for plan in ladder], ledger)
            aims.append(_Aim(np.minimum(savings, step), step, allowed_variance))
        watch.boost = _boost(study, outages, aims, stakes_of(outages, watch.least, ledger))
    return watch


def _savings(outages: list[Outage], rungs: list[list[Outage]], ledger: Ledger) -> np.ndarray:
    """The most that teams and spares can save of each outage's cost."""
    least = least_costs(rungs, ledger)
    return np.asarray(
        np.max([_parts(outages, rung, stakes_of(rung, least, ledger)) for rung in rungs], axis=0)
    )


def _boost(study: Study, outages: list[Outage], aims: list[_Aim], stakes: np.ndarray) -> Boost:
    expected = np.array([each.expected for each in outages])
    scores = [aim.parts for aim in aims if _gains(aim, expected, default_samples(study))]
    if not scores:
        return PLAIN
    # Once half the histories are boosted anyway, the outages of a search's other plans get their part.
    shares = _shares([*scores, stakes], expected)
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
    parts, places = np.zeros(len(outages)), dict[str, list[int]]()
    for place, outage in enumerate(outages):
        places.setdefault(outage.key, []).append(place)
    for outage, cost in zip(own, costs, strict=True):
        if outage.expected < RARE and (alike := places.get(outage.key)):
            parts[min(alike, key=lambda n: abs(math.log(outages[n].expected / outage.expected)))] = cost
    return parts


def _gains(aim: _Aim, expected: np.ndarray, samples: int) -> bool:
    """Whether the boost gives less error for the time, or plain sampling would miss something material."""
    variances, shares = 2 * aim.parts**2 / expected, _shares([aim.parts], expected)
    plain = aim.variance + variances.sum()
    boosted = aim.variance / PLAIN_SHARE + (variances / (PLAIN_SHARE + shares * HITS / expected)).sum()
    missed = aim.parts[too_seldom(aim.parts, expected * samples)].sum()
    is_material = missed > max(np.sqrt(aim.variance / samples), MATERIAL * aim.mean) / 2
    return bool(shares.any() and (OVERHEAD * boosted < plain or is_material))


def _shares(scores: list[np.ndarray], expected: np.ndarray) -> np.ndarray:
    """Of all histories. An outage gets none if its share would show it less often than nature does."""
    score = sum((each / each.sum() for each in scores if each.any()), np.zeros(len(expected)))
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
