"""Prints validation.md's table of systems with exact answers: `python rare_outages.py [systems] [seeds]`."""

import sys
from pathlib import Path

import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1]))

from exact_systems import drawn, verdicts


def table(runs, by):
    groups = runs.groupby(by, sort=False)
    figures = groups[["covers", "thin", "drops"]].mean().assign(error=groups.error.median())
    return (100 * figures.assign(regret=groups.regret.max())).round(1).assign(runs=groups.size())


if __name__ == "__main__":
    systems, seeds = (*map(int, sys.argv[1:]), 44, 20)[:2] if len(sys.argv) != 2 else (int(sys.argv[1]), 20)
    for sampling in ("auto", "plain"):
        runs = pd.DataFrame(
            {"all": sampling, "kind": system.kind, "number": number, **verdicts(system, seed, sampling)}
            for number in range(systems)
            for system in [drawn(number)]
            for seed in range(1000 * number, 1000 * number + seeds)
        )
        print(
            *(table(runs, by).to_string() for by in (["number", "kind"], "kind", "all")),
            sep="\n\n",
            flush=True,
        )
