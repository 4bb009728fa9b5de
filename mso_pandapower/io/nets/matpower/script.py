"""Follows the assignments of a .m file. Nothing in it is run: what cannot be followed becomes Unknown."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mso_pandapower.io.files.text import quoted
from mso_pandapower.io.nets.matpower import arrays
from mso_pandapower.io.nets.matpower.arrays import Unknown
from mso_pandapower.io.nets.matpower.columns import INDEX_FUNCTIONS
from mso_pandapower.io.nets.matpower.expressions import CONTINUED, NAME, STRING, Expressions

_COMMENT = re.compile(rf"({STRING})|[%#][^\n]*|(\.\.\.)[^\n]*\n")
_MARKS = re.compile(rf"{STRING}|[][(){{}};,\n]|[=~!<>]?=")
_BRACKETS = re.compile(rf"{STRING}|[][(){{}}]")
_SPACE = re.compile(r"\s*+")
_WORD = re.compile(r"\w*+")
_TARGET = re.compile(rf"({NAME})\s*+")
_ENDS = ("end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch", "endfunction")
_HARMLESS = ("disp", "display", "fprintf", "printf", "warning", "clc", "close", "format", "tic", "toc")
# These can set any variable from inside an expression.
_EVAL = re.compile(r"\b(?:eval[c]?|evalin|assignin)\s*\(")


@dataclass
class _Block:
    """Whether its present branch runs, and whether an earlier one did. None is "cannot be told"."""

    runs: bool | None
    ran: bool | None = None


class Script:
    def __init__(self, text: str) -> None:
        self.code = _without_comments(text)
        self.outputs: list[str] = []
        self.variables: dict[str, Any] = {}
        self._define_constants()
        self._expressions = Expressions(self.code, self.variables)
        self._blocks: list[_Block] = []

    def place(self, position: int) -> tuple[int, str]:
        """The number and the text of a line."""
        number = 1 + self.code.count("\n", 0, position) + self.code.count(CONTINUED, 0, position)
        text = self.code[self.code.rfind("\n", 0, position) + 1 : position + 200].split("\n")[0]
        return number, " ".join(text.split())

    def follow(self) -> None:
        """Raises Unknown for a statement that could change anything."""
        for count, (start, equals, stop) in enumerate(self._statements()):
            word = self._span(_WORD, start)
            states = [block.runs for block in self._blocks]
            runs = False if False in states else None if None in states else True
            if word == "function":
                if count:
                    return
                self.outputs = re.findall(NAME, self.code[start + len(word) : equals or start])
            elif word == "return" and runs:
                return
            elif not self._enters_or_leaves(word, start, stop, runs) and runs is not False:
                with np.errstate(all="ignore"):
                    self._statement(word, start, equals, stop, bool(runs))

    def _span(self, pattern: re.Pattern[str], start: int) -> str:
        return found[0] if (found := pattern.match(self.code, start)) else ""

    def _define_constants(self) -> None:
        for name, columns in INDEX_FUNCTIONS.items():
            if name != "idx_dcline":
                self.variables |= {key: arrays.numbers(number) for key, number in columns.items()}

    def _statements(self) -> Iterator[tuple[int, int | None, int]]:
        """Where each starts, where its = is, and where it stops."""
        start = at = depth = 0
        equals = None
        while mark := (_BRACKETS if depth else _MARKS).search(self.code, at):
            at = mark.end()
            depth += (mark[0] in "([{") - (mark[0] in ")]}")
            if depth < 0:
                raise Unknown("it closes a bracket that is not open", mark.start())
            if mark[0] == "=" and equals is None:
                equals = mark.start()
            elif mark[0] in ";,\n":
                if (start := start + len(self._span(_SPACE, start))) < mark.start():
                    yield start, equals, mark.start()
                start, equals = max(start, at), None
        if depth:
            raise Unknown("it opens a table or a bracket that is never closed", start)

    def _enters_or_leaves(self, word: str, start: int, stop: int, runs: bool | None) -> bool:
        after = start + len(word)
        if word == "if":
            self._blocks.append(_Block(False, False))
        if word in ("if", "elseif", "else") and self._blocks:
            block = self._blocks[-1]
            if word == "else" and self.code[after:stop].strip():
                raise Unknown("it has a statement on the line of its else", start)
            # In a loop, a condition can come out differently each time round.
            decidable = all(outer.runs for outer in self._blocks[:-1])
            holds = word == "else" or (self._condition(after, stop) if decidable else None)
            block.runs = False if block.ran or holds is False else holds if block.ran is False else None
            block.ran = True if block.ran or holds else block.ran if holds is False else None
        elif word in ("for", "while", "switch", "try"):
            self._blocks.append(_Block(None))
            if word == "for" and runs is not False:
                for name in re.findall(NAME, self.code[after:stop])[:1]:
                    self._set(name, Unknown("loops are not followed", start))
        elif word in _ENDS:
            del self._blocks[-1:]
        else:
            return bool(self._blocks) and word in ("case", "otherwise", "catch", "break", "continue")
        # Without a comma, "if x y = 1" would hide an assignment.
        outside = re.sub(STRING, "", self.code[after:stop])
        if runs is not False and len(re.findall(r"(?<![=~!<>])=(?!=)", outside)) > (word == "for"):
            raise Unknown(f"it has a statement on the line of its {word}", start)
        return True

    def _condition(self, start: int, stop: int) -> bool | None:
        try:
            with np.errstate(all="ignore"):
                return arrays.is_true(self._expressions.value(start, stop))
        except _FAILURES:
            return None

    def _statement(self, word: str, start: int, equals: int | None, stop: int, certain: bool) -> None:
        if equals is None:
            if word == "define_constants":
                self._define_constants()
            elif word == "error" and not certain:
                pass
            elif word in ("clear", "clearvars") and not any("." in name for name in self.variables):
                pass  # At the top of a script, where there is no case to clear.
            elif word not in _HARMLESS:
                raise Unknown("it is code that could change the case", start)
            return
        target = _TARGET.match(self.code, start, equals)
        names = [target[1]] if target else re.findall(rf"{NAME}|~", self.code[start:equals])
        try:
            if not certain:
                raise Unknown("it is in a loop, or under a condition that cannot be worked out")
            if not (target and self._assign_whole(target[1], target.end(), equals, stop)):
                self._assign(names, target.end() if target else None, equals, stop)
        except _FAILURES as error:
            if _EVAL.search(self.code, equals, stop) or not names:
                raise Unknown("it is code that could change the case", start) from None
            unknown = error if isinstance(error, Unknown) else Unknown("its sizes or indices do not fit")
            if unknown.position is None:
                unknown.position = start
            for name in names:
                self._set(name, unknown)

    def _assign_whole(self, name: str, after: int, equals: int, stop: int) -> bool:
        """The statements that make a whole struct."""
        if after != equals or stop - equals > 200:
            return False
        source = re.sub(r"\s", "", self.code[equals + 1 : stop]).removesuffix("()")
        if source.lower() == f"toggle_dcline({name},'on')".lower():
            return True
        fields = {key: value for key, value in self.variables.items() if f"{key}.".startswith(f"{source}.")}
        if source == "idx_dcline":
            fields = {f"{source}.{key}": arrays.numbers(at) for key, at in INDEX_FUNCTIONS[source].items()}
        if source != "struct" and not set(fields) - {source}:
            return False
        self._set(name, None)
        self.variables |= {name + key[len(source) :]: value for key, value in fields.items()}
        return True

    def _assign(self, names: list[str], after: int | None, equals: int, stop: int) -> None:
        source = re.sub(r"\s", "", self.code[equals + 1 : min(stop, equals + 200)])
        if (columns := INDEX_FUNCTIONS.get(source.removesuffix("()"))) and after in (None, equals):
            for name, number in zip(names, columns.values(), strict=False):
                self._set(name, arrays.numbers(number))
            return
        if after is None and len(names) > 1:
            raise Unknown("it sets several variables at once")
        value = self._expressions.value(equals + 1, stop)
        if after not in (None, equals):
            if (old := self._expressions.lookup(names[0])) is None:
                raise Unknown(f"it changes a part of {quoted(names[0])}, which is not yet a matrix")
            indices = self._expressions.indices(after or 0, equals, old)
            changed = (
                arrays.without_part(old, indices) if source == "[]" else arrays.with_part(old, indices, value)
            )
            value = self._expressions.counted(changed)
        self._set(names[0], value)

    def _set(self, name: str, value: Any) -> None:
        if name not in self.variables or isinstance(self.variables[name], Unknown):
            for field in [key for key in self.variables if key.startswith(f"{name}.")]:
                del self.variables[field]
        self.variables[name] = value
        if value is None:
            del self.variables[name]


# numpy raises these where MATLAB would stop with an error.
_FAILURES = (Unknown, ValueError, IndexError, TypeError, AttributeError, OverflowError, RecursionError)


def _without_comments(text: str) -> str:
    lines, depth = [], 0
    for line in text.replace(CONTINUED, " ").split("\n"):
        depth += line.strip() in ("%{", "#{")
        lines.append("" if depth else line)
        depth -= depth > 0 and line.strip() in ("%}", "#}")
    code = "\n".join([*lines, ""])
    return _COMMENT.sub(lambda match: match[1] or (CONTINUED if match[2] else ""), code) + "\n"
