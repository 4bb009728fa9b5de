"""A table with one life in each row."""

from collections.abc import Iterator

from mso_pandapower.common.errors import InputError, short_list
from mso_pandapower.fitting.records import Asset, Records, Run
from mso_pandapower.io.failure_records import sources
from mso_pandapower.io.studies.raw import raise_if_any
from mso_pandapower.io.tables.cells import CellError, to_flag
from mso_pandapower.io.tables.reader import Kind, Row, Table
from mso_pandapower.io.tables.sheets import Sheet
from mso_pandapower.model.calendar import YEAR
from mso_pandapower.model.spec import fold

LIFE_COLUMNS: dict[str, Kind] = {
    **dict.fromkeys(("kind", "component"), "text"),
    **dict.fromkeys(("age_years", "age_hours", "entry_age_years", "entry_age_hours", "length_km"), "number"),
    "failed": "raw",
}
_OLDEST_YEARS = 1000


def read_lives(sheet: Sheet, source: str) -> Records:
    table = sources.checked_table(sheet, {**LIFE_COLUMNS, **sources.COMPONENT_KEYS}, ("kind", "failed"))
    if not table.rows:
        raise InputError(f"{sheet.place}: has no rows. Add one for each life.")
    if not {"age_years", "age_hours"} & set(table.columns):
        raise InputError(f"{sheet.place}: has no column 'age_years' or 'age_hours'. Add one, or rename it.")
    problems = [*sources.problems_in_lengths(sheet, table.rows), *_unclear_letter(sheet, table)]
    assets = []
    for row, kind in zip(table.rows, sources.kinds_of(table.rows), strict=True):
        try:
            run = _run(sheet, row)
        except InputError as error:
            problems += error.problems
            continue
        name = row.cells.get("component") or row.cells.get("name")
        length = row.cells.get("length_km") or None
        keys = sources.component_keys(row)
        assets.append(Asset(name, kind, [run], length_km=length, remains=not run.failed, keys=keys))
    raise_if_any(problems, sheet.place)
    assets, notes = _without_repeats(assets)
    notes += [*sources.unused_columns(sheet, table), *_notes(assets, table)]
    return Records(assets, is_log=False, source=source, notes=notes)


def _unclear_letter(sheet: Sheet, table: Table) -> Iterator[str]:
    letters = {str(row.cells["failed"]).casefold(): row for row in reversed(table.rows)}
    if "f" in letters and "t" not in letters:
        yield f"{sources.where(sheet, letters['f'], 'failed')}: F could be failed or false. Write yes or no."


def _run(sheet: Sheet, row: Row) -> Run:
    age, entry = _hours(sheet, row, "age"), _hours(sheet, row, "entry_age") or 0.0
    if age is None:
        raise InputError(
            f"{sheet.where(row.number)}: has no age. Give that at its failure, or at the end of the records."
        )
    if entry > age:
        raise InputError(
            f"{sheet.where(row.number)}: its entry age is above its age. Give the age at which its records "
            "begin, and that at which they end."
        )
    try:
        return Run(entry, age, to_flag(row.cells["failed"]))
    except CellError as error:
        raise InputError(f"{sources.where(sheet, row, 'failed')}: {error}") from None


def _hours(sheet: Sheet, row: Row, name: str) -> float | None:
    units = {f"{name}_years": YEAR, f"{name}_hours": 1}
    given = [column for column in units if column in row.cells]
    if not given:
        return None
    if len(given) > 1:
        raise InputError(f"{sheet.where(row.number)}: {' and '.join(given)} say the same thing. Keep one.")
    (column,) = given
    hours = float(row.cells[column] * units[column])
    if not 0 <= hours <= _OLDEST_YEARS * YEAR:
        raise InputError(
            f"{sources.where(sheet, row, column)}: {row.cells[column]:g} is not an age. Give the "
            f"{column.rpartition('_')[2]} since it was new."
        )
    return hours


def _without_repeats(assets: list[Asset]) -> tuple[list[Asset], list[str]]:
    """Only named rows can be told to be repeats. An asset's last life with no failure is its present."""
    kept: dict[object, Asset] = {}
    repeated = []
    for position, asset in enumerate(assets):
        identity = (fold(asset.name), asset.kind, asset.runs[0]) if asset.name else position
        if kept.setdefault(identity, asset) is not asset:
            repeated.append(asset.name)
    present: dict[str, Asset] = {}
    several = []
    for asset in kept.values():
        if asset.name and asset.remains:
            if earlier := present.get(fold(asset.name)):
                earlier.remains = False
                several.append(asset.name)
            present[fold(asset.name)] = asset
    notes = []
    if repeated:
        notes.append(f"Rows that repeat another are counted once: {short_list(repeated)}.")
    if several:
        notes.append(
            f"Some assets have several lives with no failure, and the last row gives their present age: "
            f"{short_list(dict.fromkeys(several))}."
        )
    return list(kept.values()), notes


def _notes(assets: list[Asset], table: Table) -> Iterator[str]:
    if not any(column.startswith("entry_age") for column in table.columns):
        yield (
            "There are no entry ages, so every asset is taken to be on record since it was new. If the "
            "records began later, give entry_age_years: without it lives seem longer, and wear-out steeper."
        )
    present = [asset for asset in assets if asset.remains]
    if not present:
        yield "Every life ends in a failure. Add the assets that have not failed, or lives seem too short."
    if any(not (asset.name or {"index", "element_name"} & set(asset.keys)) for asset in present):
        yield "For a study to take the component rows, give each a component name, or element and index."
    named = {fold(asset.name) for asset in present}
    if gone := [asset.name for asset in assets if asset.name and fold(asset.name) not in named]:
        names = short_list(dict.fromkeys(gone))
        yield f"These assets have no life that goes on, and so no component row: {names}."
