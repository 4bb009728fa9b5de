import io
import re
import shlex
import sys
from pathlib import Path

import pytest

from mso_pandapower.cli.terminal import say
from mso_pandapower.common.shell import command

WORDS = [
    "my plan.mso",
    "2,2+1",
    "wages=1.2",
    "50%",
    "%PATH% 5%",
    "it's",
    "R&D (a)^",
    "C:\\my data\\",
    "Süd",
    "",
]


@pytest.mark.parametrize("word", [*WORDS, "$HOME", 'a "b"', "\\\\server\\a"])
def test_a_posix_shell_reads_the_words_back(word):
    assert shlex.split(command("mso", word)) == ["mso", word]


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        ("2,2+1", '"2,2+1"'),
        ("it's R&D", '"it\'s R&D"'),
        ("C:\\my data\\", '"C:\\my data\\\\"'),
        ("\\\\server\\c$", '"\\\\server\\c$"'),
        (Path("-a.mso"), "./-a.mso"),
    ],
)
def test_quotes_for_cmd(monkeypatch, word, expected):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        spelt = command(word)
    assert spelt == expected


def test_cmd_finds_no_variable_to_fill_in():
    assert not re.search(r'%[^"]*%', command("%PATH%", "5%", "a%b%c%"))


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("utf-8", "£3 ± 1, €2, ₪4 a m³, Süd"),
        ("cp1252", "£3 ± 1, €2, new sheqel 4 a m³, Süd"),
        ("cp1251", "GBP 3 ± 1, €2, new sheqel 4 a m3, S\\xfcd"),
        ("cp437", "£3 ± 1, EUR 2, new sheqel 4 a m3, Süd"),
        ("cp866", "GBP 3 +- 1, EUR 2, new sheqel 4 a m3, S\\xfcd"),
    ],
)
def test_what_a_code_page_lacks_is_spelt_out(monkeypatch, encoding, expected):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written := io.BytesIO(), encoding))
    say("£3 ± 1, €2, ₪4 a m³, Süd")
    assert written.getvalue().decode(encoding).strip() == expected
