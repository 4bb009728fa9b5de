"""The commands of `mso`. Each is a thin call of the Python API."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import click

import mso_pandapower as mso
from mso_pandapower.cli import options
from mso_pandapower.cli.terminal import Commands, say, say_json
from mso_pandapower.common.errors import recording_warnings
from mso_pandapower.common.shell import command
from mso_pandapower.common.user_cache import is_writable, user_cache

JSON_TABLES = (
    "components",
    "groups",
    "stores",
    "weather",
    "sectors",
    "over_time",
    "spread",
    "loads",
    "causes",
    "blame",
    "inspections",
    "by_year",
)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="mso-pandapower")
def main() -> None:
    """How many maintenance teams to hire, when to let them work, and what each choice costs.

    STUDY is a study file, or a bundled name: hydro, hydro-graph, rts24, rts79, rbts-bus2.
    Try: mso optimize hydro
    """


def _checkpoint_folder() -> Path | None:
    """For a run with no results file to keep its checkpoint beside."""
    folder = user_cache()
    return folder if folder and is_writable(folder) else None


def _run(
    run: Callable[..., Any],
    *,
    study: str,
    as_json: bool,
    csv: str | None,
    events: str | None,
    history: int,
    **given: Any,
) -> None:
    from mso_pandapower.api.outputs import RunOutputs

    if not given["checkpoint"] and not given["out"]:
        given["checkpoint"] = _checkpoint_folder()
    show = partial(_show, as_json=as_json, details=bool(given["details"]))
    given["out"] = RunOutputs(out=given["out"], csv=csv, events=events, history=history, show=show)
    run(study, progress=True, **given)


def _show(results: Any, as_json: bool, details: bool) -> None:
    from mso_pandapower.analysis.result import detail_figures
    from mso_pandapower.analysis.tables import records_of
    from mso_pandapower.search.optimization import chosen
    from mso_pandapower.wording.layout import as_text
    from mso_pandapower.wording.one_plan import describe_details

    if as_json:
        data = results.to_dict()
        if details:
            tables = chosen(results).tables()
            data["tables"] = {name: records_of(tables[name]) for name in tables if name in JSON_TABLES}
        say_json(data)
    else:
        say(results)
        if details:
            say("\n" + as_text(describe_details(detail_figures(chosen(results)))))


@main.command()
@click.option("--strategy", metavar="NAME", help="By default the study's first.")
@options.run_options
def simulate(**given: Any) -> None:
    """One plan: its reliability indices and its total cost."""
    _run(mso.simulate, **given)


@main.command()
@click.option(
    "--method",
    type=click.Choice(["race", "exhaustive", "two-stage", "local", "by-asset"], case_sensitive=False),
    default="race",
    help="race by default; two-stage is the paper's.",
)
@click.option("--strategy", metavar="NAME", multiple=True, help="Try only this one. May be repeated.")
@options.run_options
def optimize(**given: Any) -> None:
    """The plan with the least total cost.

    The total cost is lost output plus maintenance. --teams, --stock, --pm and --inspection fix those
    decisions.
    """
    _run(mso.optimize, **given)


@main.command()
@click.argument("results")
@click.option(
    "--price",
    "--prices",
    "prices",
    multiple=True,
    metavar="NAMES",
    help="The prices to vary, as in electricity (lost output), cm_hours+cm_jobs or wages:lines. "
    "May be repeated.",
)
@click.option("--rates", is_flag=True, help="Vary each kind's failure rate instead. This simulates again.")
@click.option("--samples", type=int, metavar="N", help="With --rates: the histories of each plan.")
@options.csv
@options.as_json
def sensitivity(
    results: str, prices: tuple[str, ...], rates: bool, samples: int | None, csv: str | None, as_json: bool
) -> None:
    """How the best plan moves with prices, or with failure rates."""
    from mso_pandapower.api.results import checked_tables

    vary: Callable[..., Any] = mso.sensitivity
    found = vary(results, prices, rates=rates, samples=samples, progress=True)
    if csv:
        checked_tables(found, csv)
    settling = None if rates else _settling_command(Path(results), found.settling_options())
    if as_json:
        say_json(found.to_dict() | ({} if rates else {"settle_with": settling}))
    elif settling:
        say(f"{found}\n\nTo settle it, run:\n  {settling}")
    else:
        say(found)
    if csv:
        mso.export_tables(found, csv)


def _settling_command(results: Path, settling_options: list[str]) -> str | None:
    if not settling_options:
        return None
    settled = Path(f"{results.with_suffix('')}-settled.mso")
    return command("mso", "optimize", results, *settling_options, "--out", settled)


@main.command()
@click.argument("results")
@click.option("--out", metavar="FILE", help="By default RESULTS with the suffix .html.")
def report(results: str, out: str | None) -> None:
    """One self-contained HTML file."""
    from mso_pandapower.io.files.destinations import check_outputs, report_at

    found = mso.load_results(results)
    page = report_at(out or Path(results).with_suffix(".html"))
    check_outputs([page], found.study.inputs)
    if "blame" not in found.tables():
        say("Simulating again to find the weak points. --details would have stored them.", err=True)
    say(mso.write_report(found, page.path))


@main.command()
@click.argument("results")
@click.argument("folder", metavar="DIR")
def export(results: str, folder: str) -> None:
    """The tables of stored results, and any work list, as CSV."""
    say("\n".join(map(str, mso.export_tables(results, folder))))


@main.command()
@click.argument("source")
@click.argument("folder", metavar="DIR")
def init(source: str, folder: str) -> None:
    """An editable study from a net, a case or a bundled study."""
    path = mso.init_study(source, folder)
    say(path)
    say(f"Edit it and the files beside it, then run: {command('mso', 'check', path)}", err=True)


@main.command()
@click.argument("study")
@options.flow
@options.as_json
def check(study: str, flow: str | None, as_json: bool) -> None:
    """Every problem in the input at once.

    It also says what the intact system can serve.
    """
    try:
        with recording_warnings() as warned:
            findings = mso.check(study, flow=flow)
    except mso.InputError as error:
        if as_json:
            say_json({"problems": list(error.problems), "notes": warned})
        raise
    if as_json:
        say_json({"problems": [], **asdict(findings)})
    else:
        say(findings)
