"""Users' text, made safe to show."""

import unicodedata

# Unicode's control and format characters, surrogates, and line and paragraph separators.
_UNSAFE_CATEGORIES = ("Cc", "Cf", "Cs", "Zl", "Zp")
# Some scripts need the joiners.
_HARMLESS = "\n\N{ZERO WIDTH NON-JOINER}\N{ZERO WIDTH JOINER}"


def printable(text: str) -> str:
    """Write control characters as escapes, since they would move the cursor or recolour a terminal."""
    return "".join(map(_escaped_if_unsafe, text))


def _escaped_if_unsafe(character: str) -> str:
    if unicodedata.category(character) in _UNSAFE_CATEGORIES and character not in _HARMLESS:
        return ascii(character).strip("'")
    return character
