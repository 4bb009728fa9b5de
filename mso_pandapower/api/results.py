"""What can be done with results: vary their prices, and write them as tables, to a net or as a report."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, overload

from mso_pandapower.analysis.result import Result
from mso_pandapower.api.progress import display
from mso_pandapower.api.sources import Results, results_of
from mso_pandapower.common.errors import InputError
from mso_pandapower.common.turns import in_turn
from mso_pandapower.io.files.destinations import check_outputs, plan_at, report_at, table_at
from mso_pandapower.io.files.writing import atomic_write, write_csv
from mso_pandapower.io.studies.elements import check_is_net
from mso_pandapower.io.study_files.plan_text import plan_text
from mso_pandapower.search.optimization import Optimization
from mso_pandapower.search.rate_sensitivity import RateSensitivity
from mso_pandapower.search.sensitivity import Sensitivity

NET_PREFIX = "res_mso_"


@overload
def sensitivity(results: Results, prices: str | Sequence[str] = ()) -> Sensitivity: ...
@overload
def sensitivity(
    results: Results, *, rates: Literal[True], samples: int | None = None, progress: bool = False
) -> RateSensitivity: ...
@in_turn()
def sensitivity(
    results: Results,
    prices: str | Sequence[str] = (),
    *,
    rates: bool = False,
    samples: int | None = None,
    progress: bool = False,
) -> Sensitivity | RateSensitivity:
    """The best plan at every factor from 0 to 100 on each set of prices. Nothing is simulated.

    A set is a name, such as `"wages"`; several, as in `"cm_hours+cm_jobs"`; or a name narrowed to one
    group, store or kind of component, as in `"wages:lines"`. By default the paper's sets are used.

    With `rates`, failure rates are varied in place of prices. The leading plans are then simulated again, on
    `samples` histories each, or as many as the winner had.
    """
    if not rates:
        if samples is not None:
            raise InputError("samples: prices are varied without simulating. Leave it out, or give rates.")
        return Sensitivity(results_of(results), [prices] if isinstance(prices, str) else prices)
    if prices:
        raise InputError("prices: rates and prices are varied one at a time. Give only one of them.")
    if samples == 1:
        raise InputError("samples: one history cannot tell plans apart. Give 2 or more.")
    found = results_of(results)
    with display(progress) as shown:
        return RateSensitivity(found, samples, shown)


@in_turn()
def export_tables(
    results: Results | Sensitivity | RateSensitivity, folder: str | os.PathLike[str]
) -> list[Path]:
    """Write each table as `mso_NAME.csv` into a folder, which is made if need be. Returns the files.

    With a work list comes `mso_plan.toml`: the winner as a strategy and stock, to put in a study file.
    """
    found = results if isinstance(results, Sensitivity | RateSensitivity) else results_of(results)
    files = checked_tables(found, folder)
    plan_files = []
    if isinstance(found, Optimization) and found.study.keeps_assets:
        output = plan_at(made_folder(folder))
        check_outputs([output], found.study.inputs)
        with atomic_write(output.path) as temporary:
            temporary.write_text(plan_text(found), "utf-8")
        plan_files.append(output.path)
    for path, table in files.items():
        write_csv(table, path)
    return [*files, *plan_files]


def checked_tables(
    found: Result | Optimization | Sensitivity | RateSensitivity, folder: str | os.PathLike[str]
) -> dict[Path, Any]:
    """Each table by its file, if every one of them may be written."""
    tables = found.tables()
    place = made_folder(folder)
    outputs = [table_at(place, name) for name in tables]
    study = found._found.study if isinstance(found, Sensitivity) else found.study
    check_outputs(outputs, study.inputs)
    return {output.path: table for output, table in zip(outputs, tables.values(), strict=True)}


def made_folder(folder: str | os.PathLike[str]) -> Path:
    path = Path(folder).expanduser()
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be made a folder ({error.strerror}). Choose another.") from None
    return path


@in_turn()
def write_to_net(results: Results, net: Any) -> None:
    """Put the tables on the net as `res_mso_summary`, `res_mso_groups` and so on, in place of older ones."""
    check_is_net(net)
    tables = results_of(results).tables()
    for key in [key for key in net if key.startswith(NET_PREFIX)]:
        del net[key]
    for name, table in tables.items():
        if name != "histories":
            # pandapower's files need an index of whole numbers, and take a column named "index" for it.
            plain = table.rename(columns={"index": "element_index"})
            net[NET_PREFIX + name] = plain.reset_index(drop=table.index.name is None)


@in_turn()
def write_report(results: Results, path: str | os.PathLike[str]) -> Path:
    """Write one self-contained HTML file."""
    from mso_pandapower.report.page import render

    found = results_of(results)
    path = Path(path).expanduser()
    check_outputs([report_at(path)], found.study.inputs)
    with atomic_write(path) as temporary:
        temporary.write_text(render(found), "utf-8", "replace")
    return path
