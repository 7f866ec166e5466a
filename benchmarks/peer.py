"""What our speed is measured against, in samples of all channels for each CPU second."""

import time

import numpy as np
import scipy.fft
from daqopen.channelbuffer import AcqBuffer
from pqopen.powersystem import PowerSystem

from benchmarks.signals import RATE_HZ, quiet_block
from processors.blocks import SampleBlock


def peer_samples_per_s(block: SampleBlock | None = None) -> float:
    """pqopen-lib with harmonics to the 50th, fed from memory a second at a time.

    It takes three pairs of channels to a system, so it gets six systems and sees each channel once.
    """
    block = block or quiet_block()
    buffers = [AcqBuffer() for _ in block.channels]
    systems = []
    for first in range(0, len(buffers), 6):
        system = PowerSystem(zcd_channel=buffers[0], input_samplerate=RATE_HZ)
        for phase in range(first, first + 3):
            system.add_phase(buffers[phase], buffers[phase + 3])
        system.enable_harmonic_calculation(50)
        systems.append(system)

    def feed(start: int) -> None:
        for buffer, samples in zip(buffers, block.values[start : start + RATE_HZ].T, strict=True):
            buffer.put_data(samples)
        for system in systems:
            system.process()

    feed(0)  # whatever it sets up on first use is not counted
    started = time.process_time()
    for start in range(RATE_HZ, len(block.values), RATE_HZ):
        feed(start)
    return block.values[RATE_HZ:].size / (time.process_time() - started)


def fft_samples_per_s(block: SampleBlock) -> float:
    """The floor on the cost: a bare float32 FFT of each 200 ms, a second's worth at a time."""
    seconds = np.ascontiguousarray(block.values.T).reshape(
        -1, 5 * len(block.channels), RATE_HZ // 5
    )
    started = time.process_time()
    for windows in seconds:
        scipy.fft.rfft(windows)
    return block.values.size / (time.process_time() - started)
