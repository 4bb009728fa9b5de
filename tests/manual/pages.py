"""Follows a guide as a reader would, and gives the outputs that it should show.

Every `sh` block is run. A comment above another block says what that one is:

    <!-- write: FILE -->, <!-- append: FILE -->   text that the reader puts in a file
    <!-- output -->, <!-- output: 1 3 -->         what the last command printed, or these paragraphs of it
    <!-- head: FILE -->                           the first lines of a file
"""

import contextlib
import math
import re
import shlex
import shutil
import textwrap
from pathlib import Path

from click.testing import CliRunner

from mso_pandapower.cli import main

DOCS = Path(__file__).resolve().parents[2] / "docs"
RECORDS = DOCS / "tutorial"
_BLOCK = re.compile(
    r"^(?:<!-- (?P<role>write|append|output|head):? ?(?P<of>[^\n]*?) ?-->\n)?"
    r"```(?P<language>\w+)\n(?P<text>.*?)^```",
    re.DOTALL | re.MULTILINE,
)
_NUMBER = re.compile(r"-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?")


def _printed_by(line):
    program, *arguments = shlex.split(line)
    assert program == "mso", line
    if arguments[0] in ("simulate", "optimize"):
        # The figures are the same on any number of workers, and other tests need the cores.
        arguments += ["--workers", "1"]
    done = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert done.exit_code == 0, f"{line}\n{done.output}"
    return done.stdout


def _paragraphs(printed, wanted):
    every = printed.rstrip("\n").split("\n\n")
    return "\n\n".join([every[int(number) - 1] for number in wanted.split()] or every) + "\n"


def _wrapped(line):
    """A page would hide the end of a long sentence. The rows of a table, with their wide gaps, stay whole."""
    return (line if "  " in line else textwrap.fill(line, 100, subsequent_indent="    ")) + "\n"


def followed(text, folder):
    """The page with its outputs as they are now. Its files are left in the folder."""
    printed = ""

    def follow(block):
        nonlocal printed
        role, of, shown = block["role"], block["of"], block["text"]
        if block["language"] == "sh":
            for line in shown.replace("\\\n", "").splitlines():
                printed = _printed_by(line)
        elif role == "write":
            Path(of).write_text(shown, "utf-8")
        elif role == "append":
            Path(of).write_text(f"{Path(of).read_text('utf-8')}\n{shown}", "utf-8")
        elif role == "output":
            shown = "".join(map(_wrapped, _paragraphs(printed, of).splitlines()))
        elif role == "head":
            shown = "".join(Path(of).read_text("utf-8-sig").splitlines(keepends=True)[:3])
        return f"{block.string[block.start() : block.start('text')]}{shown}```"

    shutil.copytree(RECORDS, folder, dirs_exist_ok=True)
    with contextlib.chdir(folder):
        return _BLOCK.sub(follow, text)


def with_answer(readme, found):
    """The README's one output is the first two lines of what a search prints."""
    answer = "".join(str(found).splitlines(keepends=True)[:2])
    return re.sub(r"(?<=```text\n).*?(?=```)", lambda _: answer, readme, count=1, flags=re.DOTALL)


def _words(line):
    """The widths of a table's columns follow its digits."""
    return re.sub("-{3,}", "---", " ".join(_NUMBER.sub("#", line).split()))


def _are_close(one, other):
    """Within 2%, or a unit of the last decimal. A count under 50, such as that of teams, must be equal."""
    unit = 10.0 ** -len(one.partition(".")[2]) if "." in one and "e" not in one else 0
    values = (float(each.replace(",", "")) for each in (one, other))
    return math.isclose(*values, rel_tol=0.02, abs_tol=max(1.5 * unit, 1e-5))


def differences(shown, printed):
    """The pairs of lines that differ by more than another platform's rounding could explain."""
    # Where a sentence is wrapped follows its digits too.
    lines = [re.sub(r"\n {4}(?=\S)", " ", text).splitlines() for text in (shown, printed)]
    found = [
        (one, other)
        for one, other in zip(*lines, strict=False)
        if _words(one) != _words(other)
        or not all(map(_are_close, _NUMBER.findall(one), _NUMBER.findall(other)))
    ]
    if len(lines[0]) != len(lines[1]):
        found.append(tuple(f"{len(each)} lines" for each in lines))
    return found
