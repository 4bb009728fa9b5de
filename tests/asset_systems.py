"""Systems of assets with a choice each, and their exact costs by renewal theory where there are any."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import integrate, optimize, special
from systems import chain, lines_net, part

import mso_pandapower as mso

YEAR = 8760
FACTORS = (0.5, 1, 2, 4)
CHOICES = (*FACTORS, 0)
PRICE = 1000
REPAIR_HOURS, PM_HOURS, CUSTOMERS = 30, 2, 100
# A warning time, the chance of a find, and the share of failures forestalled by inspecting every 100 hours.
FORESTALLED = [
    (30, 1, 0.3),
    ("Exp(50)", 1, 50 * (1 - math.exp(-2)) / 100),
    ("U(0, 200)", 1, 0.75),
    # Two or three inspections fall in the warning, equally often.
    (250, 0.5, 1 - (0.25 + 0.125) / 2),
]
PAIR_CAPS = [{}, {"budget_per_year": 55_000}, {"targets": {"eens": 230}}]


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
    """They are independent: each feeds a load of its own."""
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


def pair_and_spur(**search):
    """Two lines back each other up, a third is alone, and one team repairs, maintains and inspects all."""
    net = lines_net([(0, 1), (0, 1), (0, 2)], {1: 30.0, 2: 1.0})
    mso.create_group(net, "crew", teams=1, max_teams=1, wage_per_hour=1)
    for index, scale in enumerate((2500, 4000, 6000)):
        mso.create_component(
            net,
            "line",
            index,
            group="crew",
            failure=f"Wb({scale}, 3)",
            repair="Exp(200)",
            pm_interval=1500,
            pm_duration=15,
            cm_cost_per_hour=20,
            pm_cost_per_hour=300 + 100 * index,
            **(
                {"warning_time": 400, "inspection_interval": 500, "inspection_cost": 700}
                if index == 2
                else {}
            ),
        )
    mso.create_strategy(net, "any time")
    mso.set_options(net, hours=3 * YEAR, lost_energy_per_mwh=100)
    choices = {"pm": [{"factors": [1, 2], "each": True}], "inspection": [{"each": True}]}
    mso.set_search(net, **choices | search)
    return net


def present_cost_of_replacing_at(years):
    """For ever, with RTE's transformers: 3 before a failure, 11 after, discounted by exp(-0.04 t)."""

    def survival(age):
        return math.exp(-((age / 81.443) ** 3.466))

    def failing(age):
        return survival(age) * 3.466 / 81.443 * (age / 81.443) ** 2.466 * math.exp(-0.04 * age)

    by_failure, by_age = integrate.quad(failing, 0, years)[0], survival(years) * math.exp(-0.04 * years)
    return (11 * by_failure + 3 * by_age) / (1 - by_failure - by_age)


def replacement_study(ages):
    """The same transformer for 400 years, with a choice of the age in years at which it is replaced."""
    spares = {"cm_spare_probability": 1, "cm_spare_cost": 11, "pm_spare_probability": 1, "pm_spare_cost": 3}
    stage = part("a", failure=f"Wb({81.443 * YEAR}, 3.466)", pm_interval=YEAR, pm_duration=1, **spares)
    study = chain(
        stage, hours=400 * YEAR, discount_rate=math.expm1(0.04), lost_energy_per_mwh=0, sampling="plain"
    )
    return replace(study, search=study.search.changed("", pm=[{"factors": ages}]))
