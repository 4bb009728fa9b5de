"""Keeps a spreadsheet from running exported text as a formula, and undoes that when the text is read back."""

import re

# Where a formula could start: at the front of a cell, or after a character at which a spreadsheet with
# other regional settings splits the line.
_CELL_START = r"(?<![^;\t\r\n])"
# Text that already has apostrophes there gets one more, so that `unguard` is exact.
_FORMULA_FOLLOWS = r"""(?=
    '*
    (?:"|[^\S\t\r\n])*                  # quotes and spaces
    [=+\-@\uff1d\uff0b\uff0d\uff20]     # a sign that starts a formula, or its full-width form
)"""
_FORMULA = re.compile(_CELL_START + _FORMULA_FOLLOWS, re.VERBOSE)
_GUARD = re.compile(f"{_CELL_START}'{_FORMULA_FOLLOWS}", re.VERBOSE)


def guard(text: str) -> str:
    """Text with an apostrophe before anything that a spreadsheet would run."""
    return _FORMULA.sub("'", text)


def unguard(text: str) -> str:
    return _GUARD.sub("", text)
