"""The command `mso fit`."""

from typing import Any

import click

import mso_pandapower as mso
from mso_pandapower.cli import options
from mso_pandapower.cli.terminal import say, say_json


def _times_by_kind(
    context: click.Context, option: click.Parameter, given: tuple[str, ...]
) -> dict[str | None, str]:
    times: dict[str | None, str] = {}
    for text in given:
        # An equals sign within the brackets of a time names a parameter.
        at = text.rfind("=", 0, text.rfind("(") if text.endswith(")") else None)
        times[text[:at] if at >= 0 else None] = text[at + 1 :]
    return times


@click.command()
@click.argument("file")
@click.option("--assets", metavar="FILE", help="A log's register: component, kind, commissioned, length_km.")
@click.option("--begin", metavar="DATE", help="When the log's records begin, as in 2010-01-01.")
@click.option("--end", metavar="DATE", help="When they end.")
@click.option("--out", metavar="FILE", help="Write component rows for a study, as CSV.")
@click.option("--plot", metavar="FILE", help="Draw each fit against Kaplan-Meier, as PNG or SVG.")
@click.option(
    "--repair",
    multiple=True,
    metavar="[KIND=]TIME",
    callback=_times_by_kind,
    help="The repair time of kinds with none on record. May be repeated.",
)
@click.option(
    "--date-order",
    type=click.Choice(["dmy", "mdy"], case_sensitive=False),
    help="Whether 01/02/2024 has the day or the month first.",
)
@click.option("--time-zone", metavar="ZONE", help="That of times without an offset, as in Europe/Berlin.")
@options.as_json
def fit(file: str, as_json: bool, **given: Any) -> None:
    """Failure and repair laws from your own records.

    FILE is a CSV or xlsx table of lives (kind, age_years, failed, entry_age_years), or an outage log
    (component, failed_at, restored_at).
    """
    found = mso.fit(file, **given)
    if as_json:
        say_json(found.to_dict())
    else:
        say(found)
