"""What one cell means: numbers in any regional spelling, flags, text and distributions."""

import datetime as dt
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from mso_pandapower.io.files.text import plain_spelling, quoted
from mso_pandapower.io.files.writing import unguard


class CellError(ValueError):
    """What is wrong with a cell, and the fix. The caller knows where the cell is."""


@dataclass(frozen=True)
class Unreadable:
    """A spreadsheet cell that holds no value: an error, or a formula that was never calculated."""

    shown: str
    problem: str

    def __str__(self) -> str:
        return self.shown


class Padded(int):
    """A whole number that the spreadsheet shows with leading zeros, like 001."""

    width = 0

    def __str__(self) -> str:
        return f"{int(self):0{self.width}d}"


_FLAGS = dict.fromkeys(["true", "yes", "y", "t", "x", "on", "1", "1.0", "wahr", "ja", "vrai", "oui"], True)
_FLAGS |= dict.fromkeys(["false", "no", "n", "f", "off", "0", "0.0", "falsch", "nein", "faux", "non"], False)
_FLAGS |= {"verdadero": True, "verdadeiro": True, "vero": True, "falso": False, "waar": True, "onwaar": False}
_NO_VALUE = {"-", "–", "—", "na", "n/a", "n.a.", "nan", "<na>", "null", "none"}
_EXCEL_ERROR = re.compile(r"#(?:N/A|NV|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|WERT!|BEZUG!|##+)")
_CURRENCY = re.compile(r"^(?:[$€£¥]|EUR|USD|GBP|CHF) ?| ?(?:[$€£¥]|EUR|USD|GBP|CHF)$")
_HOURS = re.compile(r"(?<=\d) ?(?:h|hrs?|hours?)$", re.IGNORECASE)
_SPELLINGS = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'", "−": "-", "–": "-"})
# The full-width forms of East Asian keyboards.
_SPELLINGS |= {ord(char) + 0xFEE0: char for char in "0123456789.,%+-"}
_NUMBER = re.compile(r"([-+]?)([0-9.,][0-9.,' ]*?)(?:[eE]([-+]?[0-9]{1,3}))? ?(%?)")
# The digits of a number, for each decimal mark.
_DIGITS = {
    mark: re.compile(
        rf"(?P<whole>\d*|[1-9]\d{{0,2}}(?P<gap>[{other}' ])\d{{3}}(?:(?P=gap)\d{{3}})*"
        rf"|[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}})(?:[{mark}](?P<fraction>\d*))?"
    )
    for mark, other in (".,", ",.")
}
_LONGEST_NUMBER = 100


def trim(text: str) -> str:
    """Text without the spaces around it, the invisible ones that come with pasting included."""
    return text.strip().strip("\u200b\u200e\u200f\u2060\ufeff").strip()


def is_empty(cell: object) -> bool:
    return cell is None or cell == ""


def is_placeholder(cell: object) -> bool:
    """Whether a cell says "no value" in words. In a text column the same words are names."""
    return isinstance(cell, str) and unguard(cell).casefold() in _NO_VALUE


def _readings(text: str) -> dict[str, float]:
    """The value of `text` under each decimal mark with which it is a number."""
    text = _HOURS.sub("", _CURRENCY.sub("", unguard(text).translate(_SPELLINGS).strip()))
    match = _NUMBER.fullmatch(text) if len(text) <= _LONGEST_NUMBER else None
    if not match:
        return {}
    sign, digits, exponent, percent = match.groups()
    # Shifting the exponent keeps 7% exactly equal to 0.07.
    power = int(exponent or 0) - (2 if percent else 0)
    readings = {}
    for mark, pattern in _DIGITS.items():
        parts = pattern.fullmatch(digits)
        if parts and (parts["whole"] or parts["fraction"]) and not (exponent and parts["gap"]):
            whole = re.sub(r"\D", "", parts["whole"])
            readings[mark] = float(f"{sign}{whole}.{parts['fraction'] or 0}e{power}")
    return readings


def is_number(cell: object) -> bool:
    return bool(_readings(cell)) if isinstance(cell, str) else isinstance(cell, int | float)


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """The decimal marks that cells prove to be in use: 0,5 proves the comma, 1,500 nothing."""
    marks: set[str] = set()
    for text in {cell for cell in cells if isinstance(cell, str)}:
        if call := _CALL.fullmatch(text):
            # People copy Wb(1000, 1.5) from the manual whatever their region, so a point proves nothing here.
            if ";" in text or _ONE_PARAMETER.fullmatch(call[1]):
                marks |= decimal_marks(re.split("[;:=]", call[2])) & {","}
        elif len(readings := _readings(text)) == 1:
            marks |= set(readings)
    return marks


def _refuse_spreadsheet_values(cell: object) -> None:
    if isinstance(cell, Unreadable):
        raise CellError(cell.problem)
    if isinstance(cell, str) and _EXCEL_ERROR.fullmatch(cell):
        raise CellError(f"holds the spreadsheet error {cell}. Correct the formula, or type the value.")
    if isinstance(cell, dt.date | dt.time | dt.timedelta):
        raise CellError(
            f"the spreadsheet holds a date or a time of day here ({cell}). Format the cell as a number or as "
            "text, and type the value again."
        )


def to_number(cell: object, marks: set[str], *, hours: bool = False) -> float:
    """`marks` are the decimal marks of the file. They matter only for numbers like 1,500."""
    _refuse_spreadsheet_values(cell)
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        readings = {".": float(cell) if abs(cell) < 1e308 else math.inf}
    else:
        readings = _readings(str(cell))
    if isinstance(cell, str) and readings:
        if hours and ("%" in cell or _CURRENCY.search(cell)):
            raise CellError(f"{quoted(cell)} is not a time. Write a number of hours.")
        if not hours and _HOURS.search(cell):
            readings = {}
    values = set(readings.values())
    if len(values) > 1 and len(marks) == 1:
        values = {readings[mark] for mark in marks}
    if len(values) > 1:
        small, large = sorted(values)
        cause = (
            "the file mixes decimal points and commas" if marks else "no other number shows the decimal mark"
        )
        raise CellError(
            f"{quoted(cell)} could be {small:g} or {large:g}, and {cause}. Write {large:g} or {small:.6f}, "
            "whichever is meant."
        )
    if not values or not math.isfinite(value := values.pop()):
        raise CellError(f"{quoted(cell)} is not a finite number. Write one like 1234.5, without a unit.")
    return value


def to_flag(cell: object) -> bool:
    _refuse_spreadsheet_values(cell)
    flag = _FLAGS.get(str(cell).casefold())
    if flag is None:
        raise CellError(f"{quoted(cell)} is neither true nor false. Write true or false.")
    return flag


def to_text(cell: object) -> str:
    _refuse_spreadsheet_values(cell)
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return plain_spelling(unguard(str(cell))).strip()


_CALL = re.compile(r"([^\W\d][\w.-]*)\s*\(([^()]*)\)")
_ONE_PARAMETER = re.compile(r"exp\w*|const\w*|fixed", re.IGNORECASE)
_SEPARATING_COMMA = re.compile(r"(?<!\d),|,(?!\d)")
_LABEL = re.compile(r"\s*([^\W\d]\w*)\s*=")


def to_time(cell: object, marks: set[str]) -> float | str:
    """Hours, or a distribution rewritten with decimal points and commas between its parameters."""
    if not isinstance(cell, str) or _readings(cell):
        return to_number(cell, marks, hours=True)
    _refuse_spreadsheet_values(cell)
    call = _CALL.fullmatch(cell)
    if not call:
        raise CellError(
            f"{quoted(cell)} is not a time. Write a number of hours, or a distribution like Wb(1000, 1.5)."
        )
    name, inside = call.groups()
    parameters = _split_parameters(name, inside, marks)
    own_marks = decimal_marks(part for text in parameters for part in re.split("[:=]", text))
    if len(parameters) > 1 and ";" not in inside and "," in marks:
        # Commas between parameters go with decimal points, whatever the rest of the file does.
        own_marks.add(".")
    try:
        return f"{name}({', '.join(_parameter(text, marks | own_marks) for text in parameters)})"
    except CellError as error:
        raise CellError(f"in {quoted(cell)}, {error}") from None


def _split_parameters(name: str, inside: str, marks: set[str]) -> list[str]:
    if ";" in inside:
        return inside.split(";")
    parameters = _SEPARATING_COMMA.split(inside)
    if _ONE_PARAMETER.fullmatch(name) or not any("," in text for text in parameters):
        return parameters
    # What remains are commas between two digits. The parameters of most distributions are counted later,
    # which catches a wrong split; a table may have any length.
    is_table = name.casefold().startswith("emp")
    if len(parameters) == 1:
        parameters = inside.split(",")
        unclear = is_table and "," in marks and "." not in inside
        unclear |= any(re.match(r"0\d", text) for text in parameters)
    else:
        unclear = is_table and "," not in marks and not all(":" in text for text in parameters)
    if unclear:
        raise CellError(
            f"in {quoted(f'{name}({inside})')}, a comma may be part of a number or separate two. Write "
            "decimal points, no thousands separators, and a space after each comma; or separate with "
            "semicolons."
        )
    return parameters


def _parameter(text: str, marks: set[str]) -> str:
    label = _LABEL.match(text)
    parts = text[label.end() if label else 0 :].split(":")
    numbers = [to_number(part.strip(), marks, hours=position == 0) for position, part in enumerate(parts)]
    return (f"{label[1]}=" if label else "") + ": ".join(
        repr(number).removesuffix(".0") for number in numbers
    )
