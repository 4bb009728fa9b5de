"""Studies and searches that several test modules share."""

from dataclasses import replace
from functools import cache
from pathlib import Path

from systems import chain, crew, part

import mso_pandapower as mso
from mso_pandapower.model.strategies import Search

ROOT = Path(__file__).parents[1]
WATER = """
[network]
nodes = [{ name = "well", kind = "source", capacity = 10 }, { name = "a", capacity = 6 },
         { name = "b", capacity = 6 }, { name = "town", kind = "demand", capacity = 10 }]
edges = [{ from = "well", to = "a" }, { from = "well", to = "b" },
         { from = "a", to = "town" }, { from = "b", to = "town" }]

[costs]
lost_output_per_unit = 50

[[groups]]
name = "fitters"
teams = 1
wage_per_hour = 2

[[components]]
name = "pump a"
element = "node"
element_name = "a"
group = "fitters"
failure = "Wb(900, 2)"
repair = "Exp(60)"
pm_interval = 500
pm_duration = 8

[[components]]
name = "pump b"
element = "node"
element_name = "b"
group = "fitters"
failures_per_year = 10
repair_hours = 60
"""


def pumps(count=6, groups=None, search=None, life=100, repair=20, **options):
    """Equal pumps in parallel, all needed: a machine repair queue."""
    parts = [
        part(f"pump {n}", capacity=1, failure=f"Exp({life})", repair=f"Exp({repair})", ages_in_shutdown=True)
        for n in range(count)
    ]
    groups = groups or [crew(wage_per_hour=10)]
    parts = [each | {"group": groups[n % len(groups)]["name"]} for n, each in enumerate(parts)]
    study = chain(parts, demand=count, groups=groups, **{"hours": 1000, "lost_energy_per_mwh": 100} | options)
    return replace(study, search=Search.read(search or {}, "search"))


@cache
def hydro_search(method, /):
    """Mark a test that uses it `early`, so that only one worker runs each search."""
    return mso.optimize("hydro-graph", method=method, samples=2000, seed=1)
