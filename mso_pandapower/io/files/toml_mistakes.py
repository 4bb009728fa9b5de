"""TOML as people type it: repairs what can mean only one thing, and explains the other mistakes."""

import re
from pathlib import Path

from mso_pandapower.common.errors import InputError
from mso_pandapower.io.files.strings import plain_spelling, quoted

MAX_NESTING = 32

# Comments and long strings are matched only so that nothing inside them is changed.
_TOKEN = re.compile(
    r"""
      (?P<comment>\#[^\n]*)
    | (?P<long_string>"{3}(?:[^\\]|\\[\s\S])*?(?:"{3,5}|\Z) | '{3}[\s\S]*?(?:'{3,5}|\Z))
    | (?P<string>"(?:[^"\\\n]|\\.)*+" | '[^'\n]*+')
    | (?P<curly_string>                                     # with a word processor's quotes
          ["“”„«][^"“”»\n]{0,1000}+["“”»]
        | ['\u2018\u2019\u201a][^'\u2018\u2019\n]{0,1000}+['\u2018\u2019])
    | (?P<unclosed_string>["'][^\n]*)
    | (?P<flag>=[ \t]*(?i:true|false)\b)                    # = True, = FALSE
    | (?P<space>[\xa0\u2009\u202f\u3000\u200b\ufeff])       # no-break, thin, wide or invisible
    | (?P<minus>\u2212)                                     # the typographic sign
    | (?P<open>[\[{])
    | (?P<close>[\]}])
    """,
    re.VERBOSE,
)
# The end of a string like "load.csv", with its closing quote.
_FILE_NAME = re.compile(r"\.(?:csv|tsv|txt|xls[xm]?|json|m|mat|toml)\s*.$", re.IGNORECASE)
# One more part of a dotted key, like .name or ."a name".
_KEY_PART = r"""\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+"""
_LONG_KEY = re.compile(rf"(?:{_KEY_PART}){{{MAX_NESTING}}}")

# The start of a network share, like "\\server, whether or not its backslashes are escaped.
_NETWORK_SHARE = re.compile(r'^"(?:\\\\){1,2}(?=\w)')
# An escaped backslash, or a single one that escapes neither a Unicode character nor a quote.
_FOLDER_SEPARATOR = re.compile(r'\\\\|\\(?!u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|")')

# How tomllib ends its messages.
_ERROR_PLACE = re.compile(r" \(at (?:line (?P<line>\d+), column \d+|end of document)\)$")
# The first pattern that is found in the faulty line gives the advice.
_FIXES = (
    # cost = 1,5 or 1 000
    (
        r"=\s*[-+]?\d[\d.]*[,' \xa0\u202f]\d",
        "Write numbers with a decimal point and no thousands separator, like 1234.5.",
    ),
    # share = 5%
    (r"=\s*[-+]?[\d.]+\s*%", "Write a fraction, like 0.05 for 5%."),
    # hours = .5, 05 or 5.
    (r"=\s*[-+]?(?:\.\d|0\d|\d+\.(?!\d))", "Write numbers like 0.5, 5 or 5.0."),
    # hours = 24 h
    (r"=\s*[-+]?[\d.]+\s*[^\W\d_eE]", "Write the number without a unit, or put text in quotes."),
    # name = "north\west"
    (r'"[^"]*\\', "Write / for each backslash, or put the text in 'single quotes'."),
    # flow = dc
    (
        r"=\s*(?!true|false)[^\W\d]",
        'Put text in straight quotes, like flow = "dc"; yes and no are true and false.',
    ),
    # hours =
    (r"=\s*(?:#|$)", "Give the key a value, or remove the line."),
    # hours: 24
    (r"^\s*[^=\[\s][^=]*$", "Write key = value, and start a comment with #."),
)


def repair_toml(text: str, path: Path) -> str:
    """Undo what word processors and Windows do to TOML, and refuse what is nested too deeply."""
    depth = 0

    def repair(token: re.Match[str]) -> str:
        nonlocal depth
        if token.lastgroup == "open":
            depth += 1
            if depth > MAX_NESTING:
                raise _too_deep(text, token.start(), path)
        elif token.lastgroup == "close":
            depth -= 1
        return _repaired_token(token.lastgroup, token[0])

    if long_key := _LONG_KEY.search(text):
        raise _too_deep(text, long_key.start(), path)
    return _TOKEN.sub(repair, text)


def _too_deep(text: str, position: int, path: Path) -> InputError:
    line = text.count("\n", 0, position) + 1
    return InputError(
        f"{path}, line {line}: nested more than {MAX_NESTING} levels deep. Check the brackets and keys."
    )


def _repaired_token(kind: str | None, token: str) -> str:
    if kind == "string":
        return _repaired_string(token)
    if kind == "curly_string":
        quote = '"' if token[0] in '"“”„«' else "'"
        return _repaired_string(quote + token[1:-1] + quote)
    if kind == "flag":
        return token.lower()
    if kind == "space":
        return " "
    if kind == "minus":
        return "-"
    return token


def _repaired_string(string: str) -> str:
    return _with_forward_slashes(string) if _FILE_NAME.search(string) else plain_spelling(string)


def _with_forward_slashes(string: str) -> str:
    """TOML would read "data\\new.csv" with a line break in it. Forward slashes work on every system."""
    if string[0] == "'":
        return string.replace("\\", "/")
    return _FOLDER_SEPARATOR.sub("/", _NETWORK_SHARE.sub('"//', string))


def explain_toml_error(message: str, text: str, path: Path) -> str:
    """tomllib's message, with the faulty line and how to correct it."""
    lines = text.rstrip("\n").split("\n")
    place = _ERROR_PLACE.search(message)
    number = min(int(place["line"]), len(lines)) if place and place["line"] else len(lines)
    reason = message[: place.start()] if place else message
    line = lines[number - 1].strip()
    return f"{path}, line {number}: cannot read {quoted(line)} ({reason[:100]}). {_fix_for(line, reason)}"


def _fix_for(line: str, reason: str) -> str:
    if re.search(r"[{,] *\d+\.\d+ *=", line[:500]):
        return 'A key with a decimal point needs quotes, like { 1 = 2, "1.5" = 3 }.'
    if re.search("overwrite|twice|Duplicate|redefine", reason):
        return "It is given twice: remove one. A list of tables has double brackets, like [[groups]]."
    for pattern, fix in _FIXES:
        if re.search(pattern, line[:500]):
            return fix
    return "Check the quotes, commas and brackets here and in the line above."
