"""Writes C37.118 frames from the standard's tables, sharing nothing with the decoder."""

import struct
from dataclasses import dataclass

import numpy as np

START_US = 1_700_000_000_000_000
TIME_BASE = 1_000_000


def crc(data):
    register = 0xFFFF
    for byte in data:
        mixed = register >> 8 ^ byte
        mixed ^= mixed >> 4
        register = (register << 8 ^ mixed << 12 ^ mixed << 5 ^ mixed) & 0xFFFF
    return register


def frame(kind, body, *, stream_id=7, time_us=START_US, time_quality=0):
    second, fraction = divmod(int(time_us), 1_000_000)
    head = struct.pack(
        ">BBHHII",
        0xAA,
        kind << 4 | 2,
        16 + len(body),
        stream_id,
        second,
        time_quality << 24 | fraction,
    )
    return head + body + struct.pack(">H", crc(head + body))


@dataclass(frozen=True)
class Pmu:
    """Channels whose name holds an I are currents. `step` is the value of one integer count."""

    station: str = "north"
    names: tuple = ("VA", "VB", "VC", "IN")
    floating: bool = True
    polar: bool = False
    step: float = 0.5
    offset_rad: float = 0.0
    analogs: int = 0
    contacts: tuple = ()

    def describe(self, extended):
        def name(text):
            raw = text.encode()
            return bytes([len(raw)]) + raw if extended else raw.ljust(16)[:16]

        words = -(-len(self.contacts) // 16)
        formats = self.polar | (0b1110 if self.floating else 0)
        out = name(self.station) + struct.pack(">H", 1) + bytes(16 * extended)
        out += struct.pack(">4H", formats, len(self.names), self.analogs, words)
        contacts = self.contacts + ("",) * (16 * words - len(self.contacts))
        out += b"".join(map(name, self.names + ("analog",) * self.analogs + contacts))
        for index, text in enumerate(self.names):
            current = "I" in text
            if extended:
                kind = current << 3 | (4, 5, 6, 0)[index % 4]
                factor = 1 if self.floating else self.step
                out += struct.pack(">HBBff", 0, kind, 0, factor, self.offset_rad)
            else:
                out += struct.pack(">I", current << 24 | round(self.step * 1e5))
        out += (struct.pack(">ff", 1, 0) if extended else struct.pack(">I", 1)) * self.analogs
        for word in range(words):
            used = sum(bool(text) << bit for bit, text in enumerate(contacts[16 * word :][:16]))
            out += struct.pack(">HH", 0, used)
        if extended:
            out += struct.pack(">fffcii", 60.2, 24.9, 10, b"M", 0, 0)
        return out + struct.pack(">HH", 1, 0)

    def measure(self, values, status=0, words=()):
        values = np.asarray(values, complex) / (1 if self.floating else self.step)
        angles = np.angle(values) * (1 if self.floating else 1e4)
        pairs = np.column_stack([abs(values), angles] if self.polar else [values.real, values.imag])
        sent = pairs.astype(">f4") if self.floating else np.rint(pairs).astype(int).astype(">u2")
        unused = (8 + 4 * self.analogs) if self.floating else (4 + 2 * self.analogs)
        digital = struct.pack(f">{len(words)}H", *words)
        return struct.pack(">H", status) + sent.tobytes() + bytes(unused) + digital


def configuration_body(pmus, *, extended=False, rate=50):
    described = b"".join(pmu.describe(extended) for pmu in pmus)
    return struct.pack(">IH", TIME_BASE, len(pmus)) + described + struct.pack(">h", rate)


def configuration(*pmus, extended=False, rate=50, **head):
    body = configuration_body(pmus, extended=extended, rate=rate)
    return frame(5, bytes(2) + body, **head) if extended else frame(3, body, **head)


def data(*blocks, at=0, **head):
    """The data frame number `at` of a stream of 50 a second."""
    return frame(0, b"".join(blocks), **{"time_us": START_US + at * 20_000, **head})


HEALTHY = np.array([11547, 11547 * np.exp(-2j * np.pi / 3), 11547 * np.exp(2j * np.pi / 3), 2j])


def healthy(numbers, pmu=None, status=0, **head):
    return [data((pmu or Pmu()).measure(HEALTHY, status), at=at, **head) for at in numbers]
