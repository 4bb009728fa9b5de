"""The tables and indices that come from a run's details: by load, by cause and by component."""

import numpy as np
import pandas as pd

from mso_pandapower.analysis.context import Context
from mso_pandapower.analysis.estimates import Estimate, ratio_of
from mso_pandapower.analysis.tables import elements_of_components, estimates, named
from mso_pandapower.model.spec import fold
from mso_pandapower.simulation.kernel.codes import BY_PLAN, IN_CALM, IN_WEATHER, NO_CAUSE
from mso_pandapower.simulation.moments import Moments
from mso_pandapower.simulation.tally import DetailSlots

# A row whose error is this share of its figure is too skewed for the error to be trusted.
THIN_ROW = 0.15


class CustomerIndices(dict[str, Estimate]):
    """`saifi`, `saidi`, `caidi`, `asai` and `maifi`, as keys and as attributes."""

    def __getattr__(self, name: str) -> Estimate:
        if name not in self:
            known = ", ".join(self) or "none, since no load has customers"
            raise AttributeError(f"There is no customer index {name!r}. There are: {known}.")
        return self[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]


def _places(context: Context) -> dict[str, np.ndarray]:
    return DetailSlots(context.study, len(context.loads.demand)).by_name()


def loads(context: Context, details: Moments) -> pd.DataFrame:
    given = context.loads
    where = _places(context)
    own = {"element": given.element, "index": given.index, "peak_demand": given.demand}
    table = pd.DataFrame(
        own
        | {"priority": given.priority, "customers": given.customers}
        | estimates(details, {name: where[name] for name in ("eens", "outage_hours", "interruptions")}),
        pd.Index(given.name, name="load", dtype=object),
    )
    table = _with_thin(table, "eens")
    table = table.assign(**estimates(details, {name: where[f"load_{name}"] for name in ("saifi", "saidi")}))
    if not context.study.sectors:
        return table
    # A load without a sector pays for its energy, and any other for its damage.
    rates = {fold(sector): rate for sector, rate in context.ledger.rates_of_lost_output().items()}
    sectors = [fold(sector) for sector in given.sector]
    by_energy = (np.array(sectors) == "") & (not context.study.keeps_years)
    slots = np.where(by_energy, where["eens"], where["load_damage"])
    costs = estimates(details, {"lost_output": slots})
    rate = np.array([rates[sector] for sector in sectors])
    return table.assign(sector=list(given.sector), **{name: rate * each for name, each in costs.items()})


def told_apart(loads: pd.DataFrame) -> pd.DataFrame:
    """A table of loads for people to read. Names may be blank or repeated."""
    labels = []
    repeats = loads.index.duplicated(keep=False)
    for name, is_repeated, element, row in zip(
        loads.index, repeats, loads["element"], loads["index"], strict=True
    ):
        if not name:
            labels.append(f"{element} {row}")
        elif is_repeated:
            labels.append(f"{name} ({element} {row})")
        else:
            labels.append(name)
    return loads.set_axis(pd.Index(labels, name="load"))


def _with_thin(table: pd.DataFrame, figure: str) -> pd.DataFrame:
    """A run is aimed at the total, so a row that adds little to it may rest on few outages, or on none."""
    return table.assign(thin=~(table[f"{figure}_stderr"] < THIN_ROW * table[figure]))


def blame(context: Context, details: Moments) -> pd.DataFrame:
    study = context.study
    where = _places(context)
    figures = estimates(details, {name: where[name] for name in ("eens_share", "eens_involved")})
    table = pd.DataFrame(elements_of_components(study) | figures, named(study.components, "component"))
    return _with_thin(table, "eens_share").sort_values("eens_share", ascending=False, kind="stable")


def causes(context: Context, details: Moments) -> pd.DataFrame:
    """Shedding that no outage began has a row only if there was any."""
    weather = context.study.weather
    where = _places(context)
    rows = {IN_CALM: "failure in calm weather" if weather else "failure"}
    rows |= {IN_WEATHER + number: f"failure in {each.name}" for number, each in enumerate(weather)}
    rows[BY_PLAN] = "planned work"
    if details.mean[where["cause_eens"][NO_CAUSE]] > 0:
        rows[NO_CAUSE] = "no outage"
    names = ("eens", "saifi", "saidi", "maifi") if context.loads.has_customers else ("eens",)
    figures = estimates(details, {name: where[f"cause_{name}"][list(rows)] for name in names})
    return pd.DataFrame(figures, pd.Index(list(rows.values()), name="cause", dtype=object))


def customer_indices(context: Context, details: Moments) -> CustomerIndices:
    where = _places(context)
    slots = np.concatenate([where[name] for name in ("saidi", "saifi", "saidi_plus_saifi", "maifi")])
    means, errors = details.mean[slots], details.stderr[slots]
    outage_hours, interruptions, _, momentary = means
    hours_error, interruptions_error, _, momentary_error = errors
    mission_hours = context.study.options.hours
    figures = {
        "saifi": (interruptions, interruptions_error),
        "saidi": (outage_hours, hours_error),
        "caidi": ratio_of(means, errors),
        "asai": (1 - outage_hours / mission_hours, hours_error / mission_hours),
        "maifi": (momentary, momentary_error),
    }
    remark = "no sustained interruption seen" if momentary > 0 else "no interruption seen"

    def remark_on(name: str) -> str:
        return "" if outage_hours or (name == "maifi" and momentary > 0) else remark

    return CustomerIndices(
        (name, Estimate(float(mean), float(stderr), details.count, remark_on(name)))
        for name, (mean, stderr) in figures.items()
    )
