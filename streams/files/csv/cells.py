"""Numbers in the cells of a CSV file, and the words that stand for none."""

import re
import struct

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
_NUMBERS = msgspec.json.Decoder(list[float])
_ROW_END = "-7654321.5"
_ROWS_AT_ONCE = 200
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


def plain_numbers(rows: list[str], width: int, wanted: list[int]) -> Reals:
    """Rows of `width` cells between commas, each a number or empty. Raises ValueError."""
    try:
        table = _as_json(rows, width)
    except msgspec.DecodeError:
        if any(row.count(",") != width - 1 for row in rows):
            raise ValueError from None
        filled = [f",{row},".replace(",,", ",nan,").replace(",,", ",nan,")[1:-1] for row in rows]
        return np.loadtxt(filled, delimiter=",", usecols=wanted, comments=None, ndmin=2)
    if not np.all(table[:, -1] == float(_ROW_END)):
        raise ValueError
    return table.take(wanted, axis=1)


def _as_json(rows: list[str], width: int) -> Reals:
    """Three times as fast as numpy's loadtxt. Each row gets a last column that marks its end."""
    packed = []
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        text = f",{_ROW_END},".join(rows[first : first + _ROWS_AT_ONCE])
        numbers = _NUMBERS.decode(f"[{text},{_ROW_END}]")
        packed.append(struct.pack(f"{len(numbers)}d", *numbers))
    return np.frombuffer(b"".join(packed)).reshape(len(rows), width + 1)
