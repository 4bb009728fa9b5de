"""Independent assets, each feeding a load of its own, and their exact long-run costs by renewal theory."""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize, special
from systems import lines_net

import mso_pandapower as mso

YEAR = 8760
FACTORS = (0.5, 1, 2, 4)
CHOICES = (*FACTORS, 0)
PRICE = 1000
REPAIR_HOURS, PM_HOURS, CUSTOMERS = 30, 2, 100


class Asset(NamedTuple):
    scale: float
    shape: float
    load: float
    cm_cost: float
    pm_cost: float

    def in_a_year(self, factor):
        """Its spend and its hours out, with PM after so many years of operation. 0 is no PM."""
        hazard = (factor * YEAR / self.scale) ** self.shape if factor else math.inf
        fails = -math.expm1(-hazard)
        up = self.scale * special.gamma(1 + 1 / self.shape) * special.gammainc(1 / self.shape, hazard)
        down = fails * REPAIR_HOURS + (1 - fails) * PM_HOURS
        return np.array([fails * self.cm_cost + (1 - fails) * self.pm_cost, down]) * YEAR / (up + down)


def random_assets(count, seed):
    numbers = np.random.default_rng(seed)
    bounds = [(2 * YEAR, 8 * YEAR), (1.5, 4), (0.2, 3), (1000, 5000), (1000, 5000)]
    return [Asset(*(numbers.uniform(*each) for each in bounds)) for _ in range(count)]


def star_net(assets, years=1, **caps):
    buses = range(1, len(assets) + 1)
    net = lines_net([(0, bus) for bus in buses], {bus: assets[bus - 1].load for bus in buses})
    net.load["customers"] = CUSTOMERS
    for index, asset in enumerate(assets):
        mso.create_component(
            net,
            "line",
            index,
            failure=f"Wb({asset.scale}, {asset.shape})",
            repair=REPAIR_HOURS,
            pm_interval=YEAR,
            pm_duration=PM_HOURS,
            cm_cost_per_hour=asset.cm_cost / REPAIR_HOURS,
            pm_cost_per_hour=asset.pm_cost / PM_HOURS,
        )
    mso.create_strategy(net, "any time")
    mso.set_options(net, hours=years * YEAR, start="steady", lost_energy_per_mwh=PRICE)
    mso.set_search(net, pm=[{"factors": list(FACTORS), "each": True}], **caps)
    return net


class Truth:
    """For a year. Each array has a row for each asset, and a column for each of `CHOICES`."""

    def __init__(self, assets):
        figures = np.array([[asset.in_a_year(factor) for factor in CHOICES] for asset in assets])
        self.spend, hours_out = figures[..., 0], figures[..., 1]
        self.saidi = hours_out / len(assets)
        self.loss = self.spend + PRICE * hours_out * np.array([[asset.load] for asset in assets])

    def binding_budget(self):
        """Halfway between the least spend and that of the best plan with no budget."""
        free = np.take_along_axis(self.spend, self.loss.argmin(axis=1)[:, None], 1).sum()
        return float(free + self.spend.min(axis=1).sum()) / 2

    def least_loss(self, budget=np.inf, saidi=np.inf):
        one_each = np.kron(np.eye(len(self.loss)), np.ones(len(CHOICES)))
        caps = [self.spend.ravel(), self.saidi.ravel()]
        constraints = [(one_each, 1, 1), (np.array(caps), -np.inf, [budget, saidi])]
        return optimize.milp(self.loss.ravel(), constraints=constraints, integrality=1, bounds=(0, 1)).fun

    def of(self, found, figure):
        factors = [found.assets.pm_factor[f"line {index}"] for index in range(len(self.loss))]
        return sum(
            row[CHOICES.index(factor)] for row, factor in zip(getattr(self, figure), factors, strict=True)
        )
