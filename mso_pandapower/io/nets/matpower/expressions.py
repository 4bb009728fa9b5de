"""Works out one MATLAB expression from numbers, known variables and the functions in `arrays`."""

import re
from typing import Any

import numpy as np

from mso_pandapower.io.files.strings import quoted
from mso_pandapower.io.nets.matpower import arrays
from mso_pandapower.io.nets.matpower.arrays import COLON, Unknown

# Marks a continued line, so that line numbers stay right.
CONTINUED = "\v"
# After a value, an apostrophe transposes. Inside a string, it is doubled.
_SINGLE_QUOTED = r"(?<![\w)\]}.'])'(?:[^'\n]|'')*+'"
_DOUBLE_QUOTED = r'"[^"\n]*+"'
STRING = f"{_SINGLE_QUOTED}|{_DOUBLE_QUOTED}"
# Like baseMVA or mpc.bus.
NAME = r"[A-Za-z]\w*+(?:\.[A-Za-z]\w*+)*+"
MAX_NUMBERS_COMPUTED = 10 * arrays.MAX_CELLS

_SPACE = re.compile(r"[^\S\n]*+")
# Like 12, 1.5, .5, 1e3 or 1d3. In 2.*x, the point belongs to the operator.
_NUMBER = r"(?:\d+(?:\.(?![*/^'])\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?(?!\w)"
_ATOM = re.compile(rf"(?P<number>{_NUMBER})|(?P<name>{NAME})|(?P<string>{STRING})")
_OPERATOR = re.compile(r"\|\|? | &&? | [=~!<>]= | \.?[*/^] | [-+<>:]", re.VERBOSE)
# A row of a matrix that may hold nothing but numbers, as nearly all do.
_PLAIN_ROW = re.compile(r"(?:[-+.\deE \t\r\v,]++|Inf|NaN)++(?=[;\n\]])")
# Like {'coal'; 'wind'}.
_CELL_ARRAY = re.compile(rf"\{{(?:{STRING}|[-+.\d\s,;]++)*+\}}")
_TRANSPOSE = re.compile(r"\.?'")
_LONE_COLON = re.compile(r":\s*(?=[,)])")
# The operators, from those that bind least to those that bind most.
_LEVELS = ("||", "&&", "|", "&", "== ~= != < <= > >=", ":", "+ -", "* / .* ./", "unary", "^ .^")
_PRECEDENCE = {operator: rank for rank, level in enumerate(_LEVELS) for operator in level.split()}
_ROW_ENDS = (";", "\n", "]")


def _strings_in(code: str) -> list[str]:
    return [found[1:-1].replace("''", "'") for found in re.findall(STRING, code)]


class Expressions:
    """A parser that works out values as it goes. A struct's fields are variables with dotted names."""

    def __init__(self, code: str, variables: dict[str, Any]) -> None:
        self.code = code
        self.variables = variables
        self._position = 0
        self._stop = 0
        self._numbers_computed = 0
        # What `end` stands for in each index that is being read, the innermost last.
        self._ends: list[int] = []

    def value(self, start: int, stop: int) -> Any:
        self._begin(start, stop)
        return self._finished(self._expression())

    def indices(self, start: int, stop: int, indexed: Any) -> list[Any]:
        self._begin(start, stop)
        self._expect("(")
        return self._finished(self._arguments(indexed))

    def _begin(self, start: int, stop: int) -> None:
        self._position = start
        self._stop = stop
        self._ends = []

    def counted(self, value: Any) -> Any:
        """Counts a value towards a limit, since many small statements could fill the memory too."""
        self._numbers_computed += value.size if isinstance(value, np.ndarray) else 1
        if self._numbers_computed > MAX_NUMBERS_COMPUTED:
            raise Unknown("the file computes too many numbers")
        return value

    def lookup(self, name: str) -> Any:
        """A variable's value, or None. Raises if it is Unknown, or a field of a struct that is."""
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
        rest = self.code[self._position : min(self._position + 20, self._stop)].split("\n")[0]
        return Unknown(
            f"{quoted(rest)} is not simple arithmetic" if rest else "it is unfinished", self._position
        )

    def _match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        return pattern.match(self.code, self._position, self._stop)

    def _peek(self, ahead: int = 0) -> str:
        return self.code[self._position + ahead] if self._position + ahead < self._stop else ""

    def _next(self) -> str:
        """Skips spaces, and returns the character after them without taking it."""
        if space := self._match(_SPACE):
            self._position = space.end()
        return self._peek()

    def _take(self, character: str) -> bool:
        if self._next() != character:
            return False
        self._position += 1
        return True

    def _expect(self, character: str) -> None:
        if not self._take(character):
            raise self._unexpected()

    def _follows_space(self) -> bool:
        return self.code[self._position - 1].isspace()

    def _next_operator(self, in_row: bool) -> str:
        """The binary operator that comes next, without taking it. Empty if there is none."""
        self._next()
        found = self._match(_OPERATOR)
        if not found:
            return ""
        # In a row, "1 -2" is two numbers, while "1 - 2" and "1-2" are one.
        starts_cell = found[0] in ("+", "-") and self._follows_space() and not self._peek(1).isspace()
        return "" if in_row and starts_cell else found[0]

    def _expression(self, lowest: int = 0, in_row: bool = False) -> Any:
        """Reads on for as long as the operators have at least the precedence `lowest`."""
        value = self._operand(lowest, in_row)
        while (operator := self._next_operator(in_row)) and _PRECEDENCE[operator] >= lowest:
            self._position += len(operator)
            right = self._expression(_PRECEDENCE[operator] + 1, in_row)
            if operator == ":":
                value = self.counted(self._range(value, right, in_row))
            else:
                value = self.counted(arrays.operate(operator, value, right))
        return value

    def _range(self, first: Any, second: Any, in_row: bool) -> np.ndarray:
        """`second` is the last value, or the step if another colon follows."""
        step = 1.0
        last = second
        if self._next_operator(in_row) == ":":
            self._position += 1
            step = arrays.scalar(second)
            last = self._expression(_PRECEDENCE[":"] + 1, in_row)
        return arrays.colon_range(arrays.scalar(first), step, arrays.scalar(last))

    def _operand(self, lowest: int, in_row: bool) -> Any:
        """An atom, with any sign before it or transposition after it."""
        sign = self._next()
        if sign in ("+", "-", "~", "!"):
            self._position += 1
            value = arrays.numbers(self._expression(max(lowest, _PRECEDENCE["unary"]), in_row))
            if sign == "-":
                value = -value
            elif sign in ("~", "!"):
                value = value == 0
            return self.counted(value)
        value = self._atom(in_row)
        while transpose := self._match(_TRANSPOSE):
            if lowest > _PRECEDENCE["^"]:
                raise Unknown("it transposes a power")
            self._position = transpose.end()
            value = arrays.matrix(value).T
        return value

    def _atom(self, in_row: bool) -> Any:
        if self._take("("):
            value = self._expression()
            self._expect(")")
            return value
        if self._take("["):
            return self.counted(self._matrix())
        if cells := self._match(_CELL_ARRAY):
            self._position = cells.end()
            return _strings_in(cells[0])
        found = self._match(_ATOM)
        if not found:
            raise self._unexpected()
        self._position = found.end()
        if found["number"]:
            return arrays.matrix(float(found["number"].lower().replace("d", "e")))
        if found["name"]:
            return self.counted(self._variable_or_call(found["name"], in_row))
        return _strings_in(found["string"])[0]

    def _variable_or_call(self, name: str, in_row: bool) -> Any:
        if name == "end" and self._ends:
            return arrays.matrix(float(self._ends[-1]))
        variable = self.lookup(name)
        if variable is None and name not in arrays.FUNCTIONS:
            raise Unknown(f"{quoted(name)} is neither a variable nor a simple function", self._position)
        after_name = self._position
        # In a row, "a (1)" is two cells.
        has_arguments = (not in_row or self._peek() == "(") and self._take("(")
        if not has_arguments:
            self._position = after_name
            return arrays.matrix(arrays.FUNCTIONS[name]()) if variable is None else variable
        arguments = self._arguments(variable)
        if variable is None:
            return arrays.matrix(arrays.FUNCTIONS[name](*arguments))
        return arrays.part_of(variable, arguments)

    def _arguments(self, indexed: Any) -> list[Any]:
        """The indices into `indexed`, or if that is None the arguments of a function."""
        arguments: list[Any] = []
        while not self._take(")"):
            if arguments:
                self._expect(",")
            self._next()
            if colon := self._match(_LONE_COLON):
                self._position = colon.end()
                arguments.append(COLON)
            elif indexed is None:
                arguments.append(self._expression())
            else:
                self._ends.append(self._end_of(arrays.matrix(indexed), is_first_index=not arguments))
                arguments.append(self._expression())
                self._ends.pop()
        return arguments

    def _end_of(self, array: np.ndarray, *, is_first_index: bool) -> int:
        """What `end` means in the index that comes next."""
        if not is_first_index:
            return array.shape[1]
        return len(array) if self._another_index_follows() else array.size

    def _another_index_follows(self) -> bool:
        depth = 0
        for position in range(self._position, self._stop):
            character = self.code[position]
            if character in "([":
                depth += 1
            elif character in ")]":
                depth -= 1
            if depth < 0 or (depth == 0 and character == ","):
                break
        return depth == 0

    def _matrix(self) -> np.ndarray:
        rows: list[np.ndarray] = []
        while not self._take("]"):
            if self._take(";") or self._take("\n"):
                continue
            start = self._position
            row = self._row()
            if row.size and rows and row.shape[1] != rows[0].shape[1]:
                raise Unknown(
                    f"it has {row.shape[1]} values, but the first row of its table has {rows[0].shape[1]}. "
                    "Make them equal, and write decimal points",
                    start,
                )
            if row.size:
                rows.append(row)
        return arrays.joined(rows, 0)

    def _plain_row(self) -> np.ndarray | None:
        """The quick way to read a row, if it holds nothing but numbers."""
        plain = self._match(_PLAIN_ROW)
        if not plain:
            return None
        try:
            row = np.array([[float(cell) for cell in plain[0].replace(",", " ").split()]])
        except ValueError:
            return None
        self._position = plain.end()
        return row

    def _row(self) -> np.ndarray:
        row = self._plain_row()
        if row is not None:
            return row
        cells: list[Any] = []
        while self._next() not in _ROW_ENDS:
            if cells and not self._take(",") and not self._follows_space():
                raise self._unexpected()
            if self._next() not in _ROW_ENDS:
                cells.append(self._expression(in_row=True))
        return self.counted(arrays.joined(cells, 1))
