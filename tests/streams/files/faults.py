"""One earth fault, as samples and as phasors, in files written without the product's writers."""

import numpy as np

import zeroseq
from tests.streams.files.samples import comtrade

NAMES = ["UA", "UB", "UC", "IA", "IB", "IC"]
RATE_HZ, ROWS, FAULT_S, FAULT_OHM = 1600, 960, 0.2, 100
PHASES = np.exp(-2j * np.pi * np.arange(3) / 3)
_EMF = 11547 * PHASES
_EARTH_SIEMENS = 1 / 400 + 1.5e-3j
_GAINS = np.array([1.0] * 3 + [0.01] * 3)


def phasors(times_s, fault_s=FAULT_S):
    """[time, channel]: phase A of the only feeder goes to earth, on a resistor-earthed busbar."""
    u0 = -_EMF[0] / (1 + FAULT_OHM * _EARTH_SIEMENS) * (times_s >= fault_s)
    currents = 100 * np.exp(-0.3j) * PHASES - np.outer(u0 * _EARTH_SIEMENS, [1, 0, 0])
    noise = np.random.default_rng(0).normal(0, 2, (len(times_s), 6)) * _GAINS
    return np.hstack([_EMF + u0[:, None], currents]) + noise


def samples(fault_s=FAULT_S):
    times_s = np.arange(ROWS) / RATE_HZ
    return np.sqrt(2) * (phasors(times_s, fault_s) * np.exp(100j * np.pi * times_s)[:, None]).real


def configuration(kind, names=NAMES, units="VVVAAA", rate=f"{RATE_HZ},{ROWS}", gains=_GAINS):
    lines = [
        f"{n + 1},{name},,,{unit},{gain},0,0,-32767,32767,1,1,P"
        for n, (name, unit, gain) in enumerate(zip(names, units, gains, strict=True))
    ]
    start = "14/03/2026,09:00:00.000000"
    head = ["north,relay,1999", f"{len(names)},{len(names)}A,0D"]
    return "\n".join([*head, *lines, "50", "1", rate, start, start, kind, "1", ""])


def stored_rows(kind, values):
    """Each row's bytes. NaN becomes the format's mark for a missing value."""
    marker = 99999 if kind == "ASCII" else -32768
    counts = np.nan_to_num(np.rint(values / _GAINS), nan=marker).astype(int)
    if kind == "ASCII":
        return [
            f"{n + 1},{625 * n},{','.join(map(str, row))}\r\n".encode()
            for n, row in enumerate(counts)
        ]
    return [
        np.array([n + 1, 625 * n], "<u4").tobytes() + row.astype("<i2").tobytes()
        for n, row in enumerate(counts)
    ]


def write_samples(folder, values, kind="BINARY"):
    return comtrade(folder, configuration(kind), b"".join(stored_rows(kind, values)))


def analysed(path, **options):
    (report,) = zeroseq.analyze(path, **options).recordings
    return report


def shows_the_fault(report):
    faults = [event for event in report.events if event.kind == "earth_fault"]
    return report.verdict == "permanent" and {(f.phase, f.feeder) for f in faults} == {("A", "F1")}
