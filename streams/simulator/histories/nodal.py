"""The steady state of a network whose lines are lumped at the busbar.

No current can leave except through earth, so the neutral settles where the currents through every
admittance to earth sum to zero.
"""

import numpy as np

from processors.arrays import Phasors
from streams.simulator.histories.conditions import Conditions
from streams.simulator.network import BUSBAR_CAPACITANCE_F, ROTATION

_ROTATION = ROTATION.astype(np.complex64)


def phasors(now: Conditions, phase_currents: bool) -> Phasors:
    """[channel, time], in the order of `measured_channels`."""
    network = now.network
    speed = (now.frequency_hz / network.nominal_hz).astype(np.float32)
    admittance_siemens = np.empty(now.conductance_siemens.shape, np.complex64)
    admittance_siemens.real, admittance_siemens.imag = (
        now.conductance_siemens,
        now.susceptance_siemens * speed,
    )
    a, b, c = admittance_siemens.transpose(1, 0, 2)
    total_siemens, skew_siemens = a + b + c, (b - a) * _ROTATION[1] + (c - a) * _ROTATION[2]

    omega = 2 * np.pi * network.nominal_hz
    winding = 1 / (2 / (omega * network.winding_decay_s) + 1j * speed)
    neutral_siemens = (now.inductive_a * winding + network.resistive_a) / network.nominal_v
    neutral_siemens += 3j * omega * speed * BUSBAR_CAPACITANCE_F

    size_v = network.nominal_v * now.voltage_pu
    source_v = (size_v * np.exp(1j * now.angle_rad)).astype(np.complex64)
    shift = -skew_siemens.sum(axis=0) / (
        total_siemens.sum(axis=0) + neutral_siemens.astype(np.complex64)
    )
    voltages_v = source_v * (_ROTATION[:, None] + shift)
    currents_a = source_v * (skew_siemens + total_siemens * shift + now.stray_a / network.nominal_v)
    currents_a[now.silent] = np.nan
    if phase_currents:
        lag = np.exp(-1j * np.arccos([line.power_factor for line in network.lines]))[:, None]
        load_a = now.load_a() * lag * source_v / network.nominal_v
        phases_a = admittance_siemens * voltages_v + load_a[:, None] * _ROTATION[:, None]
        phases_a.transpose(0, 2, 1)[now.silent] = np.nan
        currents_a = np.hstack([phases_a, currents_a[:, None]]).reshape(-1, len(source_v))
    return np.vstack([voltages_v, source_v * shift, currents_a], dtype=np.complex64)
