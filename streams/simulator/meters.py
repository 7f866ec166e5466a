"""Which channels a substation records, and how far from the truth each one reads."""

import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from processors.arrays import Reals
from processors.blocks import PHASE_CURRENTS, PHASE_VOLTAGES, Channel, Role
from processors.site import BUS
from streams.simulator.network import Network

_NAMES = {
    Role.UA: "UL1",
    Role.UB: "UL2",
    Role.UC: "UL3",
    Role.U0: "U0",
    Role.IA: "IL1",
    Role.IB: "IL2",
    Role.IC: "IL3",
    Role.IR: "IN",
    Role.BREAKER: "CB closed",
}


class _Accuracy(NamedTuple):
    """Standard deviations. Noise is in volts or amperes."""

    gain: float
    angle_rad: float
    sample_noise: float
    phasor_noise: float


_ACCURACY = {
    **dict.fromkeys(PHASE_VOLTAGES, _Accuracy(0.001, 0.0005, 4.5, 1.0)),
    **dict.fromkeys(PHASE_CURRENTS, _Accuracy(0.003, 0.002, 0.05, 0.02)),
    Role.U0: _Accuracy(0.003, 0.002, 1.4, 0.3),
    Role.IR: _Accuracy(0.005, 0.004, 0.008, 0.0015),
}


def channel(role: Role, feeder: str = BUS, point: str | None = None) -> Channel:
    words = (None if feeder == BUS else feeder, point, _NAMES[role])
    return Channel(role, feeder, point, " ".join(filter(None, words)))


def measured_channels(network: Network, *, phase_currents: bool, points: bool) -> list[Channel]:
    """The four voltages, then each feeder's currents and those of its measuring points."""
    roles = (*PHASE_CURRENTS, Role.IR) if phase_currents else (Role.IR,)
    channels = [channel(role) for role in (*PHASE_VOLTAGES, Role.U0)]
    for line in network.lines:
        places = [None, *(name for name, _ in line.points if points)]
        channels += [channel(role, line.id, point) for point in places for role in roles]
    return channels


class Meters:
    """A channel's errors follow from the network's seed, so they are the same in every recording.

    `error` scales them all: 0 gives perfect meters.
    """

    def __init__(self, network: Network, channels: Sequence[Channel], error: float) -> None:
        gain, angle_rad, sample_noise, phasor_noise = error * np.transpose(
            [_ACCURACY[c.role] for c in channels]
        )
        draws = np.transpose(
            [
                np.random.default_rng([network.seed, zlib.crc32(c.name.encode())]).normal(size=3)
                for c in channels
            ]
        )
        self.gain: Reals = 1 + gain * draws[0]
        self.angle_rad: Reals = angle_rad * draws[1]
        self.offset: Reals = 0.6 * sample_noise * draws[2]
        self.sample_noise: Reals = sample_noise.astype(np.float32)
        self.phasor_noise: Reals = phasor_noise.astype(np.float32)
