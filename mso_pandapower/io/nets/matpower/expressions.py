"""Works out one MATLAB expression from numbers, known variables and the functions in `arrays`."""

import re
from typing import Any

import numpy as np

from mso_pandapower.io.files.text import quoted
from mso_pandapower.io.nets.matpower import arrays
from mso_pandapower.io.nets.matpower.arrays import EVERY, Unknown

# Marks a continued line, so that line numbers stay right.
CONTINUED = "\v"
# After a value, an apostrophe transposes.
STRING = r"(?<![\w)\]}.'])'(?:[^'\n]|'')*+'|\"[^\"\n]*+\""
NAME = r"[A-Za-z]\w*+(?:\.[A-Za-z]\w*+)*+"
MAX_WORK = 10 * arrays.MAX_CELLS

_SPACE = re.compile(r"[^\S\n]*+")
_ATOM = re.compile(rf"((?:\d+(?:\.(?![*/^'])\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?(?!\w))|({NAME})|({STRING})")
_OPERATOR = re.compile(r"\|\|?|&&?|[=~!<>]=|\.?[*/^]|[-+<>:]")
_PLAIN_ROW = re.compile(r"(?:[-+.\deE \t\r\v,]++|Inf|NaN)++(?=[;\n\]])")
_CELLS = re.compile(rf"\{{(?:{STRING}|[-+.\d\s,;]++)*+\}}")
_ALL = re.compile(r":\s*(?=[,)])")
_LEVELS = ("||", "&&", "|", "&", "== ~= != < <= > >=", ":", "+ -", "* / .* ./", "unary", "^ .^")
_RANK = {sign: rank for rank, signs in enumerate(_LEVELS) for sign in signs.split()}


def texts_in(code: str) -> list[str]:
    return [found[1:-1].replace("''", "'") for found in re.findall(STRING, code)]


class Expressions:
    """A cursor in `code`. A struct's fields are variables with dotted names."""

    def __init__(self, code: str, variables: dict[str, Any]) -> None:
        self.code, self.variables = code, variables
        self._at = self._stop = self._work = 0
        self._ends: list[int] = []

    def value(self, start: int, stop: int) -> Any:
        self._at, self._stop, self._ends = start, stop, []
        return self._finished(self._expression())

    def indices(self, start: int, stop: int, of: Any) -> list[Any]:
        self._at, self._stop, self._ends = start, stop, []
        self._expect("(")
        return self._finished(self._arguments(of))

    def counted(self, value: Any) -> Any:
        """Many small statements could fill the memory as well as one large one."""
        self._work += value.size if isinstance(value, np.ndarray) else 1
        if self._work > MAX_WORK:
            raise Unknown("the file computes too many numbers")
        return value

    def lookup(self, name: str) -> Any:
        owner = name
        while owner and owner not in self.variables:
            owner = owner.rpartition(".")[0]
        value = self.variables.get(owner)
        if isinstance(value, Unknown):
            raise value.with_traceback(None)
        return value if owner == name else None

    def _finished(self, value: Any) -> Any:
        if self._next():
            raise self._unexpected()
        return value

    def _unexpected(self) -> Unknown:
        rest = self.code[self._at : min(self._at + 20, self._stop)].split("\n")[0]
        return Unknown(f"{quoted(rest)} is not simple arithmetic" if rest else "it is unfinished", self._at)

    def _match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        return pattern.match(self.code, self._at, self._stop)

    def _peek(self, ahead: int = 0) -> str:
        return self.code[self._at + ahead] if self._at + ahead < self._stop else ""

    def _next(self) -> str:
        if space := self._match(_SPACE):
            self._at = space.end()
        return self._peek()

    def _take(self, sign: str) -> bool:
        found = self._next() == sign
        self._at += found
        return found

    def _expect(self, sign: str) -> None:
        if not self._take(sign):
            raise self._unexpected()

    def _operator(self, in_row: bool) -> str:
        self._next()
        found = self._match(_OPERATOR)
        if not found:
            return ""
        # In a row, "1 -2" is two numbers, while "1 - 2" and "1-2" are one.
        starts_cell = found[0] in "+-" and self.code[self._at - 1].isspace() and not self._peek(1).isspace()
        return "" if in_row and starts_cell else found[0]

    def _expression(self, lowest: int = 0, in_row: bool = False) -> Any:
        value = self._signed(lowest, in_row)
        while (sign := self._operator(in_row)) and _RANK[sign] >= lowest:
            self._at += len(sign)
            other = self._expression(_RANK[sign] + 1, in_row)
            if sign == ":":
                step = 1.0
                if self._operator(in_row) == ":":
                    self._at += 1
                    step, other = arrays.scalar(other), self._expression(_RANK[sign] + 1, in_row)
                value = self.counted(arrays.span(arrays.scalar(value), step, arrays.scalar(other)))
            else:
                value = self.counted(arrays.operate(sign, value, other))
        return value

    def _signed(self, lowest: int, in_row: bool) -> Any:
        if (sign := self._next()) in ("+", "-", "~", "!"):
            self._at += 1
            value = arrays.numbers(self._expression(max(lowest, _RANK["unary"]), in_row))
            return self.counted(value if sign == "+" else -value if sign == "-" else value == 0)
        value = self._atom(in_row)
        while self._peek() == "'" or self._peek() + self._peek(1) == ".'":
            if lowest > _RANK["^"]:
                raise Unknown("it transposes a power")
            self._at += 1 + (self._peek() == ".")
            value = arrays.matrix(value).T
        return value

    def _atom(self, in_row: bool) -> Any:
        if self._take("("):
            value = self._expression()
            self._expect(")")
            return value
        if self._take("["):
            return self.counted(self._matrix())
        if cells := self._match(_CELLS):
            self._at = cells.end()
            return texts_in(cells[0])
        if not (found := self._match(_ATOM)):
            raise self._unexpected()
        self._at = found.end()
        if found[1]:
            return arrays.matrix(float(found[1].lower().replace("d", "e")))
        return self.counted(self._named(found[2], in_row)) if found[2] else texts_in(found[3])[0]

    def _named(self, name: str, in_row: bool) -> Any:
        if name == "end" and self._ends:
            return arrays.matrix(float(self._ends[-1]))
        value, after = self.lookup(name), self._at
        if value is None and name not in arrays.FUNCTIONS:
            raise Unknown(f"{quoted(name)} is neither a variable nor a simple function", self._at)
        if (in_row and self._peek() != "(") or not self._take("("):
            self._at = after
            return arrays.matrix(arrays.FUNCTIONS[name]()) if value is None else value
        given = self._arguments(value)
        return (
            arrays.matrix(arrays.FUNCTIONS[name](*given)) if value is None else arrays.part_of(value, given)
        )

    def _arguments(self, indexed: Any) -> list[Any]:
        given: list[Any] = []
        while not self._take(")"):
            if given:
                self._expect(",")
            self._next()
            if every := self._match(_ALL):
                self._at = every.end()
                given.append(EVERY)
            elif indexed is None:
                given.append(self._expression())
            else:
                array = arrays.matrix(indexed)
                self._ends.append(array.shape[1] if given else len(array) if self._more() else array.size)
                given.append(self._expression())
                self._ends.pop()
        return given

    def _more(self) -> bool:
        """Whether another index follows this one, which decides what `end` means."""
        depth = 0
        for at in range(self._at, self._stop):
            depth += (self.code[at] in "([") - (self.code[at] in ")]")
            if depth < 0 or (depth == 0 and self.code[at] == ","):
                break
        return depth == 0

    def _matrix(self) -> np.ndarray:
        rows: list[np.ndarray] = []
        while not self._take("]"):
            if self._take(";") or self._take("\n"):
                continue
            start, row = self._at, self._row()
            if row.size and rows and row.shape[1] != rows[0].shape[1]:
                raise Unknown(
                    f"it has {row.shape[1]} values, but the first row of its table has {rows[0].shape[1]}. "
                    "Make them equal, and write decimal points",
                    start,
                )
            if row.size:
                rows.append(row)
        return arrays.joined(rows, 0)

    def _row(self) -> np.ndarray:
        if plain := self._match(_PLAIN_ROW):
            try:
                row = np.array([[float(cell) for cell in plain[0].replace(",", " ").split()]])
            except ValueError:
                pass
            else:
                self._at = plain.end()
                return row
        cells: list[Any] = []
        while self._next() not in (";", "\n", "]"):
            if cells and not self._take(",") and not self.code[self._at - 1].isspace():
                raise self._unexpected()
            if self._next() not in (";", "\n", "]"):
                cells.append(self._expression(in_row=True))
        return self.counted(arrays.joined(cells, 1))
