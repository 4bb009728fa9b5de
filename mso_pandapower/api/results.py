"""What can be done with results: vary their prices, and write them as tables, to a net or as a report."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mso_pandapower.analysis.result import Result
from mso_pandapower.api.sources import Results, results_of
from mso_pandapower.common.errors import InputError
from mso_pandapower.common.turns import in_turn
from mso_pandapower.io.files.destinations import check_outputs, report_at, table_at
from mso_pandapower.io.files.writing import atomic_write, write_csv
from mso_pandapower.io.studies.elements import check_is_net
from mso_pandapower.search.optimization import Optimization
from mso_pandapower.search.sensitivity import Sensitivity

NET_PREFIX = "res_mso_"


@in_turn()
def sensitivity(results: Results, prices: str | Sequence[str] = ()) -> Sensitivity:
    """The best plan at every factor from 0 to 100 on each set of prices. Nothing is simulated.

    A set is a name, such as `"wages"`; several, as in `"cm_hours+cm_jobs"`; or a name narrowed to one
    group, store or kind of component, as in `"wages:lines"`. By default the paper's sets are used.
    """
    return Sensitivity(results_of(results), [prices] if isinstance(prices, str) else prices)


@in_turn()
def export_tables(results: Results | Sensitivity, folder: str | os.PathLike[str]) -> list[Path]:
    """Write each table as `mso_NAME.csv` into a folder, which is made if need be. Returns the files."""
    found = results if isinstance(results, Sensitivity) else results_of(results)
    files = checked_tables(found, folder)
    for path, table in files.items():
        write_csv(table, path)
    return list(files)


def checked_tables(
    found: Result | Optimization | Sensitivity, folder: str | os.PathLike[str]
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
