"""Bytes to text, whichever way an editor saved them, and study files as people type them."""

import codecs
import os
import re
import tomllib
import unicodedata
from contextlib import suppress
from pathlib import Path
from typing import Any

from mso_pandapower.common.errors import InputError, suggest, warn
from mso_pandapower.io.files.code_pages import SAMPLE_BYTES, guess_text
from mso_pandapower.model.provenance import note_input

MB = 1_000_000
MAX_TEXT_BYTES = 50 * MB
MAX_TOML_BYTES = 10 * MB
MAX_NESTING = 32

# UTF-32 comes first: its little-endian mark starts like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def quoted(value: object, limit: int = 60) -> str:
    """A value for a message: short, and with no control character that a terminal would obey."""
    text = str(value)
    return repr(text if len(text) <= limit else text[:limit] + "...")


def plain_spelling(text: str) -> str:
    """One spelling for names that look the same: pasted no-break spaces, and accents as macOS stores them."""
    return unicodedata.normalize("NFC", text).replace("\xa0", " ").replace("\u202f", " ")


def beside(folder: Path, name: str) -> Path:
    """The file that a study names. One written on Windows or macOS may have it in another letter case."""
    path = folder / os.path.expanduser(name.replace("\\", "/").strip())  # noqa: PTH111
    with suppress(OSError, ValueError):
        if not path.exists():
            wanted = plain_spelling(path.name).casefold()
            same = [
                other for other in path.parent.iterdir() if plain_spelling(other.name).casefold() == wanted
            ]
            return same[0] if len(same) == 1 else path
    return path


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        if not path.exists():
            raise InputError(f"{path}: no such file. {_missing_file_fix(path)}")
        # A pipe or a device might never end.
        if not path.is_file():
            raise InputError(f"{path}: this is not a regular file. Save the data to a file.")
        if path.stat().st_size > limit:
            raise InputError(
                f"{path}: the file is over the limit of {limit // MB} MB. Check that it is the right "
                "file, and remove what the study does not need."
            )
        note_input(path)
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Check its permissions, and close it in other "
            "programs."
        ) from None


def _missing_file_fix(path: Path) -> str:
    siblings = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
    fix = suggest(path.name, siblings)
    return fix if fix.startswith("Did you mean") else "Check the name and the folder."


def read_text(path: Path) -> str:
    """The text of a file, with "\\n" for every line end."""
    return decode(read_bytes(path, MAX_TEXT_BYTES), path)


def decode(data: bytes, path: Path, *, warn_of_guess: bool = True) -> str:
    encoding = _wide_encoding(data)
    guess = None
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{path}: not text, or damaged. Save it again as UTF-8 text.") from None
        text, guess = guess_text(data.removeprefix(codecs.BOM_UTF8))
    if "\0" in text:
        raise InputError(f"{path}: not text, or damaged. Save it again as UTF-8 text.")
    # Python's csv module on Windows can leave "\r\r\n"; DOS tools end a file with Ctrl-Z.
    text = re.sub(r"\r\r\n|\r\n?", "\n", text).lstrip("\ufeff").rstrip("\x1a")
    if guess and warn_of_guess and (first := re.search(r"[^\x00-\x7f]+\w*", text)):
        before = text[: first.start()]
        word = re.split(r"\W", before[-30:])[-1] + first[0]
        line = before.count("\n") + 1
        warn(
            f"{path}: not UTF-8, so it was read as {guess}, which gives {quoted(word)} "
            f"in line {line}. If that is wrong, save the file as UTF-8."
        )
    return text


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, the digits and separators of UTF-16 still leave every other byte zero.
    sample = data[:SAMPLE_BYTES]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


_TOKEN = re.compile(
    r"""(?P<comment>\#[^\n]*)
    | (?P<long>"{3}(?:[^\\]|\\[\s\S])*?(?:"{3,5}|\Z)|'{3}[\s\S]*?(?:'{3,5}|\Z))
    | (?P<string>"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')
    | (?P<curly>["“”„«][^"“”»\n]{0,1000}+["“”»]
        |['\u2018\u2019\u201a][^'\u2018\u2019\n]{0,1000}+['\u2018\u2019])
    | (?P<unclosed>["'][^\n]*)
    | (?P<flag>=[ \t]*(?i:true|false)\b)
    | (?P<space>[\xa0\u2009\u202f\u3000\u200b\ufeff])
    | (?P<minus>\u2212)
    | (?P<open>[\[{]) | (?P<close>[\]}])""",
    re.VERBOSE,
)
_FILE_NAME = re.compile(r"\.(?:csv|tsv|txt|xls[xm]?|json|m|mat|toml)\s*.$", re.IGNORECASE)
_LONG_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){{{MAX_NESTING}}}""")


def read_toml(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path, MAX_TOML_BYTES), path)
    try:
        return tomllib.loads(_repair_toml(text, path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(_toml_problem(str(error), text, path)) from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{path}: a number has thousands of digits. Shorten it.") from None


def _repair_toml(text: str, path: Path) -> str:
    """Undo what word processors and Windows do to TOML, where only one thing can be meant."""
    depth = 0

    def too_deep(position: int) -> InputError:
        line = text.count("\n", 0, position) + 1
        return InputError(
            f"{path}, line {line}: nested more than {MAX_NESTING} levels deep. Check the brackets and keys."
        )

    def repair(token: re.Match[str]) -> str:
        nonlocal depth
        kind, found = token.lastgroup, token[0]
        if kind in ("open", "close"):
            depth += 1 if kind == "open" else -1
            if depth > MAX_NESTING:
                raise too_deep(token.start())
        elif kind in ("string", "curly"):
            if kind == "curly":
                quote = '"' if found[0] in '"“”„«' else "'"
                found = quote + found[1:-1] + quote
            return _forward_slashes(found) if _FILE_NAME.search(found) else plain_spelling(found)
        elif kind == "flag":
            return found.lower()
        return {"space": " ", "minus": "-"}.get(str(kind), found)

    if long_key := _LONG_KEY.search(text):
        raise too_deep(long_key.start())
    return _TOKEN.sub(repair, text)


def _forward_slashes(string: str) -> str:
    """TOML would read "data\\new.csv" with a line break in it. Forward slashes work on every system."""
    if string[0] == "'":
        return string.replace("\\", "/")
    string = re.sub(r'^"(?:\\\\){1,2}(?=\w)', '"//', string)  # a network share
    return re.sub(r'\\\\|\\(?!u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|")', "/", string)


_TOML_FIXES = (
    (
        r"=\s*[-+]?\d[\d.]*[,' \xa0\u202f]\d",
        "Write numbers with a decimal point and no thousands separator, like 1234.5.",
    ),
    (r"=\s*[-+]?[\d.]+\s*%", "Write a fraction, like 0.05 for 5%."),
    (r"=\s*[-+]?(?:\.\d|0\d|\d+\.(?!\d))", "Write numbers like 0.5, 5 or 5.0."),
    (r"=\s*[-+]?[\d.]+\s*[^\W\d_eE]", "Write the number without a unit, or put text in quotes."),
    (r'"[^"]*\\', "Write / for each backslash, or put the text in 'single quotes'."),
    (
        r"=\s*(?!true|false)[^\W\d]",
        'Put text in straight quotes, like flow = "dc"; yes and no are true and false.',
    ),
    (r"=\s*(?:#|$)", "Give the key a value, or remove the line."),
    (r"^\s*[^=\[\s][^=]*$", "Write key = value, and start a comment with #."),
)


def _toml_problem(message: str, text: str, path: Path) -> str:
    lines = text.rstrip("\n").split("\n")
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)$", message)
    number = min(int(place[1]), len(lines)) if place and place[1] else len(lines)
    reason = message[: place.start()] if place else message
    line = lines[number - 1].strip()
    if re.search("overwrite|twice|Duplicate|redefine", reason):
        fix = "It is given twice: remove one. A list of tables has double brackets, like [[groups]]."
    else:
        fixes = (fix for pattern, fix in _TOML_FIXES if re.search(pattern, line[:500]))
        fix = next(fixes, "Check the quotes, commas and brackets here and in the line above.")
    return f"{path}, line {number}: cannot read {quoted(line)} ({reason[:100]}). {fix}"
