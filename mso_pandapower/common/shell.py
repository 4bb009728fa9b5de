"""Commands to suggest, which can be pasted into cmd.exe and a POSIX shell alike."""

import os
import re
import shlex
import sys


def command(*words: str | os.PathLike[str]) -> str:
    return " ".join(_quoted(_as_argument(word)) for word in words)


def _as_argument(word: str | os.PathLike[str]) -> str:
    """A path must not be taken for an option."""
    text = os.fspath(word)
    return f"./{text}" if text.startswith("-") and not isinstance(word, str) else text


def _quoted(word: str) -> str:
    if re.fullmatch(r"[\w+:./-]+", word):
        return word
    # No spelling of these suits both, so the shell of this system decides.
    if sys.platform != "win32" and re.search(r"[$`!\n]|\\\\", word):
        return shlex.quote(word)
    # cmd.exe fills in %NAME% even between quotes, but no variable has a quote in its name.
    parts = word.split("%") if word.count("%") > 1 else [word]
    return "%".join(map(_in_double_quotes, parts))


def _in_double_quotes(text: str) -> str:
    # Backslashes are special only before a quote, the closing one included. There they are doubled.
    doubled = re.sub(r'(\\+)(?="|\Z)', r"\1\1", text)
    escaped = doubled.replace('"', '\\"')
    return f'"{escaped}"'
