import codecs
import os

import pytest

from mso_pandapower.common.errors import InputError, StudyWarning
from mso_pandapower.io.files.text import MAX_TOML_BYTES, read_text, read_toml


@pytest.fixture
def save(tmp_path):
    def save(content):
        path = tmp_path / "study.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_and_line_ends(save, encoding, end):
    path = save(f'name = "Süd 東"{end}hours = 5{end}'.encode(encoding))
    assert read_text(path) == 'name = "Süd 東"\nhours = 5\n'
    assert read_toml(path) == {"name": "Süd 東", "hours": 5}


def test_big_endian_mark(save):
    assert read_text(save(codecs.BOM_UTF16_BE + "Süd".encode("utf-16-be"))) == "Süd"


@pytest.mark.parametrize(
    ("name", "page"), [("Größe Süd €", "1252"), ("Подстанция 1", "1251"), ("Łódź Północ", "1250")]
)
def test_a_guessed_code_page_is_named(save, name, page):
    with pytest.warns(StudyWarning, match=f"Windows-{page}.*line 2"):
        assert read_toml(save(f'\nname = "{name}"'.encode(f"cp{page}"))) == {"name": name}


@pytest.mark.parametrize(
    ("name", "page", "shown"),
    [
        # The second byte of the first two characters is that of a backslash.
        ("表", "cp932", "Shift-JIS"),
        ("ソース 予備", "cp932", "Shift-JIS"),
        ("ポンプ 1", "cp932", "Shift-JIS"),
        ("北京变电站", "gbk", "GBK"),
        ("서울 변전소", "cp949", "Korean"),
        ("Jyväskylä–Äänekoski", "cp1252", "Western"),
        ("Générateur de l\u2019école", "cp1252", "Western"),
        ("Линия Северная", "cp1251", "Cyrillic"),
    ],
)
def test_two_bytes_for_a_character_or_one(save, name, page, shown):
    with pytest.warns(StudyWarning, match=shown):
        assert read_toml(save(f'name = "{name}"'.encode(page))) == {"name": name}


def test_a_stray_byte_does_not_spoil_the_rest(save):
    with pytest.warns(StudyWarning, match="mixed"):
        assert read_text(save("Süd Köln ".encode() + b"Caf\xe9")) == "Süd Köln Café"


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("“dc”", "dc"),
        ("„dc“", "dc"),
        ('"dc”', "dc"),
        ("\u2018dc\u2019", "dc"),
        ('"the “old” line" # it\'s “odd', "the “old” line"),
        ('"""a\n“b” [[["""', "a\n“b” [[["),
        ("\xa05", 5),
        ("−5", -5),
        ("True", True),
        ('"Su\u0308d\xa01"', "Süd 1"),
        (r'"data\new\table.csv"', "data/new/table.csv"),
        (r'"C:\Users\uwe\grid.json"', "C:/Users/uwe/grid.json"),
        (r'"data\\load.csv"', "data/load.csv"),
        (r"'data\load.xlsx'", "data/load.xlsx"),
        (r"“data\rts.m”", "data/rts.m"),
        (r'"\\server\share\load.csv"', "//server/share/load.csv"),
        (r'"S\u00fcd.csv"', "Süd.csv"),
        (r'"a\tb"', "a\tb"),
    ],
)
def test_values_as_people_type_them(save, written, value):
    assert read_toml(save(f"key = {written}\n")) == {"key": value}


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        ("wage = 1,5", "decimal point"),
        ("wage = 10 000", "thousands separator"),
        ("node = { capacity = 10,5 }", "decimal point"),
        ("share = 5%", "0.05"),
        ("share = .5", "0.5"),
        ("hours = 10 h", "without a unit"),
        ("flow = dc", "straight quotes"),
        ("flow =", "Give the key a value"),
        ("flow: dc", "key = value"),
        ("first = 2", "twice"),
        (r'name = "a\q"', "backslash"),
        ('name = "open', "quotes"),
    ],
)
def test_mistakes_name_the_line_and_the_fix(save, line, fix):
    with pytest.raises(InputError, match=f"line 2: .*{fix}"):
        read_toml(save(f"first = 1\r\n{line}\r\nlast = 3\r\n"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("a = " + "[" * 100_000, "levels deep"),
        ("a = " + "{b = " * 1000, "levels deep"),
        ("a." * 100_000 + "b = 1", "levels deep"),
        ("a = " + "1" * 10_000, "digits"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not text"),
    ],
    ids=["arrays", "tables", "keys", "digits", "binary"],
)
def test_limits(save, content, cause):
    with pytest.raises(InputError, match=cause):
        read_toml(save(content))


def test_size_limit(save):
    path = save("")
    os.truncate(path, MAX_TOML_BYTES + 1)
    with pytest.raises(InputError, match="limit of 10 MB"):
        read_toml(path)


def test_what_is_not_a_file(save, tmp_path):
    save("")
    with pytest.raises(InputError, match=r"Did you mean 'study\.toml'"):
        read_text(tmp_path / "stdy.toml")
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)


def test_messages_hold_no_terminal_codes(save):
    with pytest.raises(InputError) as caught:
        read_toml(save("a = \x1b[2J"))
    assert "\x1b" not in str(caught.value)
