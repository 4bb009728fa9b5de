import datetime as dt
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mso_pandapower.common.errors import InputError, StudyWarning
from mso_pandapower.io.tables import workbooks
from mso_pandapower.io.tables.cells import to_number
from mso_pandapower.io.tables.reader import read_table

COLUMNS = {
    "name": "text",
    "failure": "time",
    "repair_hours": "number",
    "spare_cost": "number",
    "ages": "flag",
}
HEADER = ",".join(COLUMNS)
CLEAN = f'{HEADER}\nSüd,"Wb(1000, 1.5)",10.5,20000,true\n001,1250.5,4,,false\n'
ROWS = [
    {"name": "Süd", "failure": "Wb(1000, 1.5)", "repair_hours": 10.5, "spare_cost": 20000, "ages": True},
    {"name": "001", "failure": 1250.5, "repair_hours": 4, "ages": False},
]
GERMAN = f'{HEADER.replace(",", ";")}\nSüd;"Wb(1.000; 1,5)";10,5;20.000;WAHR\n001;1.250,5;4;;FALSCH\n'


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", columns=COLUMNS):
        path = tmp_path / "t.csv"
        path.write_bytes(text.encode(encoding))
        return read_table(path, columns)

    return read


@pytest.fixture
def book(tmp_path):
    def book(rows, edit=None, replace=None):
        workbook = openpyxl.Workbook()
        for row in rows:
            workbook.active.append(row)
        if edit:
            edit(workbook)
        path = tmp_path / "t.xlsx"
        workbook.save(path)
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        # openpyxl spells an empty value another way where lxml is installed.
        parts = {name: part.replace(b"<v></v>", b"<v />") for name, part in parts.items()}
        for old, new in (replace or {}).items():
            assert any(old in part for part in parts.values())
            parts = {name: part.replace(old, new) for name, part in parts.items()}
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, part in parts.items():
                archive.writestr(name, part)
        return read_table(path, COLUMNS)

    return book


def cells(table):
    assert table.problems == []
    return [row.cells for row in table.rows]


FORMS = {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "semicolons and decimal commas": GERMAN,
    "unquoted with semicolons": GERMAN.replace('"', ""),
    "tabs": f"{HEADER.replace(',', chr(9))}\nSüd\tWb(1000, 1.5)\t10.5\t20,000\tyes\n001\t1,250.5\t4\t\tno\n",
    "sep line": "sep=;\n" + GERMAN,
    "quoted decimal commas": f'{HEADER}\nSüd,"Wb(1000; 1,5)","10,5","20.000",1\n001,"1250,5",4,,0\n',
    "spaces in numbers": GERMAN.replace("20.000", "20\xa0000 €").replace("1.250,5", "1 250,5 h"),
    "apostrophes in numbers": CLEAN.replace("20000", "20'000"),
    "unquoted distribution": CLEAN.replace('"', ""),
    "headers": CLEAN.replace(HEADER, " NAME ,Failure [h],Repair-Hours, Spare Cost (EUR),Ages"),
    "stray spaces": CLEAN.replace(',"', ' , "').replace('",', '" , ').replace(",4,", ", 4 , "),
    "empty rows": "\n\n" + CLEAN.replace("\n", "\n,,,,\n  \n"),
    "title": "Outage data, 2024; draft\nname,My grid\n\n" + CLEAN,
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators below the header": CLEAN.replace("e\n", "e,\n"),
    "extra columns": f',{HEADER},x\n0,Süd,"Wb(1000, 1.5)",10.5,20000,true,"1,2"\n1,001,1250.5,4,,false,x\n',
    "placeholders": CLEAN.replace(",,", ",n/a,"),
    "repeated header, comment and total": CLEAN + HEADER + "\n# checked\nTotal,,14.5,20000,\n",
    "text formula": CLEAN.replace("001", '="001"'),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_give_the_clean_result(read, form):
    table = read(FORMS[form])
    assert cells(table) == ROWS
    assert table.columns == list(COLUMNS)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_encodings(read, encoding):
    assert cells(read(GERMAN, encoding)) == ROWS


def test_code_page(read):
    with pytest.warns(StudyWarning, match="1252.*Süd"):
        assert cells(read(GERMAN, "cp1252")) == ROWS


def test_rows_have_the_editors_numbers(read):
    table = read('sep=,\ntitle\n\nname,source\n"two\nlines",x\n\nNA,y\n,only a note\n')
    assert [(row.number, row.cells["name"]) for row in table.rows] == [(5, "two\nlines"), (8, "NA")]
    assert table.ignored == ["source"]


@pytest.mark.parametrize(
    ("text", "value"),
    [("7%", 0.07), ("2,5 %", 0.025), ("1,5E-3", 0.0015), ("−3", -3), ("$1,200.50", 1200.5), ("0,125", 0.125)],
)
def test_numbers(read, text, value):
    assert cells(read(f"name;spare_cost\na;{text}")) == [{"name": "a", "spare_cost": value}]


@settings(max_examples=50, deadline=None)
@given(st.integers(0, 10**10), st.integers(0, 4), st.sampled_from([",.", ".,", " ,", "'."]))
def test_any_grouped_number_is_read_under_its_convention(digits, decimals, style):
    text = f"{digits / 10**decimals:,.{decimals}f}"
    assert to_number(text.translate(str.maketrans(",.", style)), {style[1]}) == float(text.replace(",", ""))


@pytest.mark.parametrize(("other", "value"), [("0,5", 1500), ("0.5", 1.5), ("1.000.000", 1500)])
def test_other_numbers_decide(read, other, value):
    assert cells(read(f"repair_hours;spare_cost\n1.500;{other}"))[0]["repair_hours"] == value


def test_plain_csv_has_decimal_points(read):
    assert cells(read("name,repair_hours\na,1.500"))[0]["repair_hours"] == 1.5


@pytest.mark.parametrize(
    "text",
    [
        "name;repair_hours\na;1.500",
        'name,repair_hours\na,"1,500"',
        "repair_hours;spare_cost\n1.500;0,5\n0.5;1",
        "repair_hours;failure\n1.500;Wb(1000, 1.5)",
        "repair_hours;failure\n0,5;Wb(1000, 1.500)",
        "repair_hours;buses\n1.500;1,2",
    ],
)
def test_without_evidence_there_is_no_guess(read, text):
    (problem,) = read(text).problems
    assert "row 2, column" in problem and "could be 1.5 or 1500" in problem


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("Wb(1000,1.5)", "Wb(1000, 1.5)"),
        ("Wb (1000 ; 1,5)", "Wb(1000, 1.5)"),
        ("Wb(1000, 1,5)", "Wb(1000, 1.5)"),
        ("U(1,5)", "U(1, 5)"),
        ("Exp(1,5)", "Exp(1.5)"),
        ("Weibull(scale=1000,shape = 1.5)", "Weibull(scale=1000, shape=1.5)"),
        ("Weibull(scale=1e3; shape=1,5)", "Weibull(scale=1000, shape=1.5)"),
        ("Empirical(4,8,30)", "Empirical(4, 8, 30)"),
        ("Empirical(4; 8,5; 30)", "Empirical(4, 8.5, 30)"),
        ("Empirical(4:0.7,30:0.3)", "Empirical(4: 0.7, 30: 0.3)"),
        ("Empirical(4: 0,7; 30: 30%)", "Empirical(4: 0.7, 30: 0.3)"),
    ],
)
@pytest.mark.parametrize("row", ['"{}",7', "{},7"])
def test_distributions(read, written, meant, row):
    assert cells(read("failure,repair_hours\n" + row.format(written))) == [
        {"failure": meant, "repair_hours": 7}
    ]


@pytest.mark.parametrize(
    "text",
    [
        "failure;repair_hours\nEmpirical(4,5);0,5",
        "failure;repair_hours\nEmpirical(4,8, 30);1",
        "failure;repair_hours\nLogN(1,000);1",
    ],
)
def test_unclear_commas_in_a_distribution(read, text):
    assert "a comma may be part of a number" in read(text).problems[0]


@pytest.mark.parametrize(
    "text",
    [
        "name,repair_hours,spare_cost\na,10,5,300\nb,1,2",
        "name,repair_hours,spare_cost\na,10,5,\nb,1,2",
        "name,repair_hours,spare_cost,,\na,10,5,300,\nb,1,2,,",
        "name,repair_hours\nNorth, old,10\nb,1",
    ],
)
def test_shifted_cells_are_not_read(read, text):
    table = read(text)
    assert [(row.broken, bool(row.cells)) for row in table.rows] == [(True, False), (False, True)]
    assert "row 2" in table.problems[0] and "quotes" in table.problems[0]


def test_every_problem_is_collected(read):
    table = read(f"{HEADER}\na,soon,3 days,#REF!,maybe\nb,5%,inf,1,true\nc,1,1,1,true")
    assert [row.broken for row in table.rows] == [True, True, False]
    places = [f"row 2, column {name}" for name in list(COLUMNS)[1:]]
    places += ["row 3, column failure", "row 3, column repair_hours"]
    assert all(f"t.csv, {place}:" in problem for place, problem in zip(places, table.problems, strict=True))


@pytest.mark.parametrize(
    ("header", "meant"),
    [
        ("repair_hour", "repair_hours"),
        ("falure", "failure"),
        ("Failure (years)", "failure"),
        ("failure_days", "failure"),
        ("spare cost %", "spare_cost"),
        ("agse", "ages"),
    ],
)
def test_near_misses(read, header, meant):
    assert f"Did you mean {meant!r}" in read(f"name,{header}\na,1").problems[0]


def test_unrelated_headers_are_only_listed(read):
    table = read("name,source,failure mode,notes\na,b,c,d")
    assert (table.problems, table.ignored) == ([], ["source", "failure mode", "notes"])


def test_a_column_given_twice(read):
    assert "two columns" in read("name,Name\na,b").problems[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("a,b\n1,2", "no row names a known column"),
        ('name,note\na,"open\nb,x\nc,"y"\n', "row 2: the quote"),
        ("PK\x03\x04broken", "damaged"),
        ("\xd0\xcf\x11\xe0", "Save it as .xlsx"),
        ("name" + "\n" * 1_100_000, "limit"),
    ],
    ids=lambda value: value[:12].encode().hex(),
)
def test_unreadable_files(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text, "latin-1")


def test_workbook(book):
    def edit(workbook):
        workbook.active["B5"].number_format = "000"
        workbook.create_sheet("Notes", 0).append(["From the control room"])
        old = workbook.create_sheet("Old")
        old.append(list(COLUMNS))
        old.sheet_state = "hidden"

    rows = [["Title"], [], [None, *COLUMNS], [None, " Süd", "Wb(1000; 1,5)", "10,5", 20000, True]]
    table = book([*rows, [None, 1, 1250.5, 4, None, "no"]], edit, {b'ref="A1:F5"': b'ref="A1:B2"'})
    assert cells(table) == ROWS
    assert [row.number for row in table.rows] == [4, 5]


def test_merged_cells_stand_for_each_row(book):
    table = book([["name", "spare_cost"], ["a", 5], ["b"], ["c"]], lambda it: it.active.merge_cells("B2:B3"))
    assert [row.get("spare_cost") for row in cells(table)] == [5, 5, None]


def test_two_sheets_with_tables(book):
    with pytest.raises(InputError, match="each hold"):
        book([list(COLUMNS), ["a"]], lambda workbook: workbook.copy_worksheet(workbook.active))


def test_formulas(book):
    rows = [["name", "spare_cost"], ["a", "=2*3"]]
    assert "no stored result" in book(rows).problems[0]
    assert "no stored result" in book(rows, replace={b"<v />": b"<v>0</v>"}).problems[0]
    assert cells(book(rows, replace={b"<v />": b"<v>6</v>"}))[0]["spare_cost"] == 6
    assert (
        cells(book(rows, replace={b"<v />": b"<v>0</v>", b'OnLoad="1"': b'OnLoad="0"'}))[0]["spare_cost"] == 0
    )
    assert cells(book(rows, replace={b'<c r="B2">': b'<c r="B2" t="str">'})) == [{"name": "a"}]


@pytest.mark.parametrize(
    ("value", "cause"), [(dt.date(2024, 5, 1), "date"), (dt.time(1, 30), "time of day"), ("#N/A", "error")]
)
def test_values_that_a_spreadsheet_spoilt(book, value, cause):
    assert cause in book([["name", "repair_hours"], ["a", value]]).problems[0]


def test_zip_bomb(book, monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 1_000_000)
    with pytest.raises(InputError, match="unpacks to more"):
        book([["name"], ["a"]], replace={b"<sheetData>": b"<sheetData>" + b" " * 2_000_000})


def test_far_away_cells_count_towards_the_limit(book, monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_CELLS", 10_000)
    with pytest.raises(InputError, match="limit"):
        book([["name"], {"XFD": 1}])
