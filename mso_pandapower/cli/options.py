"""The options that `simulate` and `optimize` share. Each has the name of the Python argument."""

from collections.abc import Callable
from typing import Any

import click

Command = Callable[..., Any]


def _factors(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> dict[str, float]:
    try:
        return {name: float(factor) for name, factor in (each.rsplit("=", 1) for each in given)}
    except ValueError:
        raise click.BadParameter("write it like electricity=2.") from None


def _choice(*names: str) -> click.Choice[str]:
    return click.Choice(names, case_sensitive=False)


as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
csv = click.option("--csv", metavar="DIR", help="Write each table as CSV into this folder.")
flow = click.option("--flow", type=_choice("dc", "transport", "copperplate"), help="The load flow of a net.")

_RUN_OPTIONS = (
    click.argument("study"),
    click.option("--teams", metavar="N,N", help="Teams of each group, in order; 2+1 is 2 for CM, 1 for PM."),
    click.option("--stock", metavar="N,N", help="Spares in each store, in order."),
    click.option("--pm", metavar="F,F", help="For each PM choice: a factor on the interval, or off."),
    click.option("--inspection", metavar="F,F", help="Likewise for each choice of inspection."),
    click.option(
        "--samples",
        type=int,
        metavar="N",
        help="Histories (simulated missions); in a search, the most for any plan.",
    ),
    click.option(
        "--precision",
        metavar="1%",
        help="Run until the 95% intervals of EENS and total cost are this narrow.",
    ),
    click.option("--time-budget", metavar="10m", help="Stop after about this long (s, m or h)."),
    click.option("--seed", type=int, default=0, metavar="S", help="The random seed; 0 by default."),
    click.option("--hours", type=float, help="The length of the mission."),
    click.option("--start-date", metavar="2024-10-01", help="The date of hour 0."),
    click.option("--warmup-hours", type=float, help="Simulated before hour 0 and not counted."),
    click.option("--start", type=_choice("new", "steady"), help="The components' state at the start."),
    click.option("--sampling", type=_choice("auto", "plain"), help="Boost rare outages, or never."),
    flow,
    click.option("--demand", type=_choice("chronological", "peak"), help="How a profile is applied."),
    click.option("--lost-energy-per-mwh", type=float, metavar="PRICE", help="The price of lost output."),
    click.option(
        "--price",
        "prices",
        multiple=True,
        metavar="NAME=FACTOR",
        callback=_factors,
        help="Scale a price, as in wages=1.2.",
    ),
    click.option("--solver", type=_choice("highs", "pandapower"), default="highs", help="highs by default."),
    click.option(
        "--details/--no-details",
        default=None,
        help="Also give results by load and component, and the spread; or do not even store them.",
    ),
    click.option(
        "--ac-check", is_flag=True, default=None, help="Have runpp solve the longest outage states."
    ),
    click.option("--workers", type=int, metavar="N", help="Threads; by default one a core."),
    click.option("--scheduler", "client", metavar="ADDRESS", help="Run on this Dask cluster."),
    click.option("--out", metavar="RESULTS", help="Save the results, for sensitivity and report."),
    click.option("--resume", is_flag=True, help="Carry on a run that was stopped."),
    click.option("--checkpoint", metavar="FILE", help="Keep finished work here; by default beside --out."),
    click.option("--events", metavar="FILE", help="Write one history's event log as CSV."),
    click.option(
        "--history",
        type=click.IntRange(0),
        default=0,
        metavar="N",
        help="The history for --events; 0 by default.",
    ),
    csv,
    as_json,
)


def run_options(command: Command) -> Command:
    for option in reversed(_RUN_OPTIONS):
        command = option(command)
    return command
