import numpy as np
import pytest

from processors.physics.fault_current import fault_current, fault_current_samples
from processors.physics.waves import less_mean_cycle, running_integral, tone_remover

ANGLE = 2 * np.pi * np.arange(640) / 64


def test_a_healthy_feeder_leaves_no_fault_current_and_a_faulty_one_its_own():
    assert fault_current(0.01 + 1j, 1000, 10e-6 + 1e-3j) == pytest.approx(0, abs=1e-12)
    assert fault_current(-0.49 + 1j, 1000, 10e-6 + 1e-3j) == pytest.approx(-0.5)


def test_the_charging_current_of_a_ringing_neutral_is_no_fault_current():
    u0 = 1000 * np.cos(0.3 * ANGLE)
    charging = 1e-3 * -300 * np.sin(0.3 * ANGLE) + 10e-6 * u0

    left = fault_current_samples(charging + 0.2, u0, 10e-6 + 1e-3j, per_cycle=64)

    assert left[1:-1] == pytest.approx(0.2, abs=1e-3)


def test_the_integral_of_a_cosine_is_a_sine_from_zero():
    integral = running_integral(np.cos(ANGLE)) * 2 * np.pi / 64

    assert integral == pytest.approx(np.sin(ANGLE), abs=1e-3)


def test_the_mean_cycle_is_removed_wherever_the_reference_starts():
    step = np.arange(640) >= 400

    left = less_mean_cycle(np.cos(ANGLE) + np.sin(5 * ANGLE) + step, 64, slice(17, 17 + 3 * 64))

    assert left == pytest.approx(step * 1.0, abs=1e-9)


def test_a_tone_goes_and_the_mains_stays():
    mains, taper = 100 * np.cos(ANGLE), np.hanning(640)
    clean = tone_remover(640, 4.5 / 64, lambda signal: signal * taper)

    assert clean(mains + np.cos(4.5 * ANGLE + 1)) == pytest.approx(mains, abs=0.01)
