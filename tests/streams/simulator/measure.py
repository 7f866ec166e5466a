"""Plain ways to read simulated signals, with nothing from the processors."""

from dataclasses import replace

import numpy as np

from processors.blocks import Channel, Role
from streams.simulator import random_network


def signal(block, role, feeder="bus", point=None):
    return block.values[:, block.channels.index(Channel(Role(role), feeder, point))]


def window(block, from_s, to_s):
    return slice(round(from_s * block.rate_hz), round(to_s * block.rate_hz))


def phasor(block, role, feeder="bus", point=None, *, at_s, hz=50.0):
    """RMS, over 0.2 s: whole cycles of everything in a `plain_network`."""
    part = window(block, at_s, at_s + 0.2)
    times_s = np.arange(part.start, part.stop) / block.rate_hz
    turning = np.exp(-2j * np.pi * hz * times_s)
    return np.sqrt(2) * np.mean(signal(block, role, feeder, point)[part] * turning)


def strongest_hz(values, rate_hz, above_hz=0.0):
    spectrum = abs(np.fft.rfft(values, 1 << 17))
    frequencies_hz = np.fft.rfftfreq(1 << 17, 1 / rate_hz)
    return frequencies_hz[np.argmax(spectrum * (frequencies_hz >= above_hz))]


def plain_network(earthing, **options):
    """20 kV at exactly 50 Hz, with a pure supply."""
    network = random_network(
        1, earthing=earthing, nominal_kv=20, nominal_hz=50, feeders=3, **options
    )
    return replace(network, frequency_hz=50.0, voltage_pu=1.0, harmonics=())


def with_lines(network, **fields):
    return replace(network, lines=tuple(replace(line, **fields) for line in network.lines))


def admittance_s(line):
    return sum(line.leakage_siemens) + 100j * np.pi * sum(line.capacitance_f)


def total_admittance_s(network):
    """Of the whole network to earth, from its ratings."""
    winding = 1 / (2 / (100 * np.pi * network.winding_decay_s) + 1j)
    amperes = 1j * network.capacitive_a + network.inductive_a * winding + network.resistive_a
    return amperes / network.nominal_v + sum(sum(line.leakage_siemens) for line in network.lines)
