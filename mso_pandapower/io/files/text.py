"""Reads a file as bytes, as text in whichever encoding an editor saved it, or as TOML."""

import codecs
import os
import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from mso_pandapower.common.errors import InputError, suggest, warn
from mso_pandapower.io.files.code_pages import SAMPLE_BYTES, guess_text
from mso_pandapower.io.files.strings import plain_spelling, quoted
from mso_pandapower.io.files.toml_mistakes import explain_toml_error, repair_toml
from mso_pandapower.model.provenance import note_input

MB = 1_000_000
MAX_TEXT_BYTES = 50 * MB
MAX_TOML_BYTES = 10 * MB

# UTF-32 comes first: its little-endian mark starts like that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def find_named_file(folder: Path, name: str) -> Path:
    """The file that a study names. One written on Windows or macOS may have it in another letter case."""
    path = folder / os.path.expanduser(name.replace("\\", "/").strip())  # noqa: PTH111
    with suppress(OSError, ValueError):
        if not path.exists():
            wanted = plain_spelling(path.name).casefold()
            siblings = path.parent.iterdir()
            matches = [other for other in siblings if plain_spelling(other.name).casefold() == wanted]
            if len(matches) == 1:
                return matches[0]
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
    if guess and warn_of_guess:
        _warn_of_guess(text, guess, path)
    return text


def _warn_of_guess(text: str, guess: str, path: Path) -> None:
    """Show the first word outside ASCII, by which the user can tell whether the guess is right."""
    first = re.search(r"[^\x00-\x7f]+\w*", text)
    if not first:
        return
    before = text[: first.start()]
    start_of_word = re.split(r"\W", before[-30:])[-1]
    line = before.count("\n") + 1
    warn(
        f"{path}: not UTF-8, so it was read as {guess}, which gives {quoted(start_of_word + first[0])} "
        f"in line {line}. If that is wrong, save the file as UTF-8."
    )


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, if the data is in one of them."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, the digits and separators of UTF-16 still leave every other byte zero.
    sample = data[:SAMPLE_BYTES]
    even_zeros = sample[0::2].count(0)
    odd_zeros = sample[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(sample) / 20:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    return None


def read_toml(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path, MAX_TOML_BYTES), path)
    try:
        return tomllib.loads(repair_toml(text, path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(explain_toml_error(str(error), text, path)) from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{path}: a number has thousands of digits. Shorten it.") from None
