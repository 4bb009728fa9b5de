"""Small random systems whose EENS and loss are known exactly, from Markov chains and renewal theory.

Each section feeds a load of its own through one or more components in parallel. Nothing here uses the
product but `study`, which spells the system for it, and `verdicts`, which puts it to the test.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

import numpy as np
from scipy import integrate, sparse, stats
from scipy.sparse.linalg import expm_multiply, spsolve

import mso_pandapower as mso
from mso_pandapower.io.studies.builder import build_study
from mso_pandapower.io.studies.raw import RawEntry, RawStudy
from mso_pandapower.model.graph import Graph

YEAR, PRICE = 8760.0, 5000.0
FACTORS = (0.25, 0.5, 1.0, 2.0, np.inf)


@dataclass
class Section:
    """`count` components, each able to carry the load. They fail at `rate` a year and take `repair` hours."""

    load: float
    count: int
    rate: float
    repair: float
    in_crew: bool = False
    in_store: bool = False
    # Only where the component is independent, and the start steady: any law of repair with that mean,
    law: str | None = None
    # a spare that is seldom needed and slow to come,
    spare: tuple[float, float] | None = None
    # or a Weibull life of this shape, with PM after `interval`, and a price on each failure and PM.
    shape: float | None = None
    interval: float = 0.0
    pm_hours: float = 0.0
    prices: tuple[float, float] = (0.0, 0.0)

    def alone(self, factor):
        """A component's long-run share of time down, and its jobs' price in a year: by renewal and reward."""
        if self.shape is None:
            down = self.repair + (1 + self.spare[0] * self.spare[1] if self.spare else 0)
            return down / (down + YEAR / self.rate), 0.0
        life = stats.weibull_min(self.shape, scale=YEAR / self.rate)
        age = min(self.interval * factor, life.isf(1e-12))
        fails = life.cdf(age)
        down = fails * self.repair + (1 - fails) * self.pm_hours
        cycle = integrate.quad(life.sf, 0, age)[0] + down
        return down / cycle, YEAR * np.dot(self.prices, (fails, 1 - fails)) / cycle

    def keys(self):
        keys = {"repair": self.law or f"Exp({self.repair})", "ages_in_shutdown": True}
        keys["failure"] = (
            f"Wb({YEAR / self.rate}, {self.shape})" if self.shape else f"Exp({YEAR / self.rate})"
        )
        if self.shape:
            keys |= {"kind": "worn", "pm_interval": self.interval, "pm_duration": self.pm_hours}
            keys |= {"cm_spare_probability": 1, "cm_spare_cost": self.prices[0]}
            keys |= {"pm_spare_probability": 1, "pm_spare_cost": self.prices[1]}
        if self.spare:
            keys |= {"diagnosis": 1, "cm_spare_probability": self.spare[0], "spare_delay": self.spare[1]}
        if self.in_store:
            keys |= {"store": "store", "cm_spare_probability": 1}
        return keys | ({"group": "crew"} if self.in_crew else {})


@dataclass
class System:
    kind: str
    sections: list[Section]
    start: str = "steady"
    lead_time: float = 0.0
    # The plan to simulate, and the prices of a team and a spare for a year.
    teams: int = 1
    stock: int = 0
    wage: float = 0.0
    holding: float = 0.0
    _chains: dict = field(default_factory=dict)

    def _has(self, key):
        return any(getattr(section, key) for section in self.sections)

    @cached_property
    def study(self):
        nodes, edges, components = [{"name": "grid", "kind": "source"}], [], []
        for s, section in enumerate(self.sections):
            nodes.append({"name": f"load {s}", "kind": "demand", "capacity": section.load})
            for name in (f"{'ABC'[n]}{s}" for n in range(section.count)):
                nodes.append({"name": name})
                edges += [{"from": "grid", "to": name}, {"from": name, "to": f"load {s}"}]
                components.append({"name": name, "element": "node", "element_name": name, **section.keys()})
        options = RawEntry("options", {"start": self.start, "lost_energy_per_mwh": PRICE})
        raw = RawStudy(self.kind, Graph.read({"nodes": nodes, "edges": edges}, "graph"), options=[options])
        raw.components = [RawEntry(each["name"], each) for each in components]
        raw.strategies = [RawEntry("strategy", {"name": "repair"})]
        if self._has("in_crew"):
            crew = {"name": "crew", "teams": self.teams, "max_teams": 3, "wage_per_hour": self.wage / YEAR}
            raw.groups = [RawEntry("crew", crew)]
        if self._has("in_store"):
            store = {
                "name": "store",
                "stock": self.stock,
                "max_stock": 3,
                "lead_time": f"Exp({self.lead_time})",
            }
            raw.stores = [RawEntry("store", store | {"holding_cost_per_hour": self.holding / YEAR})]
        if self._has("shape"):
            raw.search = RawEntry("search", {"pm": [{"kinds": ["worn"], "factors": list(FACTORS[:-1])}]})
        return build_study(raw)

    def exact(self, teams=None, stock=None, factor=1.0):
        """EENS and loss in a year."""
        teams, stock = teams or self.teams, self.stock if stock is None else stock
        if (teams, stock) not in self._chains:
            self._chains[teams, stock] = self._by_chain(teams, stock)
        eens, shelf = self._chains[teams, stock]
        money = self.wage * teams * self._has("in_crew") + self.holding * shelf
        for section in (each for each in self.sections if not self._is_linked(each)):
            down, price = section.alone(factor)
            eens, money = eens + YEAR * section.load * down**section.count, money + section.count * price
        return eens, money + PRICE * eens

    def losses(self):
        """Of every plan of the search, by its teams, stock and PM as the product spells them."""
        choices = product(
            (1, 2, 3) if self._has("in_crew") else [None],
            range(4) if self._has("in_store") else [None],
            FACTORS if self._has("shape") else [None],
        )
        return {
            tuple(
                "" if each is None else "off" if each == np.inf else f"{each:g}" for each in plan
            ): self.exact(*plan[:2], plan[2] or 1.0)[1]
            for plan in choices
        }

    def _is_linked(self, section):
        return section.in_crew or section.in_store or self.start == "new"

    def _by_chain(self, teams, stock):
        """EENS of the linked sections, and the mean number of spares on the shelf."""
        linked = [each for each in self.sections if self._is_linked(each)]
        units = [each for each in linked for _ in range(each.count)]
        states, moves = [(frozenset(), (), (), 0)], []
        numbers = {states[0]: 0}
        for here, state in enumerate(states):
            for rate, after in _moves(state, units, teams, stock, self.lead_time):
                if after not in numbers:
                    numbers[after] = len(states)
                    states.append(after)
                moves += [(rate, numbers[after], here), (-rate, here, here)]
        if not moves:
            return 0.0, 0.0
        rates, rows, columns = zip(*moves, strict=True)
        shares = _shares_of_time(sparse.csc_array((rates, (rows, columns))), self.start)
        shed = []
        for repaired, queue, awaiting, _ in states:
            down = {*repaired, *(unit for unit, _ in queue), *awaiting}
            shed.append(sum(s.load for s in linked if sum(units[u] is s for u in down) == s.count))
        return YEAR * shares @ shed, shares @ [max(stock - state[3], 0) for state in states]


def _shares_of_time(generator, start):
    size = generator.shape[0]
    if start == "steady":
        shares = np.r_[1, spsolve(generator[1:, 1:], -generator[1:, [0]].toarray()).ravel()]
        return shares / shares.sum()
    # The integral of the chances over the year, by one more state that feeds the first.
    first = sparse.csc_array(([1.0], ([0], [0])), (size, 1))
    whole = sparse.block_array([[generator, first], [None, sparse.csc_array((1, 1))]], format="csc")
    return expm_multiply(YEAR * whole, np.r_[np.zeros(size), 1])[:size] / YEAR


def _moves(state, units, teams, stock, lead_time):
    """A state: who is in repair; the queue, each with whether it has its spare; who awaits one; orders."""
    repaired, queue, awaiting, orders = state

    def served(repaired, queue, awaiting, orders):
        waiting = []
        for unit, has_spare in queue:
            if units[unit].in_crew and sum(units[each].in_crew for each in repaired) == teams:
                waiting.append((unit, has_spare))
                continue
            orders += not has_spare
            if has_spare or orders <= stock:
                repaired |= {unit}
            else:
                awaiting += (unit,)
        return repaired, tuple(waiting), awaiting, orders

    for u, unit in enumerate(units):
        if u in repaired:
            yield 1 / unit.repair, served(repaired - {u}, queue, awaiting, orders)
        elif u not in awaiting and u not in dict(queue):
            yield unit.rate / YEAR, served(repaired, (*queue, (u, not unit.in_store)), awaiting, orders)
    if orders:
        back = tuple((unit, True) for unit in awaiting[:1])
        yield orders / lead_time, served(repaired, queue + back, awaiting[1:], orders - 1)


KINDS = (
    "pair",
    "store",
    "pair with a store",
    "shared teams",
    "pair behind a long job",
    "teams and a store",
    "wear-out",
    "worn pair",
    "seldom long",
    "three in parallel",
    "pairs that share a store",
)


def drawn(number):
    """System `number`. The kinds take turns, and every other round of them starts new where it can."""
    rng, kind = np.random.default_rng(number), KINDS[number % len(KINDS)]

    def between(low, high):
        return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.3g}")

    def big(count, repair=(200, 1500), rate=(0.005, 0.05), **keys):
        return Section(between(20, 300), count, between(*rate), between(*repair), **keys)

    def worn(count):
        section = big(count, rate=(0.02, 0.04), shape=between(2.5, 5), pm_hours=between(4, 24))
        prices = between(5e5, 5e6), between(2e4, 2e5)
        return replace(section, interval=YEAR / section.rate * between(0.2, 0.4), prices=prices)

    def seldom_long():
        if number // len(KINDS) % 2:
            return big(1, (2, 8), (0.2, 1), spare=(between(3e-4, 3e-3), between(2000, 6000)))
        section = big(1, (4, 12), (0.1, 0.5))
        return replace(section, law=f"LogN({section.repair}, {section.repair * between(5, 15):.3g})")

    stored, fast = {"in_store": True}, (24, 120)
    sections = {
        "pair": lambda: [big(2, in_crew=True)],
        "store": lambda: [big(1, fast, **stored) for _ in range(3)],
        "pair with a store": lambda: [big(2, fast, **stored)],
        "shared teams": lambda: [big(2, in_crew=True), big(1, (4, 20), in_crew=True)],
        "pair behind a long job": lambda: [
            replace(big(2, in_crew=True), load=1.0),
            big(2, (5, 20), (0.1, 0.5), in_crew=True),
        ],
        "teams and a store": lambda: [
            big(2, fast, in_crew=True, **stored),
            big(1, fast, in_crew=True, **stored),
        ],
        "wear-out": lambda: [worn(1)],
        "worn pair": lambda: [worn(2)],
        "seldom long": lambda: [seldom_long(), big(2, fast, **stored)],
        "three in parallel": lambda: [big(3, (500, 2000), (0.03, 0.1), in_crew=True)],
        "pairs that share a store": lambda: [big(2, fast, **stored) for _ in range(2)],
    }[kind]()
    feeder = Section(between(0.3, 3), 1, between(0.5, 4), between(2, 8), in_crew=kind == "shared teams")
    is_markov = not any(each.shape or each.law or each.spare for each in sections)
    start = "new" if is_markov and number // len(KINDS) % 2 else "steady"
    system = System(kind, [*sections, feeder], start, between(500, 6000), stock=int(rng.integers(2)))
    system.stock += kind == "pairs that share a store"
    # Each is priced near what one step of it saves, so that the best plan is not obvious.
    saved = [system.exact(n, 1)[1] - system.exact(n + 1, 1)[1] for n in (1, 2)]
    system.wage = max(saved[rng.integers(2)], 100.0) * between(0.3, 3)
    saved = [system.exact(3, n)[1] - system.exact(3, n + 1)[1] for n in (0, 1)]
    system.holding = max(saved[rng.integers(2)], 100.0) * between(0.3, 3)
    return system


def verdicts(system, seed, sampling="auto"):
    """How `simulate` and `optimize` do at their default settings."""
    result, losses = mso.simulate(system.study, seed=seed, sampling=sampling), system.losses()
    found, exact = mso.optimize(system.study, seed=seed, sampling=sampling), system.exact()[0]
    best = found.candidates.set_index(["teams", "stock", "pm"]).status[min(losses, key=losses.get)]
    low, high = result.eens.interval()
    return {
        "covers": low <= exact <= high,
        "error": result.eens.stderr / exact,
        "thin": result.to_dict()["sampling"]["thin"],
        "drops": best == "worse",
        "regret": losses[found.best.teams, found.best.stock, found.best.pm] / min(losses.values()) - 1,
    }
