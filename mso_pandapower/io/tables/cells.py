"""What one cell means: a number, a flag, text, or a time in hours or as a distribution."""

import datetime as dt
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from mso_pandapower.io.files.formula_guard import unguard
from mso_pandapower.io.files.strings import plain_spelling, quoted
from mso_pandapower.io.tables.number_text import CURRENCY, HOURS_UNIT, values_by_mark


class CellError(ValueError):
    """What is wrong with a cell, and the fix. The caller knows where the cell is."""


@dataclass(frozen=True)
class Unreadable:
    """A spreadsheet cell that holds no value: an error, or a formula that was never calculated."""

    shown: str
    problem: str

    def __str__(self) -> str:
        return self.shown


class ZeroPadded(int):
    """A whole number that the spreadsheet shows with leading zeros, like 001."""

    width = 0

    def __str__(self) -> str:
        return f"{int(self):0{self.width}d}"


_TRUE = {"true", "yes", "y", "t", "x", "on", "1", "1.0"}
_FALSE = {"false", "no", "n", "f", "off", "0", "0.0"}
# German, French, Spanish, Portuguese, Italian and Dutch.
_TRUE |= {"wahr", "ja", "vrai", "oui", "verdadero", "verdadeiro", "vero", "waar"}
_FALSE |= {"falsch", "nein", "faux", "non", "falso", "onwaar"}
_NO_VALUE = {"-", "–", "—", "na", "n/a", "n.a.", "nan", "<na>", "null", "none"}
_EXCEL_ERROR = re.compile(r"#(?:N/A|NV|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|WERT!|BEZUG!|##+)")

# Like Wb(1000, 1.5).
_DISTRIBUTION = re.compile(r"(?P<name>[^\W\d][\w.-]*)\s*\((?P<parameters>[^()]*)\)")
# The names of the distributions in which no comma separates parameters.
_ONE_PARAMETER = re.compile(r"exp\w*|const\w*|fixed", re.IGNORECASE)
# A comma that is not between two digits.
_SEPARATING_COMMA = re.compile(r"(?<!\d),|,(?!\d)")
# Like the "shape =" of "shape = 1.5".
_PARAMETER_NAME = re.compile(r"\s*(?P<name>[^\W\d]\w*)\s*=")


def trim(text: str) -> str:
    """Text without the spaces around it, the invisible ones that come with pasting included."""
    return text.strip().strip("\u200b\u200e\u200f\u2060\ufeff").strip()


def is_empty(cell: object) -> bool:
    return cell is None or cell == ""


def is_placeholder(cell: object) -> bool:
    """Whether a cell says "no value" in words. In a text column the same words are names."""
    return isinstance(cell, str) and unguard(cell).casefold() in _NO_VALUE


def is_number(cell: object) -> bool:
    return bool(values_by_mark(cell)) if isinstance(cell, str) else isinstance(cell, int | float)


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """The decimal marks that cells prove to be in use: 0,5 proves the comma, 1,500 nothing."""
    marks: set[str] = set()
    for text in {cell for cell in cells if isinstance(cell, str)}:
        if distribution := _DISTRIBUTION.fullmatch(text):
            # People copy Wb(1000, 1.5) from the manual whatever their region, so a point proves nothing here.
            commas_are_in_numbers = ";" in text or _ONE_PARAMETER.fullmatch(distribution["name"])
            if commas_are_in_numbers and "," in decimal_marks(re.split("[;:=]", distribution["parameters"])):
                marks.add(",")
        else:
            possible = values_by_mark(text)
            if len(possible) == 1:
                marks.update(possible)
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
        readings: Mapping[str, float] = {".": float(cell) if abs(cell) < 1e308 else math.inf}
    else:
        readings = values_by_mark(str(cell))
    if isinstance(cell, str) and readings:
        if hours and ("%" in cell or CURRENCY.search(cell)):
            raise CellError(f"{quoted(cell)} is not a time. Write a number of hours.")
        if not hours and HOURS_UNIT.search(cell):
            readings = {}
    value = _choose_reading(cell, readings, marks)
    if value is None or not math.isfinite(value):
        raise CellError(f"{quoted(cell)} is not a finite number. Write one like 1234.5, without a unit.")
    return value


def _choose_reading(cell: object, readings: Mapping[str, float], marks: set[str]) -> float | None:
    """The only value that the cell can have, given the file's decimal marks. None if it is no number."""
    values = set(readings.values())
    if len(values) <= 1:
        return values.pop() if values else None
    if len(marks) == 1:
        (mark,) = marks
        return readings[mark]
    small, large = sorted(values)
    cause = "the file mixes decimal points and commas" if marks else "no other number shows the decimal mark"
    raise CellError(
        f"{quoted(cell)} could be {small:g} or {large:g}, and {cause}. Write {large:g} or {small:.6f}, "
        "whichever is meant."
    )


def to_flag(cell: object) -> bool:
    _refuse_spreadsheet_values(cell)
    word = str(cell).casefold()
    if word in _TRUE:
        return True
    if word in _FALSE:
        return False
    raise CellError(f"{quoted(cell)} is neither true nor false. Write true or false.")


def to_text(cell: object) -> str:
    _refuse_spreadsheet_values(cell)
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return plain_spelling(unguard(str(cell))).strip()


def to_time(cell: object, marks: set[str]) -> float | str:
    """Hours, or a distribution rewritten with decimal points and commas between its parameters."""
    if not isinstance(cell, str) or values_by_mark(cell):
        return to_number(cell, marks, hours=True)
    _refuse_spreadsheet_values(cell)
    distribution = _DISTRIBUTION.fullmatch(cell)
    if not distribution:
        raise CellError(
            f"{quoted(cell)} is not a time. Write a number of hours, or a distribution like Wb(1000, 1.5)."
        )
    name, inside = distribution.groups()
    parameters = _split_parameters(name, inside, marks)
    own_marks = decimal_marks(part for text in parameters for part in re.split("[:=]", text))
    if len(parameters) > 1 and ";" not in inside and "," in marks:
        # Commas between parameters go with decimal points, whatever the rest of the file does.
        own_marks.add(".")
    try:
        rewritten = [_rewritten_parameter(text, marks | own_marks) for text in parameters]
    except CellError as error:
        raise CellError(f"in {quoted(cell)}, {error}") from None
    return f"{name}({', '.join(rewritten)})"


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
        may_be_decimal_commas = is_table and "," in marks and "." not in inside
        # Like the 000 of 1,000.
        has_leading_zero = any(re.match(r"0\d", text) for text in parameters)
        unclear = may_be_decimal_commas or has_leading_zero
    else:
        unclear = is_table and "," not in marks and not all(":" in text for text in parameters)
    if unclear:
        raise CellError(
            f"in {quoted(f'{name}({inside})')}, a comma may be part of a number or separate two. Write "
            "decimal points, no thousands separators, and a space after each comma; or separate with "
            "semicolons."
        )
    return parameters


def _rewritten_parameter(text: str, marks: set[str]) -> str:
    """A number, or several with colons between them, perhaps after a name. Only the first may have a unit."""
    prefix = ""
    if named := _PARAMETER_NAME.match(text):
        prefix = f"{named['name']}="
        text = text[named.end() :]
    first, *others = (part.strip() for part in text.split(":"))
    numbers = [to_number(first, marks, hours=True), *(to_number(part, marks) for part in others)]
    return prefix + ": ".join(repr(number).removesuffix(".0") for number in numbers)
