"""Writes 9-2LE frames, sharing nothing with the decoder."""

import struct

import numpy as np

START_S = 1_700_000_000
DELAY_S = 0.0012


def element(tag, content):
    size = len(content)
    return bytes([tag]) + (bytes([size]) if size < 128 else b"\x82" + size.to_bytes(2)) + content


def asdu(counter, counts, *, sv_id="MU01", clock=2, qualities=(0,) * 8):
    values = b"".join(struct.pack(">iI", *pair) for pair in zip(counts, qualities, strict=False))
    fields = [
        (0x80, sv_id.encode()),
        (0x82, counter.to_bytes(2)),
        (0x83, (1).to_bytes(4)),
        (0x85, bytes([clock])),
        (0x87, values),
    ]
    return element(0x30, b"".join(element(*field) for field in fields))


def frame(*asdus, simulated=False):
    pdu = element(0x60, element(0x80, bytes([len(asdus)])) + element(0xA2, b"".join(asdus)))
    return struct.pack(">4H", 0x4000, 8 + len(pdu), simulated << 15, 0) + pdu


def stream(numbers, *, rate=4000, per_frame=1, delay_s=DELAY_S, counts=None, **fields):
    """Frames with their arrival times. By default each count is the sample's number."""
    numbers = list(numbers)
    counts = counts or (lambda number: [number] * 8)
    groups = [numbers[at : at + per_frame] for at in range(0, len(numbers), per_frame)]
    return [
        (
            START_S + group[-1] / rate + delay_s,
            frame(*(asdu(number % rate, counts(number), **fields) for number in group)),
        )
        for group in groups
    ]


def mains(number, rate=4000):
    """The counts of a healthy 20 kV feeder carrying 100 A."""
    wave = np.sqrt(2) * np.cos(2 * np.pi * (50 * number / rate - np.arange(3) / 3))
    currents, voltages = np.rint(wave * 100e3).astype(int), np.rint(wave * 1154700).astype(int)
    return [*currents, currents.sum(), *voltages, voltages.sum()]


def ethernet(payload, *vlans):
    tags = b"".join(struct.pack(">HH", 0x8100, 0x8000 | vlan) for vlan in vlans)
    return bytes.fromhex("010ccd040001 020000000001") + tags + b"\x88\xba" + payload
