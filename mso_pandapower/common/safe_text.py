"""Users' text, made safe to show."""

import unicodedata

_UNSAFE = ("Cc", "Cf", "Cs", "Zl", "Zp")
# Some scripts need the joiners.
_HARMLESS = "\n\u200c\u200d"


def printable(text: str) -> str:
    """Control characters in a name would move the cursor or recolour a terminal."""
    return "".join(
        ascii(each)[1:-1] if unicodedata.category(each) in _UNSAFE and each not in _HARMLESS else each
        for each in text
    )
