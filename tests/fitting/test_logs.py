"""Logs that the engine wrote give back its laws, and the fitted rows give back the failures."""

import math

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from failure_records import YEAR, date, engine_records, fleet
from scipy import stats

import mso_pandapower as mso
from mso_pandapower.model.distribution_parser import parse_distribution

pytestmark = pytest.mark.slow
LOGS = 20
SHAPE = 3
# The assets are up to 60 years old, and the records cover the last 15.
FLEETS = {
    "as new": {"count": 100, "scale": 15 * YEAR, "cm_restoration": 1},
    "as old": {"count": 60, "scale": 25 * YEAR, "cm_restoration": 0},
}


def records(after_repair, history):
    count, scale, restoration = FLEETS[after_repair].values()
    run = fleet(count, 60, failure=f"Wb({scale}, {SHAPE})", repair="LogN(48, 30)", cm_restoration=restoration)
    return engine_records(run, history, 15)


@pytest.mark.parametrize("after_repair", FLEETS)
def test_the_intervals_hold_the_engines_parameters(after_repair):
    fits = pd.concat(mso.fit(**records(after_repair, history)).table for history in range(LOGS))
    assert set(fits.after_repair) == {after_repair}
    repairs = [parse_distribution(time).mean for time in fits.repair]
    assert abs(np.mean(repairs) - 48) < 3 * 30 / math.sqrt(fits.repairs.sum())
    # A lognormal sometimes wins, and has other parameters.
    fits = fits[fits.law == "weibull"]
    count = len(fits)
    assert count > LOGS / 2
    for name, true in (("scale", FLEETS[after_repair]["scale"]), ("shape", SHAPE)):
        low, high = fits[f"{name}_low"], fits[f"{name}_high"]
        assert ((low < true) & (true < high)).mean() > 0.95 - 3 * math.sqrt(0.95 * 0.05 / count)
        # In the errors that the intervals imply, the estimates have a mean of 0 and a deviation of 1.
        errors = np.log(fits[name] / true) / (np.log(high / low) / 3.92)
        assert abs(errors.mean()) < 3 / math.sqrt(count)
        assert abs(errors.std() - 1) < 3 / math.sqrt(2 * (count - 1))


def simulated_failures(folder, names, years, samples=400):
    """Of a study that takes `fitted.csv` as it is, on a net whose lines have these names."""
    net = pp.create_empty_network()
    buses = pp.create_buses(net, 2, 20)
    pp.create_ext_grid(net, buses[0])
    pp.create_load(net, buses[1], 0.1)
    count = len(names)
    pp.create_lines(net, [0] * count, [1] * count, 1, "NA2XS2Y 1x95 RM/25 12/20 kV", name=list(names))
    pp.to_json(net, str(folder / "grid.json"))
    (folder / "study.toml").write_text('components = "fitted.csv"\n[network]\nfile = "grid.json"')
    run = {"hours": years * YEAR, "flow": "copperplate", "sampling": "plain"}
    return mso.simulate(folder, samples=samples, seed=1, workers=1, **run).cm_jobs


def test_rows_as_old_fail_as_the_fitted_law_says(tmp_path):
    given = records("as old", 0)
    row = mso.fit(**given, out=tmp_path / "fitted.csv").table.iloc[0]
    ages = (given["end"] - given["assets"].commissioned) / pd.Timedelta("1h")
    expected = (((ages + 5 * YEAR) / row.scale) ** row["shape"] - (ages / row.scale) ** row["shape"]).sum()
    jobs = simulated_failures(tmp_path, given["assets"].component, 5)
    # The hours out of service, in which nothing ages, are under 0.5% of all.
    assert abs(jobs.mean - expected) < 3 * jobs.stderr + 0.005 * expected


def test_rows_as_new_fail_as_a_fleet_under_the_fitted_law_does(tmp_path):
    given = records("as new", 0)
    found = mso.fit(**given, out=tmp_path / "fitted.csv")
    life = parse_distribution(found.table.failure.item()).as_scipy()
    random = np.random.default_rng(0)
    returns = given["table"].groupby("component").restored_at.max()
    expected = 0
    for name, born in given["assets"].set_index("component").commissioned.items():
        # Renewals from the last one that is known. Only courses with none in the records are kept.
        since = (given["end"] - returns.get(name, born)) / pd.Timedelta("1h")
        times = life.rvs((20_000, 8), random_state=random).cumsum(axis=1) - since
        times = times[~((times > -15 * YEAR) & (times <= 0)).any(axis=1)]
        expected += ((times > 0) & (times < 2 * YEAR)).sum(axis=1).mean()
    jobs = simulated_failures(tmp_path, given["assets"].component, 2)
    assert abs(jobs.mean - expected) < 3 * jobs.stderr
    assert any("may have been renewed before" in note for note in found.notes)


def test_ageing_lines_get_a_law_for_each_length(tmp_path):
    """Their failures are a Poisson process, whose expected count is km × (age / 40 years) ** 2.5."""
    random = np.random.default_rng(0)
    km, ages = random.uniform(0.5, 12, 120), random.uniform(20, 70, 120)
    names = np.array([f"cable {n}" for n in range(120)])
    start, stop = ((ages - 15) / 40) ** 2.5, (ages / 40) ** 2.5
    line = np.repeat(np.arange(120), random.poisson(km * (stop - start)))
    hours = (40 * random.uniform(start[line], stop[line]) ** (1 / 2.5) - ages[line]) * YEAR
    log = pd.DataFrame({"component": names[line], "failed_at": date(hours), "restored_at": date(hours + 0.5)})
    assets = pd.DataFrame(
        {"component": names, "kind": "cable", "commissioned": date(-ages * YEAR), "length_km": km}
    )
    row = mso.fit(log, assets, date(-15 * YEAR), date(0), tmp_path / "fitted.csv").table.iloc[0]
    assert (row.law, row.after_repair, row.per_km, row.repair) == ("weibull", "as old", True, "0.5")
    assert row.rate == pytest.approx(len(line) / (15 * km.sum()), rel=1e-3)
    for name, true in (("scale", 40 * YEAR), ("shape", 2.5)):
        stderr = math.log(row[f"{name}_high"] / row[f"{name}_low"]) / 3.92
        assert abs(math.log(row[name] / true)) < 3 * stderr
    life = stats.weibull_min(row["shape"], scale=row.scale / YEAR)
    jobs = simulated_failures(tmp_path, names, 1)
    assert abs(jobs.mean - km @ (life.logsf(ages) - life.logsf(ages + 1))) < 3 * jobs.stderr
