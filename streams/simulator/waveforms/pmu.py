"""Samples as a phasor measurement unit would report them."""

import math

import numpy as np

from processors.blocks import PhasorBlock, Role, SampleBlock
from streams.simulator.network import ScenarioError


def measure_phasors(
    block: SampleBlock, nominal_hz: float, frame_hz: float, cycles: float = 2.0
) -> PhasorBlock:
    """RMS phasors against the nominal frequency, each stamped with the middle of its window.

    The window is a triangle `cycles` long. Two is the protection class of IEEE C37.118.
    """
    half_s, count = cycles / nominal_hz / 2, len(block.values)
    last_s = (count - 1) / block.rate_hz - half_s
    frames_s = np.arange(math.ceil(half_s * frame_hz), math.floor(last_s * frame_hz) + 1) / frame_hz
    if not len(frames_s):
        raise ScenarioError(f"{count} samples hold no whole window of {cycles:g} cycles")
    firsts = np.ceil((frames_s - half_s) * block.rate_hz).astype(int)
    rows = firsts[:, None] + np.arange(math.ceil(2 * half_s * block.rate_hz))
    times_s = rows / block.rate_hz
    weights = np.maximum(1 - np.abs(times_s - frames_s[:, None]) / half_s, 0)
    kernel = weights * np.exp(-2j * np.pi * nominal_hz * times_s) / weights.sum(axis=1)[:, None]
    windows = block.values[np.minimum(rows, count - 1)]
    values = math.sqrt(2) * (kernel.astype(np.complex64)[:, None] @ windows)[:, 0]
    contacts = [channel.role is Role.BREAKER for channel in block.channels]
    values[:, contacts] = windows[:, rows.shape[1] // 2, contacts]
    times_us = block.start_us + np.rint(frames_s * 1e6).astype(np.int64)
    return PhasorBlock(times_us, block.channels, values)
