import numpy as np
import pytest

from processors.blocks import Role
from processors.readings import Table
from processors.signal.harmonics import THD_ORDERS, distortion_percent, harmonic_subgroups
from processors.site import Substation
from tests.processors.runs import only, rows, run, three_phase

UNKNOWN = Substation(id="s")
MAINS_HZ = [47.3, 49.5, 51.8, 60.4]
EVERY_ORDER = {h: 0.05 / h**0.5 if h % 2 else 0.004 for h in range(2, 41)}


@pytest.mark.parametrize("rate_hz", [6400, 10_000, 25_600])
@pytest.mark.parametrize("mains_hz", MAINS_HZ)
def test_every_window_reads_known_harmonics_off_nominal(mains_hz, rate_hz):
    spectra = run(UNKNOWN, [three_phase(mains_hz, rate_hz, harmonics=EVERY_ORDER)]).spectra
    shares = np.array(list(EVERY_ORDER.values()))

    assert len(spectra) == 5
    for spectrum in spectra:
        thd = distortion_percent(spectrum.power, spectrum.noise_power, THD_ORDERS)[:3]
        assert thd == pytest.approx([100 * np.linalg.norm(shares)] * 3, abs=0.01)
        assert np.sqrt(spectrum.power[1:40, 0]) / 11_547 == pytest.approx(shares, rel=0.02)


@pytest.mark.parametrize("mains_hz", MAINS_HZ)
@pytest.mark.parametrize("roles", [{Role.UA}, {Role.UA, Role.UB, Role.UC}], ids=["one", "three"])
def test_a_pure_sine_has_no_distortion(mains_hz, roles):
    results = run(UNKNOWN, [only(three_phase(mains_hz), lambda channel: channel.role in roles)])

    assert rows(results, Table.BUSBAR, "thd_percent").max() < 0.01


def test_orders_beyond_a_low_rate_are_left_out():
    block = three_phase(50.2, rate_hz=2000, harmonics={5: 0.03, 13: 0.04})
    results = run(UNKNOWN, [block])

    assert {len(spectrum.power) for spectrum in results.spectra} == {16}
    assert rows(results, Table.BUSBAR, "thd_percent") == pytest.approx(5.0, abs=0.01)


def test_a_subgroup_takes_the_bins_beside_its_harmonic_and_no_others():
    cycle = np.arange(1280) / 128
    wave = np.cos(2 * np.pi * cycle) + sum(0.1 * np.cos(2 * np.pi * h * cycle) for h in (5.1, 7.3))

    power = harmonic_subgroups(wave[:, None], cycles=10, orders=40).power[:, 0]

    assert np.sqrt(power[[4, 6]] / power[0]) == pytest.approx([0.1, 0], abs=1e-9)


def test_noise_with_no_fundamental_has_no_thd():
    noise = harmonic_subgroups(np.random.default_rng(1).normal(size=(1280, 4)), 10, 40)

    assert np.isnan(distortion_percent(noise.power, noise.noise_power, THD_ORDERS)).all()


def test_a_subharmonic_on_the_neutral_shows_in_the_rows():
    block = three_phase(50)
    block.values[:] += (500 * np.sqrt(2) * np.sin(2 * np.pi * 25 * np.arange(7040) / 6400))[:, None]
    results = run(UNKNOWN, [block])

    assert rows(results, Table.BUSBAR, "subharmonic_v")[0] == pytest.approx(500, rel=0.01)
    assert rows(results, Table.BUSBAR, "subharmonic_hz")[0] == pytest.approx(25, abs=0.1)
