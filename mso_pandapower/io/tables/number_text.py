"""Numbers in any regional spelling, like 1,234.5, 1.234,5, 1'234.5, 7 % or € 12."""

import re
from collections.abc import Mapping
from functools import lru_cache

from mso_pandapower.io.files.formula_guard import unguard

_CURRENCIES = r"(?:[$€£¥]|EUR|USD|GBP|CHF)"
CURRENCY = re.compile(rf"^{_CURRENCIES} ?| ?{_CURRENCIES}$")
HOURS_UNIT = re.compile(r"(?<=\d) ?(?:h|hrs?|hours?)$", re.IGNORECASE)

_LONGEST_NUMBER = 100
_TO_ASCII = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'", "−": "-", "–": "-"})
# The full-width forms of East Asian keyboards.
_TO_ASCII |= {ord(char) + 0xFEE0: char for char in "0123456789.,%+-"}
_NUMBER = re.compile(
    r"""
    (?P<sign>[-+]?)
    (?P<digits>[0-9.,][0-9.,' ]*?)          # with the decimal mark and any thousands separators
    (?:[eE](?P<exponent>[-+]?[0-9]{1,3}))?
    [ ]?(?P<percent>%?)
    """,
    re.VERBOSE,
)


def _digits_pattern(mark: str, other_mark: str) -> re.Pattern[str]:
    return re.compile(
        rf"""
        (?P<whole>
            \d*                                                         # 1234567
          | [1-9]\d{{0,2}} (?P<separator>[{other_mark}' ]) \d{{3}}      # 1,234,567 or 1'234'567
            (?:(?P=separator)\d{{3}})*
          | [1-9]\d? (?:[{other_mark}]\d\d)+ [{other_mark}]\d{{3}}      # 12,34,567, as in India
        )
        (?:[{mark}](?P<fraction>\d*))?
        """,
        re.VERBOSE,
    )


_DIGITS_BY_MARK = {".": _digits_pattern(".", ","), ",": _digits_pattern(",", ".")}


# A cell is looked at several times: to find the table's decimal mark, and to be read.
@lru_cache(1 << 15)
def values_by_mark(text: str) -> Mapping[str, float]:
    """The value of `text` under each decimal mark with which it is a number.

    "0,5" gives {",": 0.5}, and "1,500" gives {".": 1500.0, ",": 1.5}.
    """
    text = unguard(text).translate(_TO_ASCII).strip()
    text = HOURS_UNIT.sub("", CURRENCY.sub("", text))
    match = _NUMBER.fullmatch(text) if len(text) <= _LONGEST_NUMBER else None
    if not match:
        return {}
    sign, digits, exponent, percent = match.groups()
    # Shifting the exponent keeps 7% exactly equal to 0.07.
    power = int(exponent or 0) - (2 if percent else 0)
    values = {}
    for mark, pattern in _DIGITS_BY_MARK.items():
        parts = pattern.fullmatch(digits)
        if not parts or not (parts["whole"] or parts["fraction"]):
            continue
        if exponent and parts["separator"]:
            continue
        whole = re.sub(r"\D", "", parts["whole"])
        values[mark] = float(f"{sign}{whole}.{parts['fraction'] or 0}e{power}")
    return values
