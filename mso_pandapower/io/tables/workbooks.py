"""The cells of an xlsx workbook, as its user sees them."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from mso_pandapower.common.errors import InputError
from mso_pandapower.common.quiet import quietly
from mso_pandapower.io.files.strings import quoted
from mso_pandapower.io.files.text import MB
from mso_pandapower.io.tables.cells import Unreadable, ZeroPadded, is_empty, trim

MAX_UNPACKED_BYTES = 200 * MB
MAX_ROWS = 1_048_576
MAX_CELLS = 10_000_000

# The rows that hold something, by their number.
Records = dict[int, list[Any]]

# In the XML of a sheet: <mergeCell ref="A2:A5"/> and <f>, perhaps with a namespace prefix.
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_HAS_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")


def is_workbook(data: bytes, path: Path) -> bool:
    """Decided by content, since exports often have the wrong extension."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path}: an old .xls workbook, or one with a password. Save it as .xlsx without a password."
        )
    return data.startswith(b"PK\x03\x04")


def too_large(path: Path) -> InputError:
    return InputError(
        f"{path}: over the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. Copy the table to a file of "
        "its own. Of a load export with many zones, pick one with zone under [demand]."
    )


def read_workbook(
    data: bytes, path: Path, *, wanted: Callable[[str, bool], bool] = lambda name, visible: visible
) -> dict[str, Records]:
    """The rows of each sheet, by its title. `wanted` is given a sheet's title and whether it is visible."""
    try:
        # openpyxl warns of styles and extensions that it skips, none of which is a value.
        with zipfile.ZipFile(io.BytesIO(data)) as archive, quietly():
            # zipfile never unpacks more than an entry declares.
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{path}: unpacks to more than the limit of {MAX_UNPACKED_BYTES // MB} MB. Copy the "
                    "table to a workbook of its own."
                )
            reader = _WorkbookReader(data, path, archive)
            return {
                sheet.title: reader.records(sheet)
                for sheet in reader.book.worksheets
                if wanted(sheet.title, sheet.sheet_state == "visible")
            }
    except InputError:
        raise
    except Exception as error:
        # A damaged workbook can fail anywhere in zipfile, the XML parser or openpyxl.
        raise InputError(
            f"{path}: not an xlsx workbook, or damaged ({quoted(error)}). Save it again as .xlsx."
        ) from error


class _WorkbookReader:
    def __init__(self, data: bytes, path: Path, archive: zipfile.ZipFile) -> None:
        self.data = data
        self.path = path
        self.archive = archive
        self.book = self._open(values=True)
        self.cells_left = MAX_CELLS
        # Libraries that write formulas store 0 or nothing as the result, and set this flag.
        self.never_calculated = "xl/workbook.xml" in archive.namelist() and bool(
            re.search(rb'fullCalcOnLoad="(?:1|true)"', archive.read("xl/workbook.xml"))
        )

    def _open(self, *, values: bool) -> Any:
        import openpyxl

        return openpyxl.load_workbook(
            io.BytesIO(self.data), read_only=True, data_only=values, keep_links=False
        )

    def _count_cells(self, cells: int) -> None:
        self.cells_left -= cells
        if self.cells_left < 0:
            raise too_large(self.path)

    def records(self, sheet: Any) -> Records:
        # The streaming reader tells neither merged ranges nor, with values, which cells are formulas.
        xml = self.archive.read(sheet._worksheet_path)
        formulas = self._formulas(sheet.title) if _HAS_FORMULA.search(xml) else {}
        records = {}
        for number, row in self._rows(sheet):
            cells = [self._value(cell, formulas.get((number, column))) for column, cell in enumerate(row)]
            if not all(map(is_empty, cells)):
                records[number] = cells
        for reference in _MERGED.findall(xml):
            self._fill_down(records, reference.decode())
        return records

    def _rows(self, sheet: Any) -> Iterator[tuple[int, Any]]:
        # Some writers declare a range smaller than the data, which would cut the table short.
        sheet.reset_dimensions()
        for number, row in enumerate(sheet.iter_rows(), 1):
            if number > MAX_ROWS:
                raise too_large(self.path)
            self._count_cells(len(row))
            yield number, row

    def _formulas(self, title: str) -> dict[tuple[int, int], str]:
        # This second pass over the same cells does not count towards the limit.
        cells_left = self.cells_left
        formulas = {
            (number, column): str(getattr(cell.value, "text", cell.value))
            for number, row in self._rows(self._open(values=False)[title])
            for column, cell in enumerate(row)
            if cell.data_type == "f"
        }
        self.cells_left = cells_left
        return formulas

    def _value(self, cell: Any, formula: str | None) -> Any:
        value = cell.value
        if formula and self._lacks_result(cell):
            return Unreadable(
                formula,
                f"the formula {quoted(formula)} has no stored result. Open the workbook in a spreadsheet "
                "program, recalculate and save it.",
            )
        if cell.data_type == "e":
            problem = f"holds the spreadsheet error {quoted(value)}. Correct the formula, or type the value."
            return Unreadable(str(value), problem)
        if isinstance(value, str):
            # _x000D_ is how xlsx stores a carriage return.
            return trim(value.replace("_x000D_", ""))
        if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
            value = ZeroPadded(value)
            value.width = len(cell.number_format)
        return value

    def _lacks_result(self, cell: Any) -> bool:
        if cell.value is None:
            # A formula that gave "" has no value either, but has the type "str".
            return bool(cell.data_type != "str")
        return cell.value == 0 and self.never_calculated

    def _fill_down(self, records: Records, reference: str) -> None:
        """A cell merged down a column stands for each of those rows, though only the first stores it."""
        from openpyxl.utils import range_boundaries

        column, top, _, bottom = range_boundaries(reference)
        first = records.get(top, [])
        if column > len(first):
            return
        self._count_cells(abs(bottom - top) * column)
        for number in range(top + 1, bottom + 1):
            if cells := records.get(number):
                cells.extend([None] * (column - len(cells)))
                cells[column - 1] = first[column - 1]
