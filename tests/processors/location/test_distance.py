import json
from dataclasses import replace

import numpy as np
import pytest

from processors.fault_record import Currents
from processors.location.abstention import NotApplicableError
from processors.location.distance.wavelet import wavelet_inductance_h
from processors.location.locate import locate
from tests.processors.location.faults import finding, simulated, without_site
from zeroseq.cli import main


def solid(earthing="isolated", ohms=10.0, share=0.6, **options):
    km = share * simulated().substation.feeder("F2").length_km
    return simulated(earthing, ohms, km=km, seconds=0.1, **{"per_cycle": 128, **options}), km


@pytest.mark.parametrize("share", [0.1, 0.5, 0.95])
@pytest.mark.parametrize("earthing", ["isolated", "compensated", "resistor"])
def test_the_distance_is_right_to_300_metres_and_inside_its_range(earthing, share):
    record, km = solid(earthing, share=share)
    location = locate(record)
    assert location.distance_km == pytest.approx(km, abs=0.3)
    assert location.distance_range_km[0] < km < location.distance_range_km[1]


@pytest.mark.parametrize("late", [-4, 4])
def test_an_onset_a_few_samples_off_changes_nothing(late):
    record, _ = solid()
    assert locate(replace(record, onset=record.onset + late)).distance_km == pytest.approx(
        locate(record).distance_km, abs=0.02
    )


def test_the_residual_current_alone_gives_a_wider_range():
    record, km = solid()
    feeders = {name: Currents(c.residual) for name, c in record.feeders.items()}
    near, far = locate(replace(record, feeders=feeders)).distance_range_km
    assert near < km < far
    assert far - near > np.ptp(locate(record).distance_range_km)


def test_the_wavelet_method_agrees():
    record, km = solid("compensated")
    assert finding(locate(record), "wavelet", "distance").answer == pytest.approx(km, abs=1)


def test_the_wavelet_reads_the_inductance_of_a_damped_circuit():
    pole = -150 + 2j * np.pi * 300
    wave = np.exp(pole * np.arange(200) / 10_000)
    voltage, current = ((30 + 0.05 * pole) * wave).imag, wave.imag
    assert wavelet_inductance_h(voltage, current, 300, 10_000) == pytest.approx(0.05, rel=0.03)


def test_the_wavelet_abstains_on_a_transient_that_barely_swings():
    wave = np.exp((-900 + 2j * np.pi * 200) * np.arange(200) / 10_000).imag
    with pytest.raises(NotApplicableError, match="dies within one period"):
        wavelet_inductance_h(wave, wave, 200, 10_000)


def test_the_range_widens_with_the_fault_resistance():
    low, high = (locate(solid(ohms=ohms)[0]).distance_range_km for ohms in (2.0, 45.0))
    assert np.ptp(high) > np.ptp(low) + 0.6


def test_the_charge_transient_slows_with_distance_and_is_gone_when_overdamped():
    near, far = (locate(solid(share=share)[0]).transient_hz for share in (0.1, 0.95))
    assert 100 < far < 0.7 * near < 1000
    assert locate(solid(ohms=2000.0)[0]).transient_hz is None


@pytest.mark.parametrize(
    ("record", "reason"),
    [
        (lambda: solid(ohms=150.0)[0], "above about 50 Ω"),
        (lambda: solid(per_cycle=40)[0], "needs 3700 Hz"),
        (lambda: without_site(solid()[0]), "inductances of F2"),
        (lambda: replace(solid()[0], phase=None), "phase is not known"),
    ],
)
def test_outside_its_limits_there_is_no_distance(record, reason):
    location = locate(record())
    assert (location.distance_km, location.distance_range_km) == (None, None)
    assert reason in finding(location, "differential_equation", "distance").reason


def test_faults_solved_in_ngspice_are_placed_within_300_metres(shared, capsys):
    folder = shared / "cases" / "waveforms"
    truths = [t for t in json.loads((folder / "truth.json").read_text()) if "distance_km" in t]
    files = [str(folder / truth["file"]) for truth in truths]

    main(["analyze", *files, "--site", str(folder / "site.toml"), "--json"])

    found = [
        r["events"][0]["distance_km"] for r in json.loads(capsys.readouterr().out)["recordings"]
    ]
    assert found == pytest.approx([truth["distance_km"] for truth in truths], abs=0.3)


@pytest.mark.parametrize("stated", [True, False])
def test_on_solid_earthing_the_residual_current_alone_gives_no_distance(stated):
    record, _ = solid("solid")
    feeders = {name: Currents(c.residual) for name, c in record.feeders.items()}
    site = record.substation if stated else replace(record.substation, earthing=None)
    assert locate(record).distance_km is not None
    assert locate(replace(record, feeders=feeders, substation=site)).distance_km is None
