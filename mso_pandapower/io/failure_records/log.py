"""Joins an outage log with its register, into each asset's runs and repairs."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

from mso_pandapower.common.errors import InputError, short_list, suggest, warn
from mso_pandapower.fitting.records import Asset, Records, Repair, Run
from mso_pandapower.io.failure_records import sources
from mso_pandapower.io.failure_records.dates import date_text, is_stand_in
from mso_pandapower.io.failure_records.outages import Log, Outage
from mso_pandapower.io.failure_records.register import Entry
from mso_pandapower.io.files.strings import quoted
from mso_pandapower.io.profiles.time_cells import DAY, HOUR
from mso_pandapower.io.studies.raw import raise_if_any
from mso_pandapower.model.spec import fold

# The kind of all assets, where the records name none.
ALL = "all"
# An open outage that has lasted this many times the longest finished one is no repair in progress.
_ABANDONED = 10
# From 1 January to 1 July, and from there to the end of the year.
_FIRST_HALF, _SECOND_HALF = 182 * DAY, 184 * DAY
_MOST_SUGGESTIONS = 20


def records_of(log: Log, register: Mapping[str, Entry] | None, source: str, notes: list[str]) -> Records:
    has_kinds = register is not None or any("kind" in outage.row.cells for outage in log.outages)
    entries = _listed_in(log, has_kinds) if register is None else register
    outages = _by_asset(log, entries)
    repeated: list[int] = []
    overlapping: list[int] = []
    problems: list[str] = []
    assets = []
    for name, entry in entries.items():
        try:
            assets.append(_asset(entry, _joined(outages[name], log, repeated, overlapping), log))
        except InputError as error:
            problems += error.problems
    raise_if_any(problems, log.sheet.place)
    place = log.sheet.place
    if repeated:
        notes.append(
            f"{place}: rows that repeat another are counted once: rows {short_list(sorted(repeated))}."
        )
    if overlapping:
        notes.append(
            f"{place}: an outage that begins before the asset is back from another is joined to it, and "
            f"counts as no further failure: rows {short_list(sorted(overlapping))}."
        )
    notes += _set_aside_abandoned(assets)
    if register is None:
        source += ", with no register"
    else:
        notes += _notes_on_register(assets, register, log)
    return Records(assets, is_log=True, source=f"{source}, {log.period}", notes=notes, has_kinds=has_kinds)


def _listed_in(log: Log, has_kinds: bool) -> dict[str, Entry]:
    """In place of a register."""
    rows = [outage.row for outage in log.outages]
    if not rows:
        raise InputError(f"{log.sheet.place}: has no outages. Add them, or give the register as assets.")
    if has_kinds and (bare := [row for row in rows if "kind" not in row.cells]):
        raise InputError(f"{sources.where(log.sheet, bare[0], 'kind')}: is empty. Give each row its kind.")
    entries: dict[str, Entry] = {}
    for row, kind in zip(rows, sources.kinds_of(rows) if has_kinds else [ALL] * len(rows), strict=True):
        name = row.cells["component"]
        first = entries.setdefault(fold(name), Entry(name, kind, log.sheet.where(row.number)))
        if first.kind != kind:
            raise InputError(
                f"{sources.where(log.sheet, row, 'kind')}: {quoted(name)} is of the kind "
                f"{quoted(first.kind)} in {first.where}. Make them the same."
            )
    warn(
        "There is no register, so assets that never failed are missing and the rates are too high, perhaps "
        "many times. Ages and lengths are missing too, so each rate is taken as constant. Give assets "
        "(--assets), with component, kind, commissioned and length_km."
    )
    return entries


def _by_asset(log: Log, entries: Mapping[str, Entry]) -> dict[str, list[Outage]]:
    outages = defaultdict(list)
    for outage in log.outages:
        outages[fold(outage.row.cells["component"])].append(outage)
    problems: list[str] = []
    for name in [name for name in outages if name not in entries]:
        row = outages[name][0].row
        # The nearest name takes long to find in a large register.
        known = [entry.name for entry in entries.values()] if len(problems) < _MOST_SUGGESTIONS else []
        nearest = suggest(row.cells["component"], known)
        problems.append(
            f"{sources.where(log.sheet, row, 'component')}: {quoted(row.cells['component'])} is not in the "
            f"register. Add it there, or correct the name. {nearest if nearest.endswith('?') else ''}".strip()
        )
    raise_if_any(problems, log.sheet.place)
    return outages


def _joined(outages: list[Outage], log: Log, repeated: list[int], overlapping: list[int]) -> list[Outage]:
    """One asset's outages, in order and apart. The numbers of the rows that go are added to the two lists."""
    joined: list[Outage] = []
    seen = set()
    # Of rows for one failure, those with an end come first: a ticket may be listed both open and closed.
    for outage in sorted(outages, key=lambda each: (each.failed, each.restored is None)):
        last = joined[-1] if joined else None
        is_repeat = (outage.failed, outage.restored) in seen
        seen |= {(outage.failed, outage.restored), (outage.failed, None)}
        if is_repeat:
            repeated.append(outage.row.number)
        elif last is None or (last.restored is not None and last.restored < outage.failed):
            joined.append(replace(outage, restored=outage.restored if log.has_ends else outage.failed))
        elif last.restored is None:
            raise InputError(
                f"{sources.where(log.sheet, last.row, 'restored_at')}: is empty, but the asset fails again "
                f"in row {outage.row.number}. Fill it in: only an asset's last outage can still be open."
            )
        else:
            overlapping.append(outage.row.number)
            last.restored = None if outage.restored is None else max(last.restored, outage.restored)
    return joined


def _service(entry: Entry, outages: list[Outage], log: Log) -> tuple[int, int | None]:
    """When it was commissioned, or else the records began; and when it was retired."""
    born, retired = log.begin, None
    if entry.commissioned:
        born = log.clock.seconds(entry.commissioned)
        if entry.commissioned.form == "year" and outages and outages[0].failed <= born:
            born -= _FIRST_HALF
        if born > log.end and entry.has_short_year:
            raise InputError(
                f"{entry.where}, column commissioned: is read as {date_text(entry.commissioned)}. Write the "
                "year with four digits."
            )
        if outages and outages[0].failed < born:
            raise InputError(
                f"{sources.where(log.sheet, outages[0].row, 'failed_at')}: {outages[0].shown} is before "
                f"{quoted(entry.name)} was commissioned, by {entry.where}. Correct one of the two. If an "
                "earlier asset failed, give that a name and a row of its own, with the date it was retired."
            )
    if entry.retired:
        retired = log.clock.seconds(entry.retired)
        latest = max([born if entry.commissioned else retired, *(each.failed for each in outages)])
        # A year or a day alone may mean any time within it.
        if latest >= retired + (_SECOND_HALF if entry.retired.form == "year" else DAY):
            raise InputError(
                f"{entry.where}, column retired: is before {quoted(entry.name)} was commissioned or last "
                "failed. Correct the date."
            )
        retired = max(retired, latest)
    return born, retired


def _asset(entry: Entry, outages: list[Outage], log: Log) -> Asset:
    """Its age grows only while it operates. Outages before the records are taken to have been short."""
    born, retired = _service(entry, outages, log)
    remains = retired is None or retired > log.end
    stop = log.end if retired is None else min(retired, log.end)
    now = max(born, log.begin)
    age = (now - born) / HOUR
    runs, repairs = [], []
    for outage in outages:
        runs.append(Run(age, age + (outage.failed - now) / HOUR, failed=True))
        age = runs[-1].exit
        if outage.restored is None or outage.restored > log.end:
            # The outage of an asset that was then retired is no repair.
            if remains:
                repairs.append(Repair((log.end - outage.failed) / HOUR, finished=False))
            break
        now = outage.restored
        if log.has_ends:
            repairs.append(Repair((now - outage.failed) / HOUR, finished=True))
    else:
        runs.append(Run(age, age + max(stop - now, 0) / HOUR, failed=False))
    has_age = entry.commissioned is not None
    return Asset(entry.name, entry.kind, runs, repairs, entry.length_km, has_age, remains, entry.keys)


def _set_aside_abandoned(assets: list[Asset]) -> Iterator[str]:
    """Takes the outages that were never closed out of the repairs, where one would swamp the others."""
    longest: dict[str, float] = defaultdict(float)
    for asset in assets:
        finished = [repair.hours for repair in asset.repairs if repair.finished]
        longest[asset.kind] = max([longest[asset.kind], *finished])
    waiting, abandoned = [], []
    for asset in assets:
        if asset.repairs and not asset.repairs[-1].finished:
            if 0 < _ABANDONED * (longest[asset.kind] or max(longest.values())) < asset.repairs[-1].hours:
                asset.repairs.pop()
                abandoned.append(asset.name)
            else:
                waiting.append(asset.name)
    if waiting:
        yield (
            f"These assets are still out when the records end: {short_list(waiting)}. Each such repair "
            "counts as lasting at least so long. A study starts them working."
        )
    if abandoned:
        yield (
            f"These assets have been out over {_ABANDONED} times as long as any repair of their kind took: "
            f"{short_list(abandoned)}. Their failures count, but not those outages as repairs, so the repair "
            "time is too short if they are real. Fill in restored_at, or retired in the register."
        )


def _notes_on_register(assets: list[Asset], register: Mapping[str, Entry], log: Log) -> Iterator[str]:
    if undated := list(dict.fromkeys(asset.kind for asset in assets if not asset.has_age)):
        yield (
            f"These kinds have no dates of commissioning: {short_list(undated)}. Their assets are taken to "
            "be there throughout the records, with a constant rate and no initial_age."
        )
    ancient = [
        entry.name for entry in register.values() if entry.commissioned and is_stand_in(entry.commissioned)
    ]
    if ancient:
        warn(
            f"These assets were commissioned as 1900 began: {short_list(ancient)}. If that stands for an "
            "unknown date, it spoils the fit of their kind. Give each a likely year."
        )
    late = [
        entry.name
        for entry in register.values()
        if entry.commissioned and log.clock.seconds(entry.commissioned) > log.end
    ]
    if late:
        yield f"These assets were commissioned after the records end, and start as new: {short_list(late)}."
