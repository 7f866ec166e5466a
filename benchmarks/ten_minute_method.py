"""The published method that ours is measured against: Hänninen 2001, section 4.2.

The change of U0 from its mean over the last ten minutes gives a fault impedance for each phase. A
fault is indicated if one is resistive and low enough, on the feeder whose compensated residual
current has changed the most.
"""

from dataclasses import dataclass

import numpy as np

from processors.arrays import Phasors
from processors.blocks import PhasorBlock, Role
from processors.events import PHASES, Phase
from processors.units import MINUTE_US
from streams.simulator import Network
from streams.simulator.network import ROTATION

REFERENCE_US = 10 * MINUTE_US
HOLD_US = 2 * MINUTE_US
"""For which it must go on indicating, so that a moving coil does not count against it."""


@dataclass(frozen=True)
class Indication:
    start_us: int
    feeder: str | None
    phase: Phase | None


def indications(network: Network, block: PhasorBlock, threshold_ohm: float) -> list[Indication]:
    """It is given the network's true admittances. What follows within ten minutes counts as one."""
    u1_v = block.values[:, :3].astype(complex) @ ROTATION.conj() / 3
    columns = [k for k, channel in enumerate(block.channels) if channel.role in (Role.U0, Role.IR)]
    changes = _against_the_last_ten_minutes(block, block.values[:, columns] / u1_v[:, None])
    shift_pu, currents_siemens = changes[:, :1], changes[:, 1:]

    omega = 2 * np.pi * network.nominal_hz
    lines_siemens = np.array(
        [sum(x.leakage_siemens) + 1j * omega * sum(x.capacitance_f) for x in network.lines]
    )
    reactive_a = network.capacitive_a - network.inductive_a
    network_siemens = (
        lines_siemens.real.sum() + complex(network.resistive_a, reactive_a) / network.nominal_v
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        fault_ohm = (-ROTATION / shift_pu - 1) / network_siemens
    resistive = (fault_ohm.real >= 4 * abs(fault_ohm.imag)) & (fault_ohm.real < threshold_ohm)
    compensated_siemens = np.nan_to_num(abs(currents_siemens - lines_siemens * shift_pu))

    found: dict[tuple[int, int], int] = {}
    result = []
    starts = np.searchsorted(block.times_us, block.times_us - HOLD_US)
    lapses = np.cumsum(~resistive, axis=0)
    held = resistive[starts] & (lapses == lapses[starts])
    held &= (block.times_us - block.times_us[starts] > HOLD_US / 2)[:, None]
    for row, phase in np.argwhere(held).tolist():
        now_us, feeder = int(block.times_us[row]), int(compensated_siemens[row].argmax())
        if now_us - found.get((feeder, phase), 0) > REFERENCE_US:
            result.append(Indication(now_us, network.feeders[feeder], PHASES[phase]))
        found[feeder, phase] = now_us
    return result


def _against_the_last_ten_minutes(block: PhasorBlock, values: Phasors) -> Phasors:
    first = np.searchsorted(block.times_us, block.times_us - REFERENCE_US)
    sums = np.cumsum(np.nan_to_num(values), axis=0) - np.nan_to_num(values)
    counts = np.cumsum(np.isfinite(values), axis=0) - np.isfinite(values)
    with np.errstate(divide="ignore", invalid="ignore"):
        changes: Phasors = values - (sums - sums[first]) / (counts - counts[first])
    return changes
