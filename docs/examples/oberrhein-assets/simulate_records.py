"""Writes this example's register and outage log. Both are simulated: they are no real grid's records."""

from pathlib import Path

import numpy as np
import pandapower.networks as pn
import pandas as pd

BEGIN, END = 2005, 2025
# For 1 km or one transformer: the Weibull's scale in years and its shape; the years built; the mean repair.
KINDS = {
    "paper cable": (36, 4.0, (1968, 1990), 30),
    "XLPE cable": (25, 1.0, (1990, 2005), 24),
    "overhead": (5, 1.0, (1970, 2000), 5),
    "transformer": (60, 1.0, (1985, 2000), 10),
}
REPLACEMENT_A_KM = 150_000
random = np.random.default_rng(1)


def date_of(year):
    return pd.Timestamp(f"{BEGIN}-01-01") + pd.Timedelta(days=365.25 * (year - BEGIN))


def failure_years(kind, built, length):
    """A repair leaves the asset as old as it was."""
    scale, shape = KINDS[kind][:2]
    first, last = (((year - built) / scale) ** shape for year in (BEGIN, END))
    hazards = random.uniform(first, last, random.poisson(length * (last - first)))
    return built + scale * hazards ** (1 / shape)


net = pn.mv_oberrhein()
assets = [("trafo", index, "transformer", None) for index in net.trafo.index]
for index, line in net.line.iterrows():
    cable = "paper cable" if random.random() < 0.4 else "XLPE cable"
    assets.append(("line", index, "overhead" if line.type == "ol" else cable, round(line.length_km, 3)))

register, log = [], []
for element, index, kind, length in assets:
    name, built = f"{element} {index}", random.uniform(*KINDS[kind][2])
    price = round(REPLACEMENT_A_KM * length) if kind == "paper cable" else None
    register.append((name, kind, date_of(built).date(), length, price))
    for year in failure_years(kind, built, length or 1):
        hours = KINDS[kind][3] * random.lognormal(-0.125, 0.5)
        log.append(
            (name, date_of(year).round("min"), (date_of(year) + pd.Timedelta(hours=hours)).round("min"))
        )

folder = Path(__file__).parent
columns = ["component", "kind", "commissioned", "length_km", "pm_spare_cost"]
table = pd.DataFrame(register, columns=columns).astype({"pm_spare_cost": "Int64"})
table.to_csv(folder / "simulated-register.csv", index=False)
table = pd.DataFrame(log, columns=["component", "failed_at", "restored_at"]).sort_values("failed_at")
table.to_csv(folder / "simulated-outages.csv", index=False)
