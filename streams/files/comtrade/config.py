"""The configuration of a COMTRADE recording (IEEE C37.111: 1991, 1999 and 2013)."""

import itertools
import math
import re
from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn

import numpy as np

from processors.arrays import Reals
from streams.files import limits
from streams.files.comtrade.times import start_time, zone_offset_us
from streams.files.sources import Source, split_lines
from streams.files.units import ANGLE_UNITS, base_unit
from streams.raw import RawChannel

DATA_TYPES = ("ASCII", "BINARY", "BINARY32", "FLOAT32")

# A station may be called "#1 Main": its line is the one before the channel counts.
_COMMENTS = re.compile(r"(?:\s*#.*+\n(?!\s*\d+ *, *\d+ *[Aa] *,))*")
_REVISIONS = ("1991", "1999", "2001", "2013")
_BARE_ROWS = re.compile(r"^ *EASY *= *1", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True)
class Analog:
    """A stored number n stands for the primary value `gain·n + offset`, in V or A."""

    channel: RawChannel
    gain: float
    offset: float
    skew_s: float
    highest: float


@dataclass(frozen=True)
class RateStretch:
    """Samples at one rate (0: go by their timestamps), up to sample number `end`."""

    rate_hz: float
    end: int


@dataclass(frozen=True, kw_only=True)
class Config:
    station: str
    device: str
    revision: int
    analogs: tuple[Analog, ...]
    contacts: tuple[RawChannel, ...]
    frequency_hz: float | None
    stretches: tuple[RateStretch, ...]
    start_us: int
    data_type: str
    bare_rows: bool
    """Marked EASY=1: the rows may have neither a sample number nor a timestamp."""
    tick_s: float
    """The unit of the timestamps in the data."""
    warnings: tuple[str, ...]

    @property
    def samples(self) -> int:
        """As declared."""
        return self.stretches[-1].end

    @property
    def width(self) -> int:
        return len(self.analogs) + len(self.contacts)

    @cached_property
    def scaling(self) -> tuple[Reals, Reals]:
        """The gains and the offsets."""
        gains, offsets = np.array([(a.gain, a.offset) for a in self.analogs], np.float32).T
        return gains, offsets


class _Lines:
    """Hands out lines, less blanks and comments, and words errors about the current one."""

    def __init__(self, text: str, source: Source) -> None:
        comments = _COMMENTS.match(text)
        skipped = comments[0].count("\n") if comments else 0
        lines = (line.strip().strip("\x1a\x00") for line in split_lines(text))
        self._rest = ((n, line) for n, line in enumerate(lines, 1) if line and n > skipped)
        self._source = source
        self._line = 0

    def optional(self) -> list[str]:
        self._line, line = next(self._rest, (self._line, ""))
        return [field.strip().strip('"') for field in line.split(",")]

    def take(self, what: str, at_least: int = 1) -> list[str]:
        fields = self.optional()
        if fields == [""]:
            self._source.fail(f"truncated: it ends before {what}" if self._line else "it is empty")
        if len(fields) < at_least:
            self.fail(f"expected {what}, found {','.join(fields)[:60]!r}")
        return fields

    def number(self, text: str, what: str, default: float | None = None) -> float:
        if not text and default is not None:
            return default
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            self.fail(f"{what} is {text[:40]!r}, not a number")
        return value

    def count(self, text: str, what: str, limit: int) -> int:
        value = self.number(text, what)
        if not 0 <= value <= limit:
            self.fail(f"{what} is {text[:40]}, outside the limit of 0 to {limit:,}")
        return int(value)

    def fail(self, reason: str) -> NoReturn:
        self._source.fail(reason, self._line)


def parse_config(text: str, source: Source) -> Config:
    lines, warnings = _Lines(text, source), list[str]()
    station, *others = lines.take("the station's name")
    if len(others) == 1 and others[0] in _REVISIONS:  # the recorder's name is left out
        others.insert(0, "")
    year = next((int(word) for word in others[1:] if re.fullmatch(r"\d{4}", word)), 1991)
    analog_count, contact_count = _channel_counts(lines)
    analogs = tuple(_analog(lines, n + 1, analog_count) for n in range(analog_count))
    contacts = tuple(_contact(lines, n + 1, contact_count) for n in range(contact_count))
    frequency_hz = lines.number(_single(lines, "the mains frequency"), "the mains frequency", 0)
    stretches = _stretches(lines)
    start = ",".join(lines.take("the time of the first sample"))
    if re.fullmatch(r"[\d.]+,\d+", start):
        lines.fail("expected the start time; there are more sampling rates than it says")
    trigger = ",".join(lines.take("the time of the trigger"))
    start_us, decimals = start_time(start, trigger, year == 1991, warnings)
    data_type = lines.take("the data type")[0].upper()
    if data_type not in DATA_TYPES:
        lines.fail(f"the data type is {data_type[:40]!r}, not one of {', '.join(DATA_TYPES)}")
    bare_rows, written = bool(_BARE_ROWS.search(text)), lines.optional()[0]
    has_multiplier = year > 1991 and not _BARE_ROWS.match(written)
    multiplier = lines.number(written, "the time multiplier", 1) if has_multiplier else 1
    zone_us = zone_offset_us(lines.optional()[0]) if year >= 2013 and start_us else 0
    return Config(
        station=station,
        device=others[0] if others else "",
        revision=1991 if year <= 1991 else 1999 if year < 2013 else 2013,
        analogs=analogs,
        contacts=contacts,
        frequency_hz=frequency_hz if 45 <= frequency_hz <= 65 else None,
        stretches=stretches,
        start_us=start_us - zone_us,
        data_type=data_type,
        bare_rows=bare_rows,
        tick_s=(multiplier or 1) * (1e-9 if decimals > 6 else 1e-6),
        warnings=tuple(warnings),
    )


def _channel_counts(lines: _Lines) -> tuple[int, int]:
    fields = lines.take("the channel counts, such as 12,8A,4D", 3)
    analog, status = (
        lines.count(field.upper().rstrip("AD"), "the number of channels", limits.MAX_CHANNELS)
        for field in fields[1:3]
    )
    return (analog, status) if analog else lines.fail("it has no analog channel")


def _analog(lines: _Lines, number: int, count: int) -> Analog:
    fields = lines.take(f"analog channel {number} of {count}", 7)
    while len(fields) > 13 and not fields[-1]:
        fields.pop()
    if len(fields) > 13 and fields[-1].upper() in ("P", "S"):
        if re.search(r"[^\d.eE+-]", fields[-8]) is None and base_unit(fields[4])[0] in ("V", "A"):
            lines.fail("it has too many fields; are its numbers written with a decimal comma?")
        fields[1:-11] = [",".join(fields[1:-11])]  # a comma in the channel's name
    padded = (fields + [""] * 6)[:13]
    _, name, phase, circuit, unit, gain, offset, skew, _, top, primary, secondary, side = padded
    unit, factor = base_unit(unit)
    if side.upper() == "S" and unit not in ANGLE_UNITS:
        ratio = [lines.number(text, "the transformer ratio", 0) for text in (primary, secondary)]
        factor *= ratio[0] / ratio[1] if all(ratio) else 1
    analog = Analog(
        RawChannel(name=name or f"analog {number}", unit=unit, phase=phase, circuit=circuit),
        gain=factor * lines.number(gain, "the multiplier"),
        offset=factor * lines.number(offset, "the offset", 0),
        skew_s=1e-6 * lines.number(skew, "the skew", 0),
        highest=lines.number(top, "the highest value", 0),
    )
    if not max(abs(analog.gain), abs(analog.offset)) < 1e25:
        lines.fail("the multiplier or offset is absurdly large")
    return analog


def _contact(lines: _Lines, number: int, count: int) -> RawChannel:
    fields = lines.take(f"status channel {number} of {count}", 2)
    phase, circuit = fields[2:4] if len(fields) >= 5 else ("", "")
    name = fields[1] or f"status {number}"
    return RawChannel(name=name, phase=phase, circuit=circuit, status=True)


def _single(lines: _Lines, what: str) -> str:
    first, *others = lines.take(what)
    if len(list(filter(None, others))) > 1:
        lines.fail(f"expected {what}; there are more channels than the second line says")
    return first


def _stretches(lines: _Lines) -> tuple[RateStretch, ...]:
    count = lines.count(_single(lines, "the number of rates"), "the number of rates", 9999)
    rates, ends = [], []
    for _ in range(max(count, 1)):
        rate, end, *_ = lines.take("a sampling rate and its last sample", 2)
        rates.append(lines.number(rate, "the sampling rate", 0))
        ends.append(lines.count(end, "the number of samples", limits.MAX_SAMPLES))
        if rates[-1] and not 1e-3 <= rates[-1] <= limits.MAX_RATE_HZ:
            lines.fail(f"the rate is {rate} Hz, outside the limit of {limits.MAX_RATE_HZ:,.0f} Hz")
    if ends != sorted(ends):  # some recorders give each stretch's length instead of its end
        ends = list(itertools.accumulate(ends))
    return tuple(map(RateStretch, rates, ends))
