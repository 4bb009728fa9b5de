"""Follows the assignments of a .m file. Nothing in it is run: what cannot be followed becomes Unknown."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mso_pandapower.io.files.strings import quoted
from mso_pandapower.io.nets.matpower import arrays
from mso_pandapower.io.nets.matpower.arrays import Unknown
from mso_pandapower.io.nets.matpower.columns import INDEX_FUNCTIONS
from mso_pandapower.io.nets.matpower.expressions import CONTINUED, NAME, STRING, Expressions

# The next three match strings too, so that nothing inside a string is taken for code.
_COMMENT = re.compile(rf"(?P<string>{STRING})|[%#][^\n]*|(?P<continuation>\.\.\.)[^\n]*\n")
# A bracket, the end of a statement, an equals sign, or a comparison that has one.
_PUNCTUATION = re.compile(rf"{STRING}|[][(){{}};,\n]|[=~!<>]?=")
_BRACKETS = re.compile(rf"{STRING}|[][(){{}}]")
# An equals sign that is not part of a comparison.
_ASSIGNMENT_SIGN = re.compile(r"(?<![=~!<>])=(?!=)")
_SPACE = re.compile(r"\s*+")
_WORD = re.compile(r"\w*+")
_TARGET = re.compile(rf"(?P<name>{NAME})\s*+")
# These can set any variable from inside an expression.
_EVAL = re.compile(r"\b(?:eval[c]?|evalin|assignin)\s*\(")

_BLOCK_ENDS = ("end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch", "endfunction")
_WITHIN_BLOCKS = ("case", "otherwise", "catch", "break", "continue")
_HARMLESS = ("disp", "display", "fprintf", "printf", "warning", "clc", "close", "format", "tic", "toc")
# A right-hand side that is longer than this is not just a name.
_LONGEST_NAME = 200
# numpy raises these where MATLAB would stop with an error.
_FAILURES = (Unknown, ValueError, IndexError, TypeError, AttributeError, OverflowError, RecursionError)


class _Statement(NamedTuple):
    """A statement's first word, and its positions in the code."""

    word: str
    start: int
    equals: int | None
    stop: int

    @property
    def after_word(self) -> int:
        return self.start + len(self.word)


@dataclass
class _Block:
    """An if, a loop, a switch or a try. In its fields, None is "cannot be told"."""

    branch_runs: bool | None = None
    any_branch_ran: bool | None = None

    def enter_branch(self, condition: bool | None) -> None:
        if self.any_branch_ran or condition is False:
            self.branch_runs = False
            return
        self.branch_runs = condition if self.any_branch_ran is False else None
        self.any_branch_ran = condition


class Script:
    """After `follow`, `variables` holds what the file sets, and `outputs` names what its function returns."""

    def __init__(self, text: str) -> None:
        self.code = _without_comments(text)
        self.outputs: list[str] = []
        self.variables: dict[str, Any] = {}
        self._define_constants()
        self._expressions = Expressions(self.code, self.variables)
        self._blocks: list[_Block] = []

    def line_at(self, position: int) -> tuple[int, str]:
        """The number and the text of a line."""
        number = 1 + self.code.count("\n", 0, position) + self.code.count(CONTINUED, 0, position)
        start = self.code.rfind("\n", 0, position) + 1
        text = self.code[start : position + 200].split("\n")[0]
        return number, " ".join(text.split())

    def follow(self) -> None:
        """Raises Unknown for a statement that could change anything."""
        for index, statement in enumerate(self._statements()):
            runs = self._is_reached()
            if statement.word == "function":
                if index > 0:
                    # A later function is not part of the one that makes the case.
                    return
                if statement.equals is not None:
                    self.outputs = re.findall(NAME, self.code[statement.after_word : statement.equals])
                continue
            if statement.word == "return" and runs:
                return
            if self._follow_control_flow(statement, runs) or runs is False:
                continue
            if statement.equals is None:
                self._follow_command(statement, is_certain=runs is True)
            else:
                with np.errstate(all="ignore"):
                    self._follow_assignment(statement, statement.equals, is_certain=runs is True)

    def _is_reached(self) -> bool | None:
        """Whether a statement inside the open blocks runs. None if that cannot be told."""
        states = [block.branch_runs for block in self._blocks]
        if False in states:
            return False
        return None if None in states else True

    def _text_at(self, pattern: re.Pattern[str], start: int) -> str:
        found = pattern.match(self.code, start)
        return found[0] if found else ""

    def _define_constants(self) -> None:
        """As MATPOWER's define_constants does."""
        for name, columns in INDEX_FUNCTIONS.items():
            if name != "idx_dcline":
                self.variables |= {key: arrays.numbers(number) for key, number in columns.items()}

    def _statements(self) -> Iterator[_Statement]:
        start = 0
        equals = None
        position = 0
        depth = 0
        # Inside brackets, nothing ends a statement.
        while found := (_BRACKETS if depth else _PUNCTUATION).search(self.code, position):
            mark = found[0]
            position = found.end()
            if mark in ("(", "[", "{"):
                depth += 1
            elif mark in (")", "]", "}"):
                depth -= 1
                if depth < 0:
                    raise Unknown("it closes a bracket that is not open", found.start())
            elif mark == "=" and equals is None:
                equals = found.start()
            elif mark in (";", ",", "\n"):
                start += len(self._text_at(_SPACE, start))
                if start < found.start():
                    yield _Statement(self._text_at(_WORD, start), start, equals, stop=found.start())
                start = max(start, position)
                equals = None
        if depth:
            raise Unknown("it opens a table or a bracket that is never closed", start)

    def _follow_control_flow(self, statement: _Statement, runs: bool | None) -> bool:
        """Returns whether the statement is one of control flow."""
        word = statement.word
        if word == "if":
            self._blocks.append(_Block(branch_runs=False, any_branch_ran=False))
            self._enter_branch(statement)
        elif word in ("elseif", "else") and self._blocks:
            self._enter_branch(statement)
        elif word in ("for", "while", "switch", "try"):
            self._blocks.append(_Block())
            counter = re.search(NAME, self._rest_of(statement))
            if word == "for" and runs is not False and counter:
                self._set(counter[0], Unknown("loops are not followed", statement.start))
        elif word in _BLOCK_ENDS:
            if self._blocks:
                self._blocks.pop()
        else:
            return bool(self._blocks) and word in _WITHIN_BLOCKS
        if runs is not False:
            self._refuse_hidden_assignment(statement)
        return True

    def _rest_of(self, statement: _Statement) -> str:
        return self.code[statement.after_word : statement.stop]

    def _refuse_hidden_assignment(self, statement: _Statement) -> None:
        """Without a comma, "if x y = 1" would hide an assignment."""
        without_strings = re.sub(STRING, "", self._rest_of(statement))
        own_signs = 1 if statement.word == "for" else 0
        if len(_ASSIGNMENT_SIGN.findall(without_strings)) > own_signs:
            raise Unknown(f"it has a statement on the line of its {statement.word}", statement.start)

    def _enter_branch(self, statement: _Statement) -> None:
        *outer_blocks, block = self._blocks
        if statement.word == "else":
            if self._rest_of(statement).strip():
                raise Unknown("it has a statement on the line of its else", statement.start)
            block.enter_branch(True)
        elif all(outer.branch_runs for outer in outer_blocks):
            block.enter_branch(self._condition(statement))
        else:
            # In a loop, a condition can come out differently each time round.
            block.enter_branch(None)

    def _condition(self, statement: _Statement) -> bool | None:
        try:
            with np.errstate(all="ignore"):
                return arrays.is_true(self._expressions.value(statement.after_word, statement.stop))
        except _FAILURES:
            return None

    def _follow_command(self, statement: _Statement, *, is_certain: bool) -> None:
        """A statement that assigns nothing."""
        word = statement.word
        if word == "define_constants":
            self._define_constants()
            return
        if word in _HARMLESS or (word == "error" and not is_certain):
            return
        if word in ("clear", "clearvars") and not any("." in name for name in self.variables):
            # At the top of a script, there is no case to clear.
            return
        raise Unknown("it is code that could change the case", statement.start)

    def _follow_assignment(self, statement: _Statement, equals: int, *, is_certain: bool) -> None:
        """If the value cannot be worked out, the variables that it sets become Unknown."""
        _, start, _, stop = statement
        target = _TARGET.match(self.code, start, equals)
        # Without a name at its start, the statement is like [a, ~, c] = ...
        names = [target["name"]] if target else re.findall(rf"{NAME}|~", self.code[start:equals])
        try:
            if not is_certain:
                raise Unknown("it is in a loop, or under a condition that cannot be worked out")
            if target and target.end() < equals:
                self._assign_part(target["name"], target.end(), equals, stop)
            elif not (target and self._assign_struct(target["name"], equals, stop)):
                self._assign_values(names, equals, stop)
        except _FAILURES as error:
            if _EVAL.search(self.code, equals, stop) or not names:
                raise Unknown("it is code that could change the case", start) from None
            unknown = error if isinstance(error, Unknown) else Unknown("its sizes or indices do not fit")
            if unknown.position is None:
                unknown.position = start
            for name in names:
                self._set(name, unknown)

    def _right_side(self, equals: int, stop: int) -> str:
        """Without its spaces, and only as much as a name could take up."""
        return re.sub(r"\s", "", self.code[equals + 1 : min(stop, equals + _LONGEST_NAME)])

    def _assign_struct(self, name: str, equals: int, stop: int) -> bool:
        """Returns whether the statement makes a whole struct, as `mpc = other` and `mpc = struct()` do."""
        if stop - equals > _LONGEST_NAME:
            return False
        source = self._right_side(equals, stop).removesuffix("()")
        if source.lower() == f"toggle_dcline({name},'on')".lower():
            return True
        if source == "idx_dcline":
            copied = {f"{source}.{key}": arrays.numbers(at) for key, at in INDEX_FUNCTIONS[source].items()}
        else:
            copied = {key: value for key, value in self.variables.items() if _is_within(key, source)}
        has_fields = any(key != source for key in copied)
        if source != "struct" and not has_fields:
            return False
        self._forget_fields(name)
        self.variables.pop(name, None)
        self.variables |= {name + key.removeprefix(source): value for key, value in copied.items()}
        return True

    def _assign_values(self, names: list[str], equals: int, stop: int) -> None:
        if columns := INDEX_FUNCTIONS.get(self._right_side(equals, stop).removesuffix("()")):
            for name, number in zip(names, columns.values(), strict=False):
                self._set(name, arrays.numbers(number))
            return
        if len(names) > 1:
            raise Unknown("it sets several variables at once")
        value = self._expressions.value(equals + 1, stop)
        self._set(names[0], value)

    def _assign_part(self, name: str, after_name: int, equals: int, stop: int) -> None:
        """A statement like mpc.bus(:, PD) = 0."""
        value = self._expressions.value(equals + 1, stop)
        old = self._expressions.lookup(name)
        if old is None:
            raise Unknown(f"it changes a part of {quoted(name)}, which is not yet a matrix")
        indices = self._expressions.indices(after_name, equals, old)
        if self._right_side(equals, stop) == "[]":
            changed = arrays.without_part(old, indices)
        else:
            changed = arrays.with_part(old, indices, value)
        self._set(name, self._expressions.counted(changed))

    def _set(self, name: str, value: Any) -> None:
        self._forget_fields(name)
        self.variables[name] = value

    def _forget_fields(self, name: str) -> None:
        """A variable that has a known value of its own is no struct, so it is spared the search."""
        if name not in self.variables or isinstance(self.variables[name], Unknown):
            for field in [key for key in self.variables if key.startswith(f"{name}.")]:
                del self.variables[field]


def _is_within(name: str, struct: str) -> bool:
    return name == struct or name.startswith(f"{struct}.")


def _without_comments(text: str) -> str:
    """The code, with every line in its place."""
    lines = []
    open_block_comments = 0
    for line in text.replace(CONTINUED, " ").split("\n"):
        if line.strip() in ("%{", "#{"):
            open_block_comments += 1
        lines.append("" if open_block_comments else line)
        if open_block_comments and line.strip() in ("%}", "#}"):
            open_block_comments -= 1
    code = "\n".join(lines) + "\n"
    return _COMMENT.sub(_in_place_of_comment, code) + "\n"


def _in_place_of_comment(found: re.Match[str]) -> str:
    if found["string"]:
        return found["string"]
    return CONTINUED if found["continuation"] else ""
