"""Small files, written without the product's own writer."""

import struct

import comtrade as oracle
import numpy as np

from streams.files import open_file
from streams.files.sources import Source
from streams.text import decode

CONFIG = """\
north,relay,1999
3,2A,1D
1,UL1,A,,kV,0.001,0.5,0,-32767,32767,20000,100,S
2,IN,N,F1,A,0.1,0,0,-32767,32767,50,1,P
1,52A,,F1,0
50
1
1000,4
14/03/2026,09:00:00.250000
14/03/2026,09:00:00.300000
ASCII
1
"""
ROWS = [(1, 0, 10, -1, 1), (2, 1000, 20, -2, 1), (3, 2000, 30, -3, 0), (4, 3000, 40, -4, 0)]
VALUES = [[(a * 0.001 + 0.5) * 200e3, b * 0.1, s] for _, _, a, b, s in ROWS]
START_US = 1773478800_250000


def text_data(rows=ROWS):
    return "".join(",".join(map(str, row)) + "\r\n" for row in rows).encode()


def binary_data(code="h", rows=ROWS):
    return b"".join(struct.pack(f"<II2{code}H", *row) for row in rows)


def comtrade(folder, config=CONFIG, data=None):
    (folder / "a.cfg").write_bytes(config.encode() if isinstance(config, str) else config)
    (folder / "a.dat").write_bytes(text_data() if data is None else data)
    return folder / "a.cfg"


def read(path):
    """The recording, its chunks, and all its values."""
    (raw,) = open_file(path)
    chunks = list(raw.chunks())
    return raw, chunks, np.concatenate([chunk.values for chunk in chunks])


def oracle_values(path):
    """None where the `comtrade` package cannot read the file, even given its encoding."""
    record = oracle.Comtrade(use_numpy_arrays=True, use_double_precision=True, ignore_warnings=True)
    try:
        if path.suffix == ".cff":
            record.load(str(path))
        else:
            data, text = Source(path).companion(".dat").file.read_bytes(), decode(path.read_bytes())
            lines = [line for line in data.decode("latin-1").splitlines() if line.strip()]
            record.read(text, "\n".join(lines) if "\nASCII" in text else data)
    except Exception:
        return None
    factors = [
        (1e3 if channel.uu.startswith("k") else 1)
        * (channel.primary / channel.secondary if channel.pors.strip().upper() == "S" else 1)
        for channel in record.cfg.analog_channels
    ]
    return np.column_stack([np.array(record.analog).T * factors, *record.status])
