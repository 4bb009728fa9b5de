"""Print the tables of docs/validation.md and docs/examples.md: python tests/benchmarks/validation.py"""

import math
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))

from asset_systems import (
    FORESTALLED,
    PAIR_CAPS,
    pair_and_spur,
    present_cost_of_replacing_at,
    replacement_study,
)
from distribution_systems import EXPECTED, four_loads
from references import HYDRO, RTS24, RTS79
from systems import chain, part

import mso_pandapower as mso
from mso_pandapower.search.trials import difference

EXAMPLES = Path(__file__).parents[2] / "docs/examples"


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def scaled(estimate, unit):
    return mso.Estimate(estimate.mean / unit, estimate.stderr / unit, estimate.samples)


def beside(ours, expected):
    gap = (ours.mean - expected[0]) / math.hypot(ours.stderr, expected[1])
    return ours, f"{expected[0]} ± {expected[1]}", f"{gap:+.1f}"


def hydro():
    for name, known in HYDRO.items():
        net, graph = (
            mso.simulate(s, strategy=name, samples=20_000, seed=1) for s in ("hydro", "hydro-graph")
        )
        assert math.isclose(net.eens.mean, graph.eens.mean)
        output, loss = (
            beside(scaled(net.supplied, 1e3), known.output),
            beside(scaled(net.loss.total, 1e6), known.loss),
        )
        row(f"`{name}`", *output, known.paper_output, *loss, known.paper_loss)


def rts24():
    for name, known in RTS24.items():
        result = mso.simulate("rts24", strategy=name, teams=known.teams, samples=2000, seed=1)
        upkeep = scaled(result.reprice({"electricity": 0}).loss.total, 1e6)
        eens = beside(scaled(result.eens, result.demand / 100), known.eens)
        row(f"`{name}`", known.teams, *eens, known.paper_eens, upkeep, known.upkeep, known.paper_upkeep)


def rts79():
    row("exact", *RTS79.values())
    for flow in ("copperplate", "transport", "dc"):
        result = mso.simulate("rts79", flow=flow, samples=100_000, seed=1)
        row(f"`{flow}`", *(getattr(result, name) for name in RTS79))


def best_teams():
    """The last figure is the paper's noise: the error of a gap between two of its independent means."""
    papers = [("hydro", s, k.paper_teams, k.paper_best_loss, 5000) for s, k in HYDRO.items() if k.paper_teams]
    for study, name, teams, loss, samples in papers + [
        ("rts24", s, k.teams, k.paper_loss, 500) for s, k in RTS24.items()
    ]:
        best = mso.optimize(study, strategy=name, samples=20_000, seed=1).best
        ours, theirs = (
            mso.simulate(study, strategy=name, teams=t, samples=20_000, seed=2) for t in (best.teams, teams)
        )
        noise = ours.loss.total.stderr * math.sqrt(2 * ours.samples / samples) / 1e3
        gap = scaled(difference(theirs, ours), 1e3)
        row(f"`{name}`", best.teams, scaled(best.loss.total, 1e6), teams, loss, gap, f"{noise:.0f}")


def race():
    raced, full = (mso.optimize("rts24", method=each, samples=500, seed=1) for each in ("race", "exhaustive"))
    for found in (raced, full):
        row(found.method, found.best.strategy, found.best.teams, found.ties.teams.tolist(), found.histories)


def optional_pm():
    study = mso.load_study(EXAMPLES / "hydro-optional-pm.toml")
    for name in ("1-4", "3-4"):
        chosen = mso.optimize(study, strategy=name, seed=1).best
        for teams, pm in ((12, "1,1,1,off,off,off"), (chosen.teams, chosen.pm)):
            run = {"strategy": name, "teams": teams, "samples": 100_000, "seed": 2}
            full, less = mso.simulate(study, **run), mso.simulate(study, pm=pm, **run)
            gain = mso.Estimate.of((full.histories.eens - less.histories.eens).to_numpy())
            saving = scaled(difference(full, less), full.loss.total.mean / 100)
            row(name, teams, pm, scaled(gain, full.supplied.mean / 100), saving)


def prices():
    found = mso.optimize("hydro", method="exhaustive", samples=5000, seed=1)
    print(mso.sensitivity(found, ["electricity", "wages", "spares", "hourly"]), flush=True)


def distribution():
    for (system, case), expected in EXPECTED.items():
        net = mso.networks.rbts_bus2(case) if system == "rbts_bus2" else four_loads(case)
        result = mso.simulate(net, samples=200_000, seed=1)
        found = (result.customer_indices.saifi, result.customer_indices.saidi, result.eens, result.loss.total)
        cells = [
            cell for pair in zip(found, expected, strict=True) for cell in (pair if pair[1] else ("", ""))
        ]
        row(f"{system} {case}", *cells)


def storms():
    for name in ("calm", "averaged", "storms"):
        print(
            mso.optimize(EXAMPLES / f"oberrhein/{name}.toml", seed=1, ac_check=name == "storms"), flush=True
        )
    one, two = (mso.simulate(EXAMPLES / "oberrhein/storms.toml", teams=n, seed=2) for n in (1, 2))
    row("one team in the storms", one.customer_indices.saidi, one.loss.total, difference(one, two))


def forestalled():
    for warning, detection, share in FORESTALLED:
        keys = {"warning_time": warning, "detection_probability": detection, "inspection_interval": 100}
        study = chain(part("a", failure="U(5000, 15000)", repair=10, pm_duration=2, **keys), hours=500_000)
        result = mso.simulate(study, samples=4000, seed=1)
        pm, cm = (jobs.mean * result.samples for jobs in (result.pm_jobs, result.cm_jobs))
        error = math.sqrt(share * (1 - share) / (pm + cm))
        row(f"`{warning}`", detection, f"{pm / (pm + cm):.4f} ± {error:.4f}", f"{share:.4f}")


def replacement():
    found = mso.optimize(replacement_study([49.19, 54.19, 59.19, 64.19, 69.19]), samples=1_000_000, seed=1)
    row(found.best.pm, found.best.loss.total, f"{present_cost_of_replacing_at(59.19):.4f}")


def redundant_pair():
    for caps in PAIR_CAPS:
        net = pair_and_spur(**caps)
        plans = [
            mso.optimize(net, method=way, samples=4000, seed=1).best for way in ("exhaustive", "by-asset")
        ]
        row(caps, *(f"{plan.pm}; {plan.inspection}: {plan.loss.total}" for plan in plans))


def examples():
    for name in ("hydro-beyond", "rts24-beyond"):
        print(mso.optimize(EXAMPLES / f"{name}.toml", seed=1), flush=True)


if __name__ == "__main__":
    tables = (hydro, rts24, rts79, distribution, best_teams, race, optional_pm, prices)
    for table in (*tables, forestalled, replacement, redundant_pair, examples, storms):
        if table.__name__ in sys.argv or len(sys.argv) == 1:
            print(f"\n{table.__name__}")
            table()
