"""Checks where output is to be written.

An output replaces only a file of its own kind, and never an input or another output.
"""

import os
import re
import zlib
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from mso_pandapower.common.errors import InputError
from mso_pandapower.io.files.writing import check_writable

HEAD_BYTES = 4096
RESULTS_INDEX = "results.json"
_INDEX_BEGINS = b'{\n "format": '
# Where a zip file gives the length of its first entry's extra field, and where that entry's name starts.
_ZIP_EXTRA_LENGTH = slice(28, 30)
_ZIP_NAME_START = 30
# The prefix keeps a study's own components.csv and loads.csv out of the way in the same folder.
TABLE_PREFIX = "mso_"
# In the metadata of a picture.
FIT_PLOT_MARK = "mso-pandapower plot of a fit"
# How each exported table begins. A user's own table of components or loads has other columns.
_HEADERS = {
    "candidates": "strategy,teams,stock,pm,",
    "summary": "figure,mean,stderr",
    "components": "component,element,index,availability",
    "groups": "group,teams,paid_hours",
    "stores": "store,stock,fill_rate",
    "over_time": "hour,demand,output,output_stderr",
    "by_month_and_hour": "month,hour,eens",
    "spread": "level,eens,eens_stderr",
    "histories": "history,eens,lole",
    "boosted": "outage,expected,share",
    "blame": "component,element,index,eens_share",
    "loads": "load,element,index,peak_demand",
    "causes": "cause,eens,eens_stderr",
    "weather": "weather,spells,spells_stderr",
    "sectors": "sector,eens,eens_stderr",
    "inspections": "component,inspections,inspections_stderr",
    "by_year": "year,hours,spend",
    "assets": "component,kind,pm_factor",
    "frontier": "plan,spend,spend_stderr",
    "caps": "cap,limit,expected",
    "ac_check": "state,hours,converged",
    "rates": "kind,end,factor,verdict",
    "stretches": "prices,from_factor,to_factor",
    "curves": "prices,factor,strategy",
}
PLAN_HEADING = "# The best plan of a search, as a strategy to add to its study."


class Output(NamedTuple):
    path: Path
    # As in "exists and is not a report".
    kind: str
    # Tells from the first bytes of an existing file whether it may be replaced.
    is_own_kind: Callable[[bytes], object]
    fix: str = "Name another file."


def begins_as_results(head: bytes) -> bool:
    """Judged by the name of the first entry, which a file that is cut short still has."""
    return head.startswith(b"PK") and head[_ZIP_NAME_START:].startswith(RESULTS_INDEX.encode())


def _is_own_results(head: bytes) -> bool:
    """Another program's archive may have an entry of that name too."""
    if not begins_as_results(head):
        return False
    extra_length = int.from_bytes(head[_ZIP_EXTRA_LENGTH], "little")
    entry = head[_ZIP_NAME_START + len(RESULTS_INDEX) + extra_length :]
    try:
        text = zlib.decompressobj(-zlib.MAX_WBITS).decompress(entry, len(_INDEX_BEGINS))
    except zlib.error:
        return False
    return _INDEX_BEGINS.startswith(text)


def _has_header(columns: str) -> Callable[[bytes], object]:
    """A test for a CSV header, also with the quotes and separators that a spreadsheet saves it with."""
    cells = '"?[,;\t]"?'.join(columns.split(","))
    return re.compile(b'(\xef\xbb\xbf)?"?' + cells.encode()).match


def results_at(path: str | os.PathLike[str]) -> Output:
    fix = "Name another, such as results.mso."
    return Output(Path(path).expanduser(), "a results file", _is_own_results, fix)


def report_at(path: str | os.PathLike[str]) -> Output:
    own = re.compile(
        rb"<!DOCTYPE html>.*content=\"default-src 'none'.*<title>[^<]*[Mm]aintenance report</title>",
        re.DOTALL,
    )
    return Output(Path(path).expanduser(), "a report", own.match, "Name another, such as report.html.")


def event_log_at(path: str | os.PathLike[str]) -> Output:
    return Output(Path(path).expanduser(), "an event log", _has_header("hour,kind,component,event,mode"))


def fitted_rows_at(path: Path) -> Output:
    header = "name,kind,failure,repair,initial_age,hours_since_pm,cm_restoration,rate_factor_low"
    return Output(path, "a table of fitted components", _has_header(header))


def fit_plot_at(path: Path) -> Output:
    return Output(path, "a plot of a fit", lambda head: FIT_PLOT_MARK.encode() in head)


def table_at(folder: Path, name: str) -> Output:
    fix = "Move it, or name another folder."
    return Output(folder / f"{TABLE_PREFIX}{name}.csv", "an exported table", _has_header(_HEADERS[name]), fix)


def plan_at(folder: Path) -> Output:
    path = folder / f"{TABLE_PREFIX}plan.toml"
    return Output(path, "an exported plan", _has_header(PLAN_HEADING), "Move it, or name another folder.")


def first_bytes_of(path: Path) -> bytes:
    """The first bytes of a file. Empty for what is no file, or cannot be read."""
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(HEAD_BYTES)
    return b""


def _is_same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        # One is yet to be made, perhaps on a disk that ignores case.
        return os.path.realpath(first).casefold() == os.path.realpath(second).casefold()


def check_outputs(outputs: Sequence[Output], inputs: Iterable[Path] = ()) -> None:
    """Refuse now, rather than at the end of a long run. Nothing is left behind."""
    input_files = [path for path in inputs if os.path.isfile(path)]  # noqa: PTH113
    for position, (path, kind, is_own_kind, fix) in enumerate(outputs):
        check_writable(path)
        head = first_bytes_of(path)
        if head and not is_own_kind(head):
            raise InputError(f"{path}: exists and is not {kind}. {fix}")
        if path.exists() and any(_is_same_file(path, each) for each in input_files):
            raise InputError(f"{path}: is an input of the study, and would be lost. {fix}")
        for other in outputs[:position]:
            if _is_same_file(path, other.path):
                raise InputError(f"{path}: would be both {other.kind} and {kind}. Give each its own name.")
