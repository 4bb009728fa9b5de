"""What a column's header says about time."""

import re

from mso_pandapower.io.profiles.time_cells import UTC_OFFSET, offset_seconds
from mso_pandapower.io.tables.sheets import header_key

# The headers that name each part of a time, as `header_key` spells them. These patterns are verbose.
_PARTS = {
    "time": r"""
          (?:utc|local)? (?:timestamp|datetime|date|time|zeit|datum|mtu) (?:utc|local|cet|cetpercest)?
        | (?:settlement|delivery|data|oper|operating|trading) (?:date|day)
        | datetime (?:beginning|ending) [a-z]{3}        # datetime_beginning_ept
    """,
    "hour": r"""
          h | hrs? | he | hours?                        # HE is "hour ending"
        | (?:delivery|opr|trading) (?:hour|hr)
        | (?:hour|hr) (?:end|ending|beginning|number)
        | hourof (?:the)? (?:day|year)
        | t(?:ime)? (?:h|hours)                         # t [h]
        | stunde | heure | hora | ora
    """,
    "period": r"""
          (?:settlement|trading|delivery|time)? (?:period|interval|slot) (?:id|no|number|ofday)?
        | sp | hh | isp | ptu | halfhour | quarterhour | periode | periodo
    """,
    "minute": r"minutes?|t(?:ime)?(?:min|minutes)",
    "year": r"year|yr|jahr|année|año",
    "month": r"month|mo|mon|monat|mois|mes",
    "day": r"day|dy|dayof(?:the)?(?:month|year)|doy|tag|jour|día|dia",
}
_PART_PATTERNS = {part: re.compile(pattern, re.VERBOSE) for part, pattern in _PARTS.items()}
_TIME_WORDS = re.compile(
    r"""\b(?:
          (?:date|time)\w* | \w*(?:stamp|time|zeit|datum)
        | (?:week)?days? | hours? | period | interval | months? | years? | weeks? | minutes? | seconds?
        | step | quarter | season | epoch | utc | gmt | mtu | fecha | woche
    )\b""",
    re.VERBOSE,
)
# A quantity that is only measured by time, and what says something about a row other than its time.
_OTHER_WORDS = re.compile(r"\b(?:[kmg]wh?|price|cost|per|ahead|zone|timezone|flag|type|temp\w*|real)\b")
_BOOKKEEPING = re.compile(r"updat|publish|creat|modif|revis|retriev|download|evaluated", re.IGNORECASE)


def _words(header: str) -> str:
    """The words in lower case, with spaces between them: HourEnding_UTC gives "hour ending utc"."""
    return re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", " ", header[:200]).casefold()


def part_of_time(header: str) -> str | None:
    """Which part of a time the header names, whatever follows in brackets."""
    before_brackets = re.sub(r"[(\[].*", "", header)
    for key in (header_key(header), header_key(before_brackets)):
        for part, pattern in _PART_PATTERNS.items():
            if pattern.fullmatch(key):
                return part
    return None


def mentions_time(header: str) -> bool:
    words = _words(header)
    return bool(part_of_time(header) or (_TIME_WORDS.search(words) and not _OTHER_WORDS.search(words)))


def is_bookkeeping(header: str) -> bool:
    """Whether the column tells when a row was written, not when its load was drawn."""
    return bool(_BOOKKEEPING.search(header))


def marks_the_end(header: str) -> bool:
    return bool(re.search(r"\b(?:end|ending|ende|he|to|bis|until|hourending|endtime)\b", _words(header)))


def marks_the_start(header: str) -> bool:
    return bool(re.search(r"\b(?:start\w*|begin\w*|from|von)\b", _words(header)))


def utc_offset(header: str) -> int | None:
    """The seconds ahead of UTC, from a header like "Time (UTC)" or "GMT+1"."""
    found = re.search(rf"(?:utc|gmt) ?(?P<offset>{UTC_OFFSET})?", header, re.IGNORECASE)
    if not found:
        return None
    return offset_seconds(found["offset"]) if found["offset"] else 0


def names_local_time(header: str) -> bool:
    """Whether the header says that the clocks change, as CEST or EPT (Eastern Prevailing Time) do."""
    return bool(re.search(r"\b(?:local|prevailing|[ce]est|west|bst|[ecmp]pt|dst)\b", _words(header)))
