"""What a column's header says about time."""

import re

from mso_pandapower.io.profiles.time_cells import offset_seconds
from mso_pandapower.io.tables.sheets import header_key

_PARTS = {
    "time": r"(?:utc|local)?(?:timestamp|datetime|date|time|zeit|datum|mtu)(?:utc|local|cet|cetpercest)?"
    r"|(?:settlement|delivery|data|oper|operating|trading)(?:date|day)|datetime(?:beginning|ending)[a-z]{3}",
    "hour": r"h|hrs?|he|hours?|(?:delivery|opr|trading)(?:hour|hr)|(?:hour|hr)(?:end|ending|beginning|number)"
    r"|hourof(?:the)?(?:day|year)|t(?:ime)?(?:h|hours)|stunde|heure|hora|ora",
    "period": r"(?:settlement|trading|delivery|time)?(?:period|interval|slot)(?:id|no|number|ofday)?|sp"
    r"|hh|isp|ptu|halfhour|quarterhour|periode|periodo",
    "minute": r"minutes?|t(?:ime)?(?:min|minutes)",
    "year": r"year|yr|jahr|année|año",
    "month": r"month|mo|mon|monat|mois|mes",
    "day": r"day|dy|dayof(?:the)?(?:month|year)|doy|tag|jour|día|dia",
}
_TIME_WORDS = re.compile(
    r"\b(?:(?:date|time)\w*|\w*(?:stamp|time|zeit|datum)|(?:week)?days?|hours?|period|interval|months?|years?"
    r"|weeks?|minutes?|seconds?|step|quarter|season|epoch|utc|gmt|mtu|fecha|woche)\b"
)
# A quantity that is only measured by time, and what says something about a row other than its time.
_OTHER_WORDS = re.compile(r"\b(?:[kmg]wh?|price|cost|per|ahead|zone|timezone|flag|type|temp\w*|real)\b")
_BOOKKEEPING = re.compile(r"updat|publish|creat|modif|revis|retriev|download|evaluated", re.IGNORECASE)


def _words(header: str) -> str:
    return re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", " ", header[:200]).casefold()


def part_of_time(header: str) -> str | None:
    """Which part of a time the header names, whatever follows in brackets."""
    keys = (header_key(header), header_key(re.sub(r"[(\[].*", "", header)))
    return next((part for key in keys for part in _PARTS if re.fullmatch(_PARTS[part], key)), None)


def mentions_time(header: str) -> bool:
    words = _words(header)
    return bool(part_of_time(header) or (_TIME_WORDS.search(words) and not _OTHER_WORDS.search(words)))


def is_bookkeeping(header: str) -> bool:
    """When a row was written, not when its load was drawn."""
    return bool(_BOOKKEEPING.search(header))


def marks_the_end(header: str) -> bool:
    return bool(re.search(r"\b(?:end|ending|ende|he|to|bis|until|hourending|endtime)\b", _words(header)))


def marks_the_start(header: str) -> bool:
    return bool(re.search(r"\b(?:start\w*|begin\w*|from|von)\b", _words(header)))


def utc_offset(header: str) -> int | None:
    found = re.search(r"(?:utc|gmt) ?([-+](?:[01]\d(?::?\d\d)?|\d))?", header, re.IGNORECASE)
    return None if not found else offset_seconds(found[1]) if found[1] else 0


def names_local_time(header: str) -> bool:
    """Whether it says that the clocks change."""
    return bool(re.search(r"\b(?:local|prevailing|[ce]est|west|bst|[ecmp]pt|dst)\b", _words(header)))
