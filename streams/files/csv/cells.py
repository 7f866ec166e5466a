"""Numbers in the cells of a CSV file, and the words that stand for none."""

import re
import struct
from collections.abc import Sequence
from functools import lru_cache
from itertools import starmap
from typing import Annotated

import msgspec
import numpy as np

from processors.arrays import Reals

_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_TYPOGRAPHY = str.maketrans("−–", "--", " \u00a0\u202f'’")
# What programs write for NaN in their users' languages, spreadsheets' errors, historians' states.
_MISSING = re.compile(
    r"[-?*.∞\ufffd]*|[-+]?(?:nan(?:\(ind\))?|∞)|n/?[adv]|n\.?(?:a|def)\.?|null|nil|none|neun"
    r"|#[^\W\d][\w/]*[!?]?|-?1[.,]#\w+|notanumber|nonunnumero|nonnum[eé]rique|n[aã]o[eé]umn[uú]mero"
    r"|niejestliczbą|neníčíslo|epäluku|нечисло|非数字|非數值|非数値"
    r"|bad(?:input|data)?|nodata|invalid|missing|error|i/otimeout|commfail|scanoff|shutdown"
    r"|ptcreated|intfshut|notconnect",
    re.IGNORECASE,
)
_ROWS_AT_ONCE = 64
"""Few enough for their Python floats to stay in the processor's cache."""


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell[:40].translate(_TYPOGRAPHY)))


def decimal_mark(numbers: list[str], delimiter: str) -> str:
    """A comma, if numbers show one that cannot be a separator of thousands."""
    commas = sum("," in cell and not _GROUPED["."].fullmatch(cell) for cell in numbers)
    points = sum("." in cell and not _GROUPED[","].fullmatch(cell) for cell in numbers)
    return "," if commas > points or (commas == points and delimiter == ";") else "."


def cell_number(cell: str, decimal: str) -> float:
    """However it is written; NaN if it is missing. Raises ValueError."""
    text = cell.translate(_TYPOGRAPHY)
    separator = "," if decimal == "." else "."
    if separator in text and _GROUPED[decimal].fullmatch(text):
        text = text.replace(separator, "")
    try:
        return float(text.replace(decimal, "."))
    except ValueError:
        if is_missing(cell):
            return np.nan
        raise


def plain_numbers(rows: Sequence[str], width: int, wanted: list[int]) -> Reals:
    """Rows of `width` cells between commas, each a number or empty. Raises ValueError."""
    table = np.empty((len(rows), width))
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        some = slice(first, first + _ROWS_AT_ONCE)
        try:
            table[some] = _as_json(rows[some], width)
        except msgspec.DecodeError:
            table[some, wanted] = _as_text(rows[some], width, wanted)
    return table.take(wanted, axis=1)


def _as_json(rows: Sequence[str], width: int) -> Reals:
    """Three times as fast as numpy's loadtxt, for numbers that are written as JSON has them."""
    numbers = _json_rows(width).decode(f"[[{'],['.join(rows)}]]")
    if len(numbers) != len(rows):
        raise ValueError
    packed = b"".join(starmap(struct.Struct(f"{width}d").pack, numbers))
    return np.frombuffer(packed).reshape(len(rows), width)


@lru_cache(maxsize=16)
def _json_rows(width: int) -> msgspec.json.Decoder[list[list[float]]]:
    whole = msgspec.Meta(min_length=width, max_length=width)
    return msgspec.json.Decoder(list[Annotated[list[float], whole]])


def _as_text(rows: Sequence[str], width: int, wanted: list[int]) -> Reals:
    if any(row.count(",") != width - 1 for row in rows):
        raise ValueError
    filled = [f",{row},".replace(",,", ",nan,").replace(",,", ",nan,")[1:-1] for row in rows]
    table = np.loadtxt(filled, delimiter=",", usecols=wanted, comments=None, ndmin=2)
    return table.reshape(len(rows), len(wanted))
