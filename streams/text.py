"""Text as recorders and editors save it, and the names that people mistype."""

import codecs
import difflib
import re
from collections import Counter
from collections.abc import Iterable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SUBSTATION_HANZI = re.compile("[电压流相线母序零站变段开关保护时间]")
_CYRILLIC = re.compile("[А-яЁё№]")
# Accents come one or two at a time inside Latin words; other scripts come in longer runs.
_ACCENTS = re.compile(
    rb"(?<![\x80-\xff])(?:[\x80-\xff]{1,2}(?=[A-Za-z])|(?<=[a-z])[\x80-\xff]{1,2}(?![\x80-\xff])"
    rb"|[\x85\x91-\x94\x96\x97\xa0\xb0-\xb5\xba](?![\x80-\xff]))"
)


def detect_encoding(head: bytes) -> str:
    """The encoding of a file that starts with `head`: Unicode, GBK, Cyrillic or Western."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", head[1:200:2]), ("utf-16-be", head[0:200:2])):
        if 0.5 * len(high_bytes) < high_bytes.count(0) and any(head[:2]):
            return encoding
    text = _decoded(head, "utf-8")
    # 母 (busbar) in GBK happens to be valid UTF-8, for a letter that no language uses.
    return _code_page(head) if text is None or "ĸ" in text else "utf-8"


def decode(data: bytes) -> str:
    return data.decode(detect_encoding(data), errors="replace")


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of an error message that offers the nearest choice; empty if none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    near = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.5)
    return f"; did you mean {by_folded[near[0]]!r}?" if near else ""


def listed(names: list[str], most: int = 8) -> str:
    """For a warning, which should stay one sentence."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def distinct(names: Iterable[str]) -> list[str]:
    """Numbers the repeats of a name, so that a site file can point at each."""
    seen: Counter[str] = Counter()
    result = []
    for name in names:
        seen[name] += 1
        result.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return result


def _code_page(head: bytes) -> str:
    chinese = _decoded(head, "gb18030")
    if chinese and _SUBSTATION_HANZI.search(chinese):
        return "gb18030"
    if _ACCENTS.sub(b"", head).isascii():
        return "cp1252"
    high = re.sub(rb"[\x00-\x7f]+", b"", head)
    letters = {
        page: len(_CYRILLIC.findall(high.decode(page, "replace"))) for page in ("cp1251", "cp866")
    }
    page = max(letters, key=letters.__getitem__)
    if letters[page] >= 0.95 * len(high):
        return page
    if chinese:
        return "gb18030"
    return page if letters[page] >= 0.7 * len(high) else "cp1252"


def _decoded(head: bytes, encoding: str) -> str | None:
    """Tolerates a character cut in two at the end."""
    try:
        return codecs.getincrementaldecoder(encoding)().decode(head)
    except UnicodeDecodeError:
        return None
