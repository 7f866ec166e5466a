"""Configuration frames 2 and 3: what the data frames hold, and how it is scaled."""

import cmath
import struct
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from streams.errors import SourceError
from streams.live.batches import Header
from streams.live.c37118.frames import CRC_BYTES, HEAD
from streams.raw import RawChannel
from streams.text import distinct

MAX_CHANNELS = 4096
MAX_FRAMES_PER_S = 1000

_COMPONENTS = {0: "0", 1: "+", 2: "-", 4: "A", 5: "B", 6: "C"}


@dataclass(frozen=True)
class Phasor:
    name: str
    unit: str
    scale: complex
    """Turns the value as sent into primary volts or amperes."""
    component: str = ""


@dataclass(frozen=True, kw_only=True)
class Pmu:
    station: str
    frequency_hz: float
    polar: bool
    floating: bool
    phasors: tuple[Phasor, ...]
    unused_bytes: int
    """Frequency and analogue values, which stand between the phasors and the digital words."""
    digital_words: int
    contacts: tuple[tuple[int, str], ...]
    """Bit number and name of each digital input that is in use."""

    @property
    def phasor_bytes(self) -> int:
        return len(self.phasors) * (8 if self.floating else 4)

    @property
    def size(self) -> int:
        return 2 + self.phasor_bytes + self.unused_bytes + 2 * self.digital_words


@dataclass(frozen=True)
class Configuration:
    time_base: int
    period_s: float
    pmus: tuple[Pmu, ...]

    @cached_property
    def frame_size(self) -> int:
        return HEAD.size + sum(pmu.size for pmu in self.pmus) + CRC_BYTES

    def header(self, stream: str, stream_id: int) -> Header:
        """With several PMUs, each channel's name starts with its station's."""
        channels: list[RawChannel] = []
        for pmu, station in zip(self.pmus, distinct(p.station for p in self.pmus), strict=True):
            prefix = f"{station} " if len(self.pmus) > 1 else ""
            columns = [(p.name, p.unit, p.component) for p in pmu.phasors]
            columns += [(name, "", "") for _, name in pmu.contacts]
            names = distinct(name for name, _, _ in columns)
            channels += [
                RawChannel(
                    name=prefix + name,
                    unit=unit,
                    phase=phase,
                    circuit=prefix.strip(),
                    status=not unit,
                )
                for name, (_, unit, phase) in zip(names, columns, strict=True)
            ]
        return Header(
            stream=stream,
            format="IEEE C37.118",
            station=self.pmus[0].station if len(self.pmus) == 1 else f"PDC {stream_id}",
            frequency_hz=self.pmus[0].frequency_hz,
            channels=tuple(channels),
        )


def parse_configuration(body: bytes, *, extended: bool) -> Configuration:
    """`body` runs from TIME_BASE to DATA_RATE. `extended` means frame 3 rather than frame 2."""
    fields = _Fields(body, extended)
    time_base, count = fields.take("IH")
    time_base &= 0xFFFFFF
    pmus = tuple(_pmu(fields) for _ in range(count))
    (rate,) = fields.take("h")
    channels = sum(len(pmu.phasors) + len(pmu.contacts) for pmu in pmus)
    if not time_base:
        raise SourceError("the configuration has a time base of 0")
    if not any(pmu.phasors for pmu in pmus):
        raise SourceError("the configuration has no phasors")
    if channels > MAX_CHANNELS:
        raise SourceError(f"the configuration has {channels} channels; the limit is {MAX_CHANNELS}")
    if rate > MAX_FRAMES_PER_S:
        raise SourceError(f"the rate is {rate} frames a second; the limit is {MAX_FRAMES_PER_S}")
    return Configuration(time_base, 1 / rate if rate > 0 else max(-rate, 1), pmus)


class _Fields:
    def __init__(self, body: bytes, extended: bool) -> None:
        self.extended = extended
        self._body = body
        self._at = 0

    def take(self, layout: str) -> tuple[Any, ...]:
        try:
            values = struct.unpack_from(f">{layout}", self._body, self._at)
        except struct.error:
            raise SourceError("the configuration is shorter than its channel counts say") from None
        self._at += struct.calcsize(f">{layout}")
        return values

    def name(self) -> str:
        (length,) = self.take("B") if self.extended else (16,)
        raw: bytes = self.take(f"{length}s")[0].partition(b"\0")[0]
        try:
            return raw.decode().strip()
        except UnicodeDecodeError:
            return raw.decode("latin-1").strip()


def _pmu(fields: _Fields) -> Pmu:
    station = fields.name()
    pmu_id, formats, phasors, analogs, words = fields.take("H16x4H" if fields.extended else "5H")
    floating = bool(formats & 2)
    names = [fields.name() for _ in range(phasors + analogs + 16 * words)]
    scaled = tuple(
        _phasor(fields, name or f"phasor {number}", floating)
        for number, name in enumerate(names[:phasors], 1)
    )
    fields.take(f"{analogs * (8 if fields.extended else 4)}x")
    in_use = [fields.take("2xH")[0] for _ in range(words)]
    # Frame 3 has the PMU's position, class, window and delay before the frequency.
    (nominal,) = fields.take("21xH2x" if fields.extended else "H2x")
    return Pmu(
        station=station or f"PMU {pmu_id}",
        frequency_hz=50.0 if nominal & 1 else 60.0,
        polar=bool(formats & 1),
        floating=floating,
        phasors=scaled,
        unused_bytes=(8 if formats & 8 else 4) + analogs * (4 if formats & 4 else 2),
        digital_words=words,
        contacts=tuple(
            (bit, name or f"digital {bit + 1}")
            for bit, name in enumerate(names[phasors + analogs :])
            if in_use[bit // 16] >> bit % 16 & 1
        ),
    )


def _phasor(fields: _Fields, name: str, floating: bool) -> Phasor:
    """A factor of zero or none at all makes the channel NaN, rather than a perfect zero."""
    if not fields.extended:
        (word,) = fields.take("I")
        factor = 1.0 if floating else (word & 0xFFFFFF) * 1e-5
        return Phasor(name, "A" if word >> 24 else "V", factor or cmath.nan)
    kind, factor, offset_rad = fields.take("2xBxff")
    factor = factor or (1.0 if floating else cmath.nan)
    scale = cmath.rect(factor, -offset_rad) if cmath.isfinite(factor + offset_rad) else cmath.nan
    return Phasor(name, "A" if kind & 8 else "V", scale, _COMPONENTS.get(kind & 7, ""))
