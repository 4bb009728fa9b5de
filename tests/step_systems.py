"""Systems with time series and storage, and a second opinion on them that shares no code with the package."""

import math

import networkx as nx
import numpy as np
import pandapower as pp
from flow.cases import add_gen, buses, random_net
from scipy.optimize import linprog

import mso_pandapower as mso

NEVER = 1e9
# Each stage of a dispatch leaves the next so much room for rounding, in MW.
SLACK = 2e-7


def one_bus(load, capacity=None, **gen):
    """A load and, with a capacity, a gen."""
    net = buses(1)
    pp.create_load(net, 0, load)
    if capacity:
        add_gen(net, 0, capacity, **gen)
    return net


def add_battery(net, bus, energy, power, **keys):
    row = pp.create_storage(net, bus, 0.0, energy)
    mso.create_storage_unit(net, row, discharge_mw=power, **{"charge_mw": power} | keys)
    return row


def add_series(net, seed, steps=12):
    """Each load has a series of its own, and so has every other gen. A tenth of the factors are 0."""
    rng = np.random.default_rng(seed)
    net.load["profile"] = [f"load {row}" for row in net.load.index]
    net.gen["profile"] = [f"gen {row}" if row % 2 else None for row in net.gen.index]
    table = {name: rng.uniform(0.2, 1.3, steps) for name in net.load.profile}
    table |= {name: rng.uniform(0.2, 1, steps) for name in net.gen.profile.dropna()}
    return {name: column * (rng.random(steps) > 0.1) for name, column in table.items()}


def net_with_batteries(seed, flow="dc", batteries=3, hours=60):
    """A small meshed net in which everything fails within days. Returns it and its table."""
    rng, net = np.random.default_rng(seed), random_net(seed, 6, exotic=False)
    net.gen["grid_forming"] = [True, *(rng.random(len(net.gen) - 1) < 0.5)]
    table = add_series(net, seed)
    mso.set_time_series(net, table, step_hours=1.5)
    for _ in range(batteries):
        add_battery(
            net,
            rng.integers(6),
            rng.uniform(10, 60),
            rng.uniform(5, 25),
            charge_mw=rng.uniform(5, 25),
            charge_efficiency=rng.uniform(0.7, 1),
            discharge_efficiency=rng.uniform(0.7, 1),
            initial_charge=rng.choice([0, 0.5, 1]),
            grid_forming=rng.random() < 0.5,
        )
    derated = [{"name": "half", "level": 0.5, "failure": "Exp(150)", "repair": "Exp(5)"}]
    for element in ("line", "gen", "storage"):
        for row in net[element].index:
            mso.create_component(net, element, row, failure="Exp(70)", repair="Exp(6)", modes=derated)
    mso.set_options(net, flow=flow, hours=hours, sampling="plain")
    return net, table


class SecondOpinion:
    """The rules of docs/time-series.md as linear programs, for a net of lines, gens, loads and storage."""

    def __init__(self, net, table, step_hours, flow):
        self.net, self.table, self.step_hours, self.flow = net, table, step_hours, flow
        units = mso.simulate(net, samples=1).study.storage_units
        self.units = sorted(units, key=lambda u: -self.size(u) * u.discharge_efficiency / u.discharge_mw)

    def size(self, unit):
        return self.net.storage.max_e_mwh[unit.index]

    def factor(self, name, step):
        return self.table[name][step % len(self.table[name])] if name else 1.0

    def lost_energy(self, log, hours):
        """Of the history in this event log: the MWh, and the hours with shedding."""
        changes = log[log.kind == "state"]
        energy = [self.size(unit) * unit.initial_charge for unit in self.units]
        times = {*log.hour[~log.kind.isin(["shed", "storage"])], *np.arange(0, hours, self.step_hours), hours}
        lost = short_hours = now = 0.0
        for until in sorted(times)[1:]:
            past = changes[changes.hour <= now]
            levels = dict(zip(past.component, past.value, strict=True))
            emptied, filled = set(), set()
            while now < until:
                gives = [left > 0 and n not in emptied for n, left in enumerate(energy)]
                takes = [energy[n] < self.size(u) and n not in filled for n, u in enumerate(self.units)]
                forms = {n for n, u in enumerate(self.units) if u.grid_forming and n not in emptied}
                while True:  # An empty unit forms a grid only if it then charges.
                    step = math.floor(now / self.step_hours + 1e-9)
                    shed, powers = self.piece(levels, step, gives, takes, forms)
                    if not (in_vain := {n for n in forms if not gives[n] and powers[n] >= 0}):
                        break
                    forms -= in_vain
                rates = [
                    -power / unit.discharge_efficiency if power > 0 else -power * unit.charge_efficiency
                    for unit, power in zip(self.units, powers, strict=True)
                ]
                ends = [
                    (self.size(unit) * (rate > 0) - left) / rate if rate else np.inf
                    for unit, rate, left in zip(self.units, rates, energy, strict=True)
                ]
                span = min([until - now, *ends])
                for n, unit in enumerate(self.units):
                    energy[n] += rates[n] * span
                    if ends[n] <= span + 1e-9:
                        energy[n] = self.size(unit) * (rates[n] > 0)
                        (filled if rates[n] > 0 else emptied).add(n)
                lost, short_hours = lost + shed * span, short_hours + span * (shed > 1e-4)
                now = until if span == until - now else now + span
        return lost, short_hours

    def piece(self, levels, step, gives, takes, forms):
        """The MW shed, and each unit's power. Columns: loads, gens, discharges, charges, flows, angles."""
        net, units = self.net, self.units
        plate = self.flow == "copperplate"
        lines = net.line[[plate or levels.get(f"line {row}", 1) > 0 for row in net.line.index]]
        up = [levels.get(f"storage {unit.index}", 1) for unit in units]
        at = [net.storage.bus[unit.index] for unit in units]
        graph = nx.Graph([*zip(lines.from_bus, lines.to_bus, strict=True), ("grid", "grid")])
        formers = [g.bus for g in net.gen.itertuples() if g.grid_forming and levels.get(f"gen {g.Index}", 1)]
        formers += [at[n] for n in forms if up[n]]
        graph.add_edges_from(("grid", bus) for bus in formers)
        live = nx.node_connected_component(graph, "grid")

        wanted = [load.p_mw * self.factor(load.profile, step) for load in net.load.itertuples()]
        limits = [
            g.max_p_mw * levels.get(f"gen {g.Index}", 1) * self.factor(g.profile, step) * (g.bus in live)
            for g in net.gen.itertuples()
        ]
        limits += [unit.discharge_mw * up[n] * gives[n] * (at[n] in live) for n, unit in enumerate(units)]
        ratings = [
            None if plate else line.max_i_ka * 110 * 3**0.5 * levels.get(f"line {line.Index}", 1)
            for line in lines.itertuples()
        ]
        bounds = [[0, most] for most in (*wanted, *limits, *[0] * len(units))]
        bounds += [[rating and -rating, rating] for rating in ratings] + [[None, None]] * len(net.bus)
        each = np.eye(len(net.bus))
        across = each[:, lines.to_bus] - each[:, lines.from_bus]
        feeds = [-each[:, net.load.bus], each[:, net.gen.bus], each[:, at], -each[:, at], across, 0 * each]
        rows = np.hstack(feeds)
        if self.flow == "dc":
            others = np.zeros((len(lines), len(bounds) - len(lines) - len(each)))
            rows = np.vstack([rows, np.hstack([others, np.diag(lines.x_ohm_per_km), across.T])])
        is_load = (np.arange(len(bounds)) < len(wanted)).astype(float)
        served = 0.0

        def least(cost):
            found = linprog(cost, [-is_load], [SLACK - served], rows, np.zeros(len(rows)), bounds)
            assert found.success, found.message
            return found.fun

        served = -least(-is_load)
        first, powers = len(wanted) + len(net.gen), [0.0] * len(units)
        columns = np.eye(len(bounds))
        for n in reversed(range(len(units))):
            if bounds[first + n][1]:
                powers[n] = max(least(columns[first + n]), 0.0)
                bounds[first + n][1] = powers[n] + SLACK
        takers = [n for n in range(len(units)) if takes[n] and powers[n] < 1e-5]
        for n in takers:
            bounds[first + len(units) + n][1] = units[n].charge_mw * up[n]
        for n in takers:
            powers[n] = least(-columns[first + len(units) + n])
            bounds[first + len(units) + n][0] = max(-powers[n] - SLACK, 0.0)
        return sum(wanted) - served, [power if abs(power) > 1e-5 else 0.0 for power in powers]
