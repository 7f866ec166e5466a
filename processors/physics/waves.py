"""Operations on samples that the equations share. Time is the last axis."""

from collections.abc import Callable

import numpy as np

from processors.arrays import Reals


def running_integral(signal: Reals) -> Reals:
    """By the trapezoid rule from the first sample, with one sample as the unit of time.

    It reads a sinusoid of 20 samples a cycle 0.8 % low, and shifts no phase.
    """
    return np.asarray(np.cumsum(signal, axis=-1) - (signal + signal[..., :1]) / 2)


def less_mean_cycle(signal: Reals, per_cycle: int, reference: slice) -> Reals:
    """What has changed: `signal` less the mean cycle of its `reference` samples (Druml's qu2).

    `reference` spans whole cycles. The samples must be locked to the mains, or the standing
    fundamental is left behind as a ramp.
    """
    cycles = signal[..., reference].reshape(*signal.shape[:-1], -1, per_cycle)
    places = (np.arange(signal.shape[-1]) - reference.start) % per_cycle
    return np.asarray(signal - cycles.mean(axis=-2)[..., places])


def tone_remover(
    samples: int, turns_per_sample: float, view: Callable[[Reals], Reals]
) -> Callable[[Reals], Reals]:
    """A function that takes a steady tone out of signals that are `samples` long.

    The tone is fitted by least squares as seen through `view`: any linear map that hides the
    mains from it, such as a taper, or the cycles before a fault less their mean.
    """
    angle = 2 * np.pi * turns_per_sample * np.arange(samples)
    waves = np.array([np.cos(angle), np.sin(angle)])
    fit = np.linalg.pinv(view(waves))
    return lambda signal: np.asarray(signal - view(signal) @ fit @ waves)


def smoothed(signal: Reals, half_width: int) -> Reals:
    """Low-passed without delay, by a Hann kernel that is zero `half_width` samples out."""
    kernel = np.hanning(2 * half_width + 1)
    return np.convolve(signal, kernel / kernel.sum())[half_width : half_width + len(signal)]


def roughness(signal: Reals) -> Reals:
    """RMS of what is too fast for the samples to follow. Aliased, it corrupts a sum like noise."""
    steps = np.diff(signal, 3, axis=-1)
    return np.asarray(np.sqrt(np.sum(steps**2, axis=-1) / (20 * max(steps.shape[-1], 1))))
