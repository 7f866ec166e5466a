"""COMTRADE in the manner of other makers' recorders, written without the product's own writer."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

RATE_HZ = 2400
RATIO = 200


class Input(NamedTuple):
    name: str
    unit: str
    samples: np.ndarray
    """Primary volts or amperes."""
    phase: str = ""
    circuit: str = ""


@dataclass(frozen=True)
class Recorder:
    """The lines of its .cfg, as templates, and how it stores its samples."""

    first: str = "north,DFR 1,1999"
    counts: str = "{total},{analogs}A,{contacts}D"
    analog: str = "{n},{name},{phase},{circuit},{unit},{gain:.9g},{offset:.9g},0,-{top},{top},1,1,P"
    contact: str = "{n},Input {n},,,0"
    contacts: int = 2
    rates: str = "50|1|{rate},{samples}"
    start: str = "14/03/2026,09:00:00.250000"
    last: str = "BINARY|1"
    top: int = 32767
    zero: int = 0
    """The count that stands for no signal."""
    tick_us: float = 1.0
    encoding: str = "ascii"
    suffixes: tuple[str, str] = (".cfg", ".dat")

    def write(self, folder, inputs):
        signals = np.column_stack([each.samples for each in inputs])
        steps = np.abs(signals).max(axis=0) / (self.top - self.zero)
        config, data = (folder / f"record{suffix}" for suffix in self.suffixes)
        config.write_bytes(self._config(inputs, steps).encode(self.encoding))
        data.write_bytes(self._data(np.rint(signals / steps) + self.zero))
        return config

    def _config(self, inputs, steps):
        total, samples = len(inputs) + self.contacts, len(inputs[0].samples)
        lines = [self.first]
        lines += [self.counts.format(total=total, analogs=len(inputs), contacts=self.contacts)]
        for n, (each, step) in enumerate(zip(inputs, steps, strict=True), 1):
            is_secondary = self.analog.upper().endswith("S")
            gain = step / (1e3 if each.unit == "kV" else 1) / (RATIO if is_secondary else 1)
            scaling = {"gain": gain, "offset": -gain * self.zero, "top": self.top, "ratio": RATIO}
            lines.append(self.analog.format(n=n, **each._asdict(), **scaling))
        lines += [self.contact.format(n=n + 1) for n in range(self.contacts)]
        half = samples // 2
        lines += [self.rates.format(rate=RATE_HZ, samples=samples, half=half, rest=samples - half)]
        return "|".join([*lines, self.start, self.start, self.last, ""]).replace("|", "\r\n")

    def _data(self, counts):
        index = np.arange(len(counts))
        heads = np.column_stack([index + 1, np.rint(index * 1e6 / RATE_HZ / self.tick_us)])
        if "ASCII" in self.last:
            rows = np.hstack([heads, counts, np.zeros((len(counts), self.contacts))]).astype(int)
            return "".join(",".join(f"{n:6}" for n in row) + "\r\n" for row in rows).encode()
        analog = counts.astype("<i4" if "BINARY32" in self.last else "<i2")
        status = np.zeros((len(counts), -(-self.contacts // 16)), "<u2")
        return np.hstack([p.view("u1") for p in (heads.astype("<u4"), analog, status)]).tobytes()
