"""One healthy 16.8 kV feeder whose residual is summed from its phases, as noisy as a real one.

The figures are those of a day in Caltech's digital-twin data set. The data is made here.
"""

import numpy as np
import pytest

from processors.blocks import PHASE_CURRENTS, PHASE_VOLTAGES, Channel, EndOfRecording, PhasorBlock
from processors.busbar import BusbarProcessor
from processors.site import Substation
from tests.processors.monitoring.bench import DAY, HOUR, PHASE, START_US, column, raised, seconds

VOLTAGE_V = 16_800 / 3**0.5
CHANNELS = (*map(Channel, PHASE_VOLTAGES), *(Channel(role, "F1") for role in PHASE_CURRENTS))
ORDER = np.array([*PHASE.values()])
SCATTER_A = {15: 0.041, 60: 0.026, 600: 0.018, HOUR: 0.014, 3 * HOUR: 0.012}
"""Of the residual's means over so many seconds."""


def noise_a(rng, times_s):
    """Its real and its imaginary part each have the whole scatter."""
    noise = 0.036 * rng.normal(size=(len(times_s), 2))
    for period_s, size_a in ((60, 0.011), (600, 0.014), (2 * HOUR, 0.011), (6 * HOUR, 0.012)):
        knots = size_a * rng.normal(size=(2, int(times_s[-1] / period_s) + 2))
        noise += np.transpose([np.interp(times_s / period_s, range(len(k)), k) for k in knots])
    return noise.view(complex)[:, 0]


def day(seed, start_hour=0, ohms=lambda times_s: np.inf, phase=0, noise=0.5**0.5):
    """No U0 channel, and a neutral that no leak moves. `noise` 1 doubles the noise's power."""
    rng = np.random.default_rng(seed)
    times_s = np.cumsum(rng.integers(10, 21, DAY // 15)).astype(float)
    load_a = 40 * (1 + 0.2 * np.sin(2 * np.pi * times_s / DAY)) * np.exp(-0.3j)
    errors = 1 + 0.003 * rng.normal(size=(2, 6)).view(complex)
    currents_a = load_a[:, None] * ORDER * errors[0]
    currents_a[:, 0] += noise * noise_a(rng, times_s)
    currents_a[:, phase] += VOLTAGE_V * ORDER[phase] / ohms(times_s)
    voltages_v = VOLTAGE_V * ORDER * errors[1] + rng.normal(size=(len(times_s), 3))
    kept = times_s >= start_hour * HOUR
    values = np.hstack([voltages_v, currents_a])[kept].astype(np.complex64)
    processor = BusbarProcessor(Substation(id="campus"))
    times_us = START_US + (times_s[kept] * 1e6).astype(np.int64)
    results = processor.process(PhasorBlock(times_us, CHANNELS, values))
    results.extend(processor.process(EndOfRecording()))
    return results


@pytest.mark.parametrize("period_s", SCATTER_A)
def test_the_noise_made_here_scatters_as_the_real_day_did(period_s):
    noise = noise_a(np.random.default_rng(0), np.arange(0, 20 * DAY, 15.0))
    means = noise.real.reshape(-1, period_s // 15).mean(axis=1)
    assert means.std() == pytest.approx(SCATTER_A[period_s], rel=0.15)


def test_it_raises_nothing_from_any_starting_hour_even_with_more_noise():
    for hour in range(24):
        assert not day(seed=hour % 6, start_hour=hour, noise=1 if hour % 2 else 0.5**0.5).alerts


def test_its_floor_says_that_320_kilohms_cannot_be_seen():
    assert 50e3 < column(day(0), "insulation", "floor_ohm")[600, 0] < 160e3


@pytest.mark.parametrize("phase", range(3))
@pytest.mark.parametrize("halving_s", [HOUR, 3 * HOUR])
def test_a_creeping_leak_is_named_by_50_kilohms(phase, halving_s):
    def ohms(times_s):
        return 50e3 * 0.5 ** (np.minimum(times_s - 20 * HOUR, 2 * HOUR) / halving_s)

    (alert,) = raised(day(phase, ohms=ohms, phase=phase), "incipient_fault")
    assert (alert.feeder, alert.phase) == ("F1", "ABC"[phase])
    assert ohms(seconds(alert.start_us)) >= 50e3


@pytest.mark.parametrize("phase", range(3))
def test_a_leak_of_50_kilohms_that_comes_at_once_is_named_within_the_hour(phase):
    results = day(phase, ohms=lambda t: np.where(t > 8 * HOUR, 50e3, np.inf), phase=phase)
    (alert,) = raised(results, "incipient_fault")
    assert alert.phase == "ABC"[phase]
    assert 8 * HOUR < seconds(alert.start_us) < 9 * HOUR
