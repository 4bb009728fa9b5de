"""An output replaces only a file of its own kind, and never an input or another output."""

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
# The prefix keeps a study's own components.csv and loads.csv out of the way in the same folder.
TABLE_PREFIX = "mso_"
# How each exported table begins. A user's own table of components or loads has other columns.
_HEADERS = {
    "candidates": "strategy,teams,stock,pm,total_teams,status",
    "summary": "figure,mean,stderr",
    "components": "component,element,index,availability",
    "groups": "group,teams,paid_hours",
    "stores": "store,stock,fill_rate",
    "over_time": "hour,demand,output,output_stderr",
    "spread": "level,eens,eens_stderr",
    "histories": "history,eens,lole",
    "boosted": "outage,expected,share",
    "blame": "component,element,index,eens_share",
    "loads": "load,element,index,peak_demand",
    "stretches": "prices,from_factor,to_factor",
    "curves": "prices,factor,strategy",
}


class Output(NamedTuple):
    path: Path
    # As in "exists and is not a report".
    kind: str
    # From a file's first bytes.
    is_own_kind: Callable[[bytes], object]
    fix: str = "Name another file."


def begins_as_results(head: bytes) -> bool:
    """By its first entry's name, which a file that is cut short still has."""
    return head.startswith(b"PK") and head[30:].startswith(RESULTS_INDEX.encode())


def _is_own_results(head: bytes) -> bool:
    """Another program's archive may have an entry of that name too."""
    if not begins_as_results(head):
        return False
    entry = head[30 + len(RESULTS_INDEX) + int.from_bytes(head[28:30], "little") :]
    try:
        text = zlib.decompressobj(-zlib.MAX_WBITS).decompress(entry, len(_INDEX_BEGINS))
    except zlib.error:
        return False
    return _INDEX_BEGINS.startswith(text)


def _has_header(columns: str) -> Callable[[bytes], object]:
    """Also once a spreadsheet has saved it again."""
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


def table_at(folder: Path, name: str) -> Output:
    fix = "Move it, or name another folder."
    return Output(folder / f"{TABLE_PREFIX}{name}.csv", "an exported table", _has_header(_HEADERS[name]), fix)


def head_of(path: Path) -> bytes:
    """Empty for what is no file, or cannot be read."""
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(HEAD_BYTES)
    return b""


def _is_same(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        # One is yet to be made, perhaps on a disk that ignores case.
        return os.path.realpath(first).casefold() == os.path.realpath(second).casefold()


def check_outputs(outputs: Sequence[Output], inputs: Iterable[Path] = ()) -> None:
    """Refuse now, rather than at the end of a long run. Nothing is left behind."""
    present = [path for path in inputs if os.path.isfile(path)]  # noqa: PTH113
    for place, (path, kind, is_own_kind, fix) in enumerate(outputs):
        check_writable(path)
        if (head := head_of(path)) and not is_own_kind(head):
            raise InputError(f"{path}: exists and is not {kind}. {fix}")
        if path.exists() and any(_is_same(path, each) for each in present):
            raise InputError(f"{path}: is an input of the study, and would be lost. {fix}")
        for other in outputs[:place]:
            if _is_same(path, other.path):
                raise InputError(f"{path}: would be both {other.kind} and {kind}. Give each its own name.")
