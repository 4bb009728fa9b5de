"""Guesses the code page of a text file that is not UTF-8."""

import re
from itertools import islice

from charset_normalizer import from_bytes

_NAMES = {
    "cp1252": "Windows-1252 (Western European)",
    "cp1250": "Windows-1250 (Central European)",
    "cp1251": "Windows-1251 (Cyrillic)",
    "latin-1": "Latin-1",
    "cp932": "Shift-JIS (Japanese)",
    "gbk": "GBK (Chinese)",
    "cp949": "Windows-949 (Korean)",
}
SAMPLE_BYTES = 100_000
# Two or more characters of two bytes, or a Japanese one that ends like a backslash.
_DOUBLE_BYTES = re.compile(rb"(?:[\x81-\xfe][\x40-\x7e\x80-\xfe]){2,}|[\x81-\x9f]\\")
# What errors="surrogateescape" makes of a byte that is not UTF-8.
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
# Polish letters, which in Windows-1252 would be symbols in the middle of a word.
_POLISH_LETTER = re.compile(rb"[\xa3\xa5\xb3\xb9\x8c\x8f\x9f][a-z\xe0-\xff]|[a-z][\xbf\x9f]")
_CHINESE_CHARACTER = re.compile("[\u4e00-\u9fff]")


def guess_text(data: bytes) -> tuple[str, str]:
    """The text, and the name of the encoding that it was taken to have."""
    text = data.decode(errors="surrogateescape")
    if _is_mostly_utf8(text[:SAMPLE_BYTES]):
        # A UTF-8 file with a few lines from an older editor.
        return _STRAY_BYTE.sub(_as_western_european, text), f"UTF-8 mixed with {_NAMES['cp1252']}"
    european = _european_page(data)
    page = _east_asian_page(data, european) or european
    return data.decode(page), _NAMES[page]


def _is_mostly_utf8(sample: str) -> bool:
    """Whether there are stray bytes, but they make up at most half of what is outside ASCII."""
    stray_bytes = len(_STRAY_BYTE.findall(sample))
    outside_ascii = len(re.findall(r"[^\x00-\x7f]", sample))
    return stray_bytes > 0 and outside_ascii >= 2 * stray_bytes


def _as_western_european(stray: re.Match[str]) -> str:
    byte = stray[0].encode(errors="surrogateescape")
    return byte.decode("cp1252", "replace")


def _european_page(data: bytes) -> str:
    """charset-normalizer needs running text. On a table with a few accented names it is often wrong."""
    sample = data[:SAMPLE_BYTES]
    run_lengths = [len(run) for run in re.findall(rb"[\xc0-\xff]+", sample)]
    if sum(length for length in run_lengths if length >= 3) > sum(run_lengths) / 2:
        # Whole words outside ASCII are not a Latin alphabet.
        candidates = ["cp1251", "cp1252", "cp1250"]
    elif _POLISH_LETTER.search(sample):
        candidates = ["cp1250", "cp1252"]
    else:
        candidates = ["cp1252", "cp1250"]
    return next((page for page in candidates if _can_decode(data, page)), "latin-1")


def _east_asian_page(data: bytes, european: str) -> str | None:
    """None unless most of what is outside ASCII makes no words in the European page."""
    runs = list(islice(_DOUBLE_BYTES.finditer(data), 1000))
    # What follows a small Latin letter is the rest of its word.
    word_starts = [run[0] for run in runs if not data[run.start() - 1 : run.start()].islower()]
    garbled = [start for start in word_starts if not _is_word(start.decode(european))]
    if 2 * len(garbled) <= len(runs):
        return None
    pages = [page for page in ("cp932", "gbk", "cp949") if _can_decode(data, page)]
    if not pages:
        return None
    words = b" ".join(run[0] for run in runs)
    # Chinese fits the Korean page too, but then shows Chinese characters, which Korean now seldom has.
    if "gbk" in pages and "cp949" in pages and _CHINESE_CHARACTER.search(words.decode("cp949", "ignore")):
        pages.remove("cp949")
    best = from_bytes(words, cp_isolation=pages).best()
    return best.encoding if best and best.encoding in pages else pages[0]


def _is_word(text: str) -> bool:
    # In Windows-1252, each katakana begins with a florin sign.
    return text.isalpha() and (text[1:].islower() or text.isupper()) and "ƒ" not in text


def _can_decode(data: bytes, page: str) -> bool:
    try:
        data.decode(page)
    except UnicodeDecodeError:
        return False
    return True
