"""Results go to standard output, everything else to standard error, and bad input exits with 2."""

import json
import os
import sys
import unicodedata
import warnings
from pathlib import Path
from typing import Any

import click

from mso_pandapower.cli.quick_start import prepare_process
from mso_pandapower.common.errors import InputError, SolverError, StudyWarning
from mso_pandapower.common.safe_text import printable

# Exit codes.
NO_RESULT = 1
BAD_INPUT = 2
INTERRUPTED = 130
_SPELLINGS = {
    **{"£": "GBP ", "€": "EUR ", "₹": "INR ", "₩": "KRW ", "₽": "RUB ", "¥": "yen/yuan "},
    **{"±": "+-", "×": "x", "–": "-", "—": "-", "−": "-", "‘": "'", "’": "'"},  # noqa: RUF001
    **dict.fromkeys("“”„«»", '"'),
}


def say(text: object, err: bool = False) -> None:
    encoding = (sys.stderr if err else sys.stdout).encoding or "utf-8"
    shown = unicodedata.normalize("NFC", printable(str(text)))
    spellings = {ord(each): _spelt(each, encoding) for each in set(shown)}
    click.echo(shown.translate(spellings), err=err)


def _spelt(character: str, encoding: str) -> str:
    """In ASCII, if the code page lacks it. Shift-JIS would make a backslash of the yen sign."""
    if character.encode(encoding, "ignore").decode(encoding, "ignore") == character:
        return character
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    if unicodedata.category(character) == "Sc":  # A currency symbol.
        return unicodedata.name(character).removesuffix(" SIGN").lower() + " "
    plain = unicodedata.normalize("NFKC", character)
    if plain.isascii():
        return plain
    # A letter is escaped, since two names might differ in nothing else.
    return character.encode("ascii", "backslashreplace").decode()


def say_json(data: Any) -> None:
    click.echo(json.dumps(data, indent=2, allow_nan=False))


def _show_warning(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
    say(f"warning: {message}", err=True)


class Commands(click.Group):
    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if Path(sys.argv[0]).stem == "mso":  # Another program that calls it keeps its process as it is.
            prepare_process()
        return super().__call__(*arguments, **keywords)

    def invoke(self, context: click.Context) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("default", StudyWarning)
                warnings.showwarning = _show_warning
                return super().invoke(context)
        except InputError as error:
            for problem in error.problems:
                say(f"error: {problem}", err=True)
            context.exit(BAD_INPUT)
        except SolverError as error:
            say(f"error: {error}", err=True)
            context.exit(NO_RESULT)
        except KeyboardInterrupt:
            message = "Stopped."
            if context.invoked_subcommand in ("simulate", "optimize"):
                message += " Finished work is kept: run the same command with --resume."
            say(message, err=True)
            sys.stdout.flush()
            # A thread may be in the middle of compiling, and a normal exit would wait for it.
            os._exit(INTERRUPTED)
