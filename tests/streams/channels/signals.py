"""Small three-phase recordings, for tests to miswire and misname."""

import numpy as np

from processors.blocks import Role
from processors.site import BUS
from streams.channels import bind
from streams.raw import RawChannel, RawPhasors, RawRecording, RawSamples

RATE_HZ = 2000.0
TIMES_S = np.arange(800) / RATE_HZ
BALANCED = np.exp(-2j * np.pi * np.arange(3) / 3)
PHASE_V = 5774.0


def wave(phasor, hz=50.0):
    return np.sqrt(2) * (phasor * np.exp(2j * np.pi * hz * TIMES_S)).real


def network(u0_pu=-0.8 + 0.3j, start_s=0.15, hz=50.0):
    """An isolated busbar with an earth fault on the feeder of ia..ir; `healthy` is another's ir."""
    u0 = PHASE_V * u0_pu * (start_s <= TIMES_S)
    residual = -1j * 4e-3 * u0
    load = 100 * np.exp(-0.4j) * BALANCED
    phasors = {f"u{p}": PHASE_V * BALANCED[k] + u0 for k, p in enumerate("abc")}
    phasors |= {f"i{p}": load[k] + residual * (k == 0) for k, p in enumerate("abc")}
    phasors |= {"u0": u0, "ir": residual, "healthy": 1j * 1e-3 * u0}
    noise = np.random.default_rng(1)
    return {
        key: wave(phasor, hz) + noise.normal(0, 1 if key[0] == "u" else 0.02, len(TIMES_S))
        for key, phasor in phasors.items()
    }


def recording(columns, station="north", path="a.cfg"):
    """`columns` maps names or RawChannels to samples, or to phasors."""
    channels = tuple(c if isinstance(c, RawChannel) else RawChannel(name=c) for c in columns)
    values = np.column_stack(list(columns.values()))
    if np.iscomplexobj(values):
        chunk = RawPhasors(np.arange(len(values)) * 10**6, values.astype(np.complex64))
    else:
        chunk = RawSamples(0, RATE_HZ, values.astype(np.float32))
    return RawRecording(
        path=path, format="test", station=station, channels=channels, chunks=lambda: iter([chunk])
    )


class Bound:
    """What the processor would get from the recording's only busbar."""

    def __init__(self, columns, site=None):
        raw = recording(columns)
        (self.binding,) = bind(raw, site)
        self.block = self.binding.block(next(raw.chunks()))
        self.warnings = " ".join(self.binding.warnings)

    def __getitem__(self, role):
        (column,) = (n for n, each in enumerate(self.block.channels) if each.role == role)
        return self.block.values[:, column]

    @property
    def roles(self):
        return [channel.role for channel in self.block.channels]

    @property
    def feeders(self):
        wanted = (c for c in self.block.channels if c.role is not Role.OTHER and c.feeder != BUS)
        return list(dict.fromkeys(channel.feeder for channel in wanted))

    @property
    def findings(self):
        return [
            text for text in self.binding.warnings if not text.startswith("Channels recognised")
        ]
