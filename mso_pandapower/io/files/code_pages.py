"""The code page of a text file that is not UTF-8."""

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


def guess_text(data: bytes) -> tuple[str, str]:
    """The text, and what it was taken to be."""
    text = data.decode(errors="surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    sample = text[:SAMPLE_BYTES]
    if len(re.findall(r"[^\x00-\x7f]", sample)) >= 2 * len(stray.findall(sample)) > 0:
        # A UTF-8 file with a few lines from an older editor.
        mended = stray.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text)
        return mended, f"UTF-8 mixed with {_NAMES['cp1252']}"
    european = _european(data)
    page = _east_asian(data, european) or european
    return data.decode(page), _NAMES[page]


def _european(data: bytes) -> str:
    """charset-normalizer needs running text. On a table with a few accented names it is often wrong."""
    sample = data[:SAMPLE_BYTES]
    runs = [len(run) for run in re.findall(rb"[\xc0-\xff]+", sample)]
    candidates = ["cp1252", "cp1250"]
    if sum(run for run in runs if run >= 3) > sum(runs) / 2:
        # Whole words outside ASCII are not a Latin alphabet.
        candidates.insert(0, "cp1251")
    elif re.search(rb"[\xa3\xa5\xb3\xb9\x8c\x8f\x9f][a-z\xe0-\xff]|[a-z][\xbf\x9f]", sample):
        # Polish letters, which in Windows-1252 would be symbols in the middle of a word.
        candidates.reverse()
    return next((page for page in candidates if _fits(data, page)), "latin-1")


def _east_asian(data: bytes, european: str) -> str | None:
    """Only if most of what is outside ASCII makes no words in the European page."""
    found = list(islice(_DOUBLE_BYTES.finditer(data), 1000))
    runs = [each[0] for each in found]
    # What follows a small Latin letter is the rest of its word.
    starts = [each[0] for each in found if not data[each.start() - 1 : each.start()].islower()]
    odd = [run for run in starts if not _is_word(run.decode(european))]
    if 2 * len(odd) <= len(runs):
        return None
    pages = [page for page in ("cp932", "gbk", "cp949") if _fits(data, page)]
    words = b" ".join(runs)
    # Chinese fits the Korean page too, but then shows Chinese characters, which Korean now seldom has.
    if "gbk" in pages and "cp949" in pages and re.search("[\u4e00-\u9fff]", words.decode("cp949", "ignore")):
        pages.remove("cp949")
    best = from_bytes(words, cp_isolation=pages).best() if pages else None
    return best.encoding if best and best.encoding in pages else next(iter(pages), None)


def _is_word(text: str) -> bool:
    # In Windows-1252, each katakana begins with a florin sign.
    return text.isalpha() and (text[1:].islower() or text.isupper()) and "ƒ" not in text


def _fits(data: bytes, page: str) -> bool:
    try:
        data.decode(page)
    except UnicodeDecodeError:
        return False
    return True
