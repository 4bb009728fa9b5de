"""Quotes what a user wrote for a message, and gives names one spelling for comparison."""

import unicodedata


def quoted(value: object, limit: int = 60) -> str:
    """A value for a message: short, and with no control character that a terminal would obey."""
    text = str(value)
    return repr(text if len(text) <= limit else text[:limit] + "...")


def plain_spelling(text: str) -> str:
    """One spelling for names that look the same: pasted no-break spaces, and accents as macOS stores them."""
    return unicodedata.normalize("NFC", text).replace("\xa0", " ").replace("\u202f", " ")
