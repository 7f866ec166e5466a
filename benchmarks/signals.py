"""The data of the speed benchmarks: a healthy busbar of 8 feeders, 36 channels at 6400 Hz."""

import numpy as np

from processors.blocks import PHASE_CURRENTS, PHASE_VOLTAGES, Channel, Role, SampleBlock
from processors.site import Earthing, Feeder, Substation

RATE_HZ = 6400
MAINS_HZ = 49.9
PERIOD_S = 10
"""A whole number of cycles, so that copies of one period join without a seam."""

START_US = 1_767_225_600_000_000
FEEDERS = tuple(f"F{n}" for n in range(1, 9))
CHANNELS = (
    *(Channel(role) for role in (*PHASE_VOLTAGES, Role.U0)),
    *(Channel(role, feeder) for feeder in FEEDERS for role in (*PHASE_CURRENTS, Role.IR)),
)

_HARMONICS = {1: 1.0, 3: 0.005, 5: 0.03, 7: 0.015, 11: 0.008, 13: 0.005, 39: 0.001}


def substation(name: str = "bench") -> Substation:
    return Substation(
        id=name,
        nominal_kv=20.0,
        frequency_hz=50.0,
        earthing=Earthing.ISOLATED,
        feeders=tuple(Feeder(id=feeder, capacitive_a=5.0) for feeder in FEEDERS),
    )


def quiet_block(seconds: int = PERIOD_S, seed: int = 0) -> SampleBlock:
    """With harmonics and noise. Longer than `PERIOD_S`, it repeats itself."""
    rng = np.random.default_rng(seed)
    angle = 2 * np.pi * MAINS_HZ * np.arange(min(seconds, PERIOD_S) * RATE_HZ) / RATE_HZ

    def wave(rms: float, shift: float, noise: float) -> np.ndarray:
        orders = sum(share * np.cos(h * (angle - shift)) for h, share in _HARMONICS.items())
        return np.asarray(np.sqrt(2) * rms * orders + rng.normal(0, noise, len(angle)))

    phases = 2 * np.pi * np.arange(3) / 3
    columns = [*(wave(11_547, shift, 3.0) for shift in phases), wave(115, 1.0, 1.0)]
    for _ in FEEDERS:
        load_a = rng.uniform(20, 150)
        columns += [wave(load_a, shift + 0.3, 0.05) for shift in phases]
        columns.append(wave(0.05, rng.uniform(0, 6), 0.005))
    values = np.array(columns, np.float32).T
    return SampleBlock(START_US, RATE_HZ, CHANNELS, np.resize(values, (seconds * RATE_HZ, 36)))
