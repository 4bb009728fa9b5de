"""Draws the tutorial's made-up records. They are of no real grid."""

from pathlib import Path

import numpy as np
import pandapower.networks as pn
import pandas as pd

BEGIN, END = 2005, 2025
# The Weibull's scale in years, for 1 km of a line, and its shape; the years built; the mean repair in hours.
KINDS = {
    "cable": (25, 1, (1975, 2005), 24),
    "overhead": (8, 1, (1970, 2000), 5),
    "station": (40, 3, (1975, 2005), 10),
    "transformer": (50, 1, (1985, 2000), 72),
}
CUSTOMERS_A_MW = 500


def _date(year):
    return (pd.Timestamp(f"{BEGIN}-01-01") + pd.Timedelta(days=365.25 * (year - BEGIN))).round("min")


def _assets(net):
    """A station is the switchgear at a bus with a load."""
    for index, line in net.line.iterrows():
        yield "overhead" if line.type == "ol" else "cable", "line", index, round(line.length_km, 3)
    yield from (("station", "bus", index, None) for index in sorted(set(net.load.bus)))
    yield from (("transformer", "trafo", index, None) for index in net.trafo.index)


def write_records(folder: Path):
    random, net = np.random.default_rng(0), pn.mv_oberrhein()
    register, log = [], []
    for kind, element, index, length in _assets(net):
        name = f"{kind} {index}"
        scale, shape, years_built, mean_repair = KINDS[kind]
        year = random.uniform(*years_built)
        register.append((name, kind, element, index, _date(year).date(), length))
        # Each repair leaves the asset as new. The log has only the failures from BEGIN on.
        while (year := year + scale / (length or 1) * random.weibull(shape)) < END:
            repair = pd.Timedelta(hours=mean_repair * random.lognormal(-0.125, 0.5))
            if year >= BEGIN:
                log.append((name, _date(year), (_date(year) + repair).round("min")))

    columns = ["component", "kind", "element", "index", "commissioned", "length_km"]
    tables = {
        "register": pd.DataFrame(register, columns=columns),
        "outages": pd.DataFrame(log, columns=["component", "failed_at", "restored_at"]).sort_values(
            "failed_at"
        ),
        "customers": (CUSTOMERS_A_MW * net.load.p_mw).round().astype(int).rename("customers").reset_index(),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, date_format="%Y-%m-%d %H:%M", lineterminator="\n")
